import { detectAttributions } from "./attributions.js";
import { withCauses } from "./causes/ranking.js";
import { detectCorrelation } from "./correlation.js";
import type { Detector, Evidence, ModelDetector, ModelEvidence } from "./detector.js";
import { detectDrift } from "./drift/detect.js";
import { detectEmbeddings } from "./embeddings.js";
import { detectFairness } from "./fairness/detect.js";
import type { Finding } from "./finding.js";
import { detectMetrics } from "./metrics.js";
import { detectConceptDrift } from "./performance/concept-drift.js";
import { detectEstimatedPerformance, detectPerformance } from "./performance/performance.js";
import { detectQuality } from "./quality/detect.js";
import { detectBrokenRules } from "./rules.js";
import { withSegment } from "./segments/blame.js";
import { detectSegments } from "./segments/detect.js";
import { detectConfidence } from "./serving/confidence.js";
import { detectErrors } from "./serving/errors.js";
import { detectLatency } from "./serving/latency.js";
import { detectTraffic } from "./serving/traffic.js";

const VERSION_DETECTORS: Detector[] = [
  detectDrift,
  detectQuality,
  detectBrokenRules,
  detectSegments,
  detectEmbeddings,
  detectAttributions,
  detectCorrelation,
  detectLatency,
  detectErrors,
  detectConfidence,
  detectPerformance,
  detectEstimatedPerformance,
  detectConceptDrift,
  detectFairness,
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
  const found = detectors.flatMap((detect) => detect(evidence)).map((each) => withSegment(each, evidence));
  const findings = withCauses(found, evidence).map(withDefinedMetrics);
  return version === "" ? findings : findings.map((finding) => ({ ...finding, version }));
}

export function judgeModel(evidence: ModelEvidence): Finding[] {
  return MODEL_DETECTORS.flatMap((detect) => detect(evidence)).map(withDefinedMetrics);
}
