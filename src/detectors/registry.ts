import { attributions } from "./attributions.js";
import { catalogue } from "./catalogue.js";
import { correlation } from "./correlation.js";
import { counters } from "./counters.js";
import type { Detector } from "./detector.js";
import { drift } from "./drift/detect.js";
import { duplicates } from "./duplicates.js";
import { embeddings } from "./embeddings.js";
import { fairness } from "./fairness/detect.js";
import { freshness } from "./freshness.js";
import { labelDrift } from "./label-drift.js";
import { labelJoin } from "./label-join.js";
import { customMetrics } from "./metrics.js";
import { conceptDrift } from "./performance/concept-drift.js";
import { estimatedPerformance, performance } from "./performance/performance.js";
import { quality } from "./quality/detect.js";
import { rules } from "./rules.js";
import { segments } from "./segments/detect.js";
import { confidence } from "./serving/confidence.js";
import { errors } from "./serving/errors.js";
import { latency } from "./serving/latency.js";
import { traffic } from "./serving/traffic.js";

/** Every built-in detector. A new one needs only its own file and a line here. */
export const DETECTORS: readonly Detector[] = [
  drift,
  quality,
  rules,
  freshness,
  counters,
  duplicates,
  segments,
  embeddings,
  attributions,
  correlation,
  latency,
  errors,
  confidence,
  performance,
  estimatedPerformance,
  conceptDrift,
  labelDrift,
  labelJoin,
  catalogue,
  fairness,
  traffic,
  customMetrics,
];

export function detectorNamed(name: string): Detector | undefined {
  return DETECTORS.find((detector) => detector.name === name);
}
