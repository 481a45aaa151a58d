import type { Detector, Evidence, ModelDetector, ModelEvidence } from "./detector.js";
import { detectDrift } from "./drift/detect.js";
import type { Finding } from "./finding.js";

const VERSION_DETECTORS: Detector[] = [detectDrift];

const MODEL_DETECTORS: ModelDetector[] = [];

function withDefinedMetrics(finding: Finding): Finding {
  const metrics = Object.entries(finding.metrics).map(([name, value]) => [
    name,
    Number.isFinite(value) ? value : null,
  ]);
  return { ...finding, metrics: Object.fromEntries(metrics) };
}

export function judgeVersion(evidence: Evidence): Finding[] {
  const { version } = evidence;
  const findings = VERSION_DETECTORS.flatMap((detect) => detect(evidence)).map(withDefinedMetrics);
  return version === "" ? findings : findings.map((finding) => ({ ...finding, version }));
}

export function judgeModel(evidence: ModelEvidence): Finding[] {
  return MODEL_DETECTORS.flatMap((detect) => detect(evidence)).map(withDefinedMetrics);
}
