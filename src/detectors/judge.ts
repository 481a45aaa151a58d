import type { Detector, Evidence } from "./detector.js";
import { detectDrift } from "./drift/detect.js";
import { type Finding, worstFirst } from "./finding.js";

const DETECTORS: Detector[] = [detectDrift];

function withDefinedMetrics(finding: Finding): Finding {
  const metrics = Object.entries(finding.metrics).map(([name, value]) => [
    name,
    Number.isFinite(value) ? value : null,
  ]);
  return { ...finding, metrics: Object.fromEntries(metrics) };
}

/** Every detector's findings for one version of a model, worst first. */
export function judge(evidence: Evidence, version = ""): Finding[] {
  const findings = DETECTORS.flatMap((detect) => detect(evidence)).map(withDefinedMetrics);
  return worstFirst(version === "" ? findings : findings.map((finding) => ({ ...finding, version })));
}
