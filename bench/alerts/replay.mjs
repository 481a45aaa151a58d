import { modelSchema } from "../../dist/config/model.js";
import { backtest } from "../../dist/offline/backtest.js";
import { FAULTS } from "./faults.mjs";
import { watchLive } from "./live.mjs";
import { HEALTHY_LEAD } from "./traffic.mjs";

const PATTERNS = ["steady", "wobble", "cycle"];

/** `windows` maps rows per window to how many healthy windows to replay. */
export function scenariosFor(dataset, seed, windows, faults = Object.keys(FAULTS)) {
  const healthy = Object.entries(windows).flatMap(([rows, count]) =>
    PATTERNS.map((pattern) => ({ pattern, rows: Number(rows), windows: count })),
  );
  const faulty = faults.map((fault) => ({
    fault,
    pattern: FAULTS[fault].pattern ?? "wobble",
    rows: FAULTS[fault].rows ?? 1000,
  }));
  return [...healthy, ...faulty].map((scenario, index) => ({
    ...scenario,
    dataset,
    seed: seed * 1000 + index,
  }));
}

const isProblem = ({ status }) => status === "warning" || status === "critical";

/** The defaults. Only the columns' roles are given. */
function settingsFor({ roles }) {
  const served = { timestamp: "ts", latency: "latency_ms", error: "error", version: "version" };
  return modelSchema.parse({ columns: { ...roles, ...served } });
}

export async function replay(engine, dataset, scenario, { reference, current, target }) {
  const result = await backtest(engine, { reference, current, settings: settingsFor(dataset) });
  const flagged = result.windows.map(({ findings }) => findings.filter(isProblem));
  const onTarget = ({ subject, detector }) =>
    target.subject ? subject === target.subject : detector === target.detector;
  return {
    ...scenario,
    subject: target?.subject,
    /** For each window, why it was flagged. */
    flags: flagged.map((findings) => findings.map(({ detector, reason }) => `${detector}: ${reason}`)),
    foundIn: target && flagged.slice(HEALTHY_LEAD).findIndex((findings) => findings.some(onTarget)) + 1,
    alerts: result.alerts.length,
    diagnoses: result.incidents.map(({ diagnosis }) => diagnosis),
    actions: result.actions.map(({ type }) => type),
  };
}

/** What the service would have told and done on healthy traffic. */
export async function watch(engine, dataset, scenario, { reference, current }) {
  const { windows, alerts, incidents, actions } = await watchLive(engine, {
    reference,
    current,
    settings: settingsFor(dataset),
  });
  return {
    ...scenario,
    hours: windows.length / 60,
    incidents: incidents.length,
    alerts: alerts.map(({ severity, detector, reason }) => ({ severity, detector, reason })),
    actions: actions.map(({ type }) => type),
  };
}

const count = (items, test) => items.filter(test).length;
export const inTime = ({ fault, foundIn }) => foundIn > 0 && foundIn <= FAULTS[fault].within;
export const diagnosed = ({ fault, diagnoses }) => diagnoses.join() === FAULTS[fault].diagnosis;

export function totals(results) {
  const [healthy, faulty] = [results.filter(({ fault }) => !fault), results.filter(({ fault }) => fault)];
  const windows = healthy.flatMap(({ flags }) => flags);
  const broken = faulty.filter(({ fault }) => FAULTS[fault].diagnosis === "upstream_data");
  return {
    healthyWindows: windows.length,
    healthyFlagged: count(windows, (flags) => flags.length > 0),
    healthyAlerts: healthy.reduce((sum, { alerts }) => sum + alerts, 0),
    healthyActions: healthy.flatMap(({ actions }) => actions).length,
    faults: faulty.length,
    foundInTime: count(faulty, inTime),
    withOneIncident: count(faulty, ({ diagnoses }) => diagnoses.length === 1),
    diagnosedRightly: count(faulty, diagnosed),
    retrainsOnBrokenData: count(broken, ({ actions }) => actions.includes("retrain")),
  };
}
