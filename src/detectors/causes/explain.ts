import type { Finding } from "../../common/finding.js";
import { unjudged } from "../catch-errors.js";
import type { Evidence } from "../detector.js";
import { withSegment } from "../segments/blame.js";
import { withCauses } from "./ranking.js";

/** Names the groups and features behind the flagged findings. The verdicts stand even if that fails. */
export function explained(findings: Finding[], evidence: Evidence): Finding[] {
  try {
    return withCauses(
      findings.map((each) => withSegment(each, evidence)),
      evidence,
    );
  } catch (error) {
    return [...findings, { detector: "root_cause", ...unjudged("root_cause", evidence.current.rows, error) }];
  }
}
