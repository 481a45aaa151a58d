import { detectAttributions } from "./attributions.js";
import { withCauses } from "./causes/ranking.js";
import { contained, unjudged } from "./contain.js";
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

const VERSION_DETECTORS: Record<string, Detector> = {
  drift: detectDrift,
  quality: detectQuality,
  rule: detectBrokenRules,
  segment: detectSegments,
  embedding: detectEmbeddings,
  attribution: detectAttributions,
  correlation: detectCorrelation,
  latency: detectLatency,
  errors: detectErrors,
  confidence: detectConfidence,
  performance: detectPerformance,
  estimated_performance: detectEstimatedPerformance,
  concept_drift: detectConceptDrift,
  fairness: detectFairness,
};

const MODEL_DETECTORS: Record<string, ModelDetector> = { traffic: detectTraffic, metric: detectMetrics };

function runAll<E extends ModelEvidence>(
  detectors: Record<string, (evidence: E) => Finding[]>,
  evidence: E,
): Finding[] {
  return Object.entries(detectors).flatMap(([detector, detect]) =>
    contained({ detector, subject: detector, rows: evidence.current.rows }, () => detect(evidence)),
  );
}

/** The verdicts stand even if they cannot be explained. */
function explained(findings: Finding[], evidence: Evidence): Finding[] {
  const about = { detector: "root_cause", subject: "root_cause", rows: evidence.current.rows };
  try {
    return withCauses(
      findings.map((each) => withSegment(each, evidence)),
      evidence,
    );
  } catch (error) {
    return [...findings, unjudged(about, error)];
  }
}

function withDefinedMetrics(finding: Finding): Finding {
  const metrics = Object.entries(finding.metrics).map(([name, value]) => [
    name,
    Number.isFinite(value) ? value : null,
  ]);
  return { ...finding, metrics: Object.fromEntries(metrics) };
}

export function judgeVersion(evidence: Evidence, plugged: readonly Detector[]): Finding[] {
  const { version } = evidence;
  const found = [...runAll(VERSION_DETECTORS, evidence), ...plugged.flatMap((detect) => detect(evidence))];
  const findings = explained(found, evidence).map(withDefinedMetrics);
  return version === "" ? findings : findings.map((finding) => ({ ...finding, version }));
}

/** A version with fewer rows than both of these is most likely someone trying the API. */
const STRAY = { rows: 20, share: 0.02 };

/** Faults in a handful of stray events, beside a model's real traffic, are told but page nobody. */
export function softenStrays(findings: Finding[], rows: number, modelRows: number): Finding[] {
  if (rows >= Math.min(STRAY.rows, STRAY.share * modelRows)) return findings;
  return findings.map((each) =>
    each.detector === "quality" && each.status === "critical" ? { ...each, status: "warning" } : each,
  );
}

export function judgeModel(evidence: ModelEvidence): Finding[] {
  return runAll(MODEL_DETECTORS, evidence).map(withDefinedMetrics);
}
