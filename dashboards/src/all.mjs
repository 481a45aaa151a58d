import drift from "./drift.mjs";
import fleet from "./fleet.mjs";
import incidents from "./incidents.mjs";
import performance from "./performance.mjs";
import pipeline from "./pipeline.mjs";

export const DASHBOARDS = [fleet, drift, performance, incidents, pipeline];
