import type { Detector, Evidence, ModelDetector, ModelEvidence } from "./detector.js";
import { detectDrift } from "./drift/detect.js";
import type { Finding } from "./finding.js";
import { detectMetrics } from "./metrics.js";
import { detectConceptDrift } from "./performance/concept-drift.js";
import { detectEstimatedPerformance, detectPerformance } from "./performance/performance.js";
import { detectQuality } from "./quality/detect.js";
import { detectBrokenRules } from "./rules.js";
import { detectConfidence } from "./serving/confidence.js";
import { detectErrors } from "./serving/errors.js";
import { detectLatency } from "./serving/latency.js";
import { detectTraffic } from "./serving/traffic.js";

const VERSION_DETECTORS: Detector[] = [
  detectDrift,
  detectQuality,
  detectBrokenRules,
  detectLatency,
  detectErrors,
  detectConfidence,
  detectPerformance,
  detectEstimatedPerformance,
  detectConceptDrift,
];

const MODEL_DETECTORS: ModelDetector[] = [detectTraffic, detectMetrics];

function withDefinedMetrics(finding: Finding): Finding {
  const metrics = Object.entries(finding.metrics).map(([name, value]) => [
    name,
    Number.isFinite(value) ? value : null,
  ]);
  return { ...finding, metrics: Object.fromEntries(metrics) };
}

export function judgeVersion(evidence: Evidence, plugged: readonly Detector[]): Finding[] {
  const { version } = evidence;
  const detectors = [...VERSION_DETECTORS, ...plugged];
  const findings = detectors.flatMap((detect) => detect(evidence)).map(withDefinedMetrics);
  return version === "" ? findings : findings.map((finding) => ({ ...finding, version }));
}

export function judgeModel(evidence: ModelEvidence): Finding[] {
  return MODEL_DETECTORS.flatMap((detect) => detect(evidence)).map(withDefinedMetrics);
}
