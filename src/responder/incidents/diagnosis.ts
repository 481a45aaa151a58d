import { ofVersion, plural } from "../../common/text.js";
import type { ColumnRoles } from "../../config/model.js";
import type { Diagnosis } from "../../config/responder.js";
import type { Concern } from "../../detectors/detector.js";
import { type Finding, isProblem } from "../../detectors/finding.js";
import { detectorNamed } from "../../detectors/registry.js";
import { ageOf, type Deployment } from "../deployment.js";
import type { Assessment } from "./incident.js";

export interface Symptoms {
  /** The findings behind the firing alerts, worst first. */
  problems: readonly Finding[];
  /** All of the window's findings. */
  findings: readonly Finding[];
  deployment: Deployment;
  /** Versions that served in the primary's place, and so at another time: their health is no comparison. */
  standIns: readonly string[];
  /** The end of the first window in which the trouble showed, and the windows' length. */
  noticedAt: number;
  window: number;
  roles: ColumnRoles;
}

/** A cause explains those after it: corrupt rows also drift, and drift also costs accuracy. */
export const PRECEDENCE: Diagnosis[] = [
  "bad_release",
  "upstream_data",
  "serving",
  "concept_drift",
  "population_drift",
  "fairness",
  "unknown",
];

const CONCLUSIONS: Record<Exclude<Diagnosis, "bad_release">, string> = {
  upstream_data: "The data feeding the model looks broken. Retraining on it would do harm.",
  serving: "The model is not being served properly.",
  concept_drift: "The model has become less right than its inputs explain: the answers have changed.",
  population_drift: "The inputs are intact, but no longer like the training data.",
  fairness: "The model treats groups less evenly than it should.",
  unknown: "The evidence points to no known cause. A person should look.",
};

const EVIDENCE_SHOWN = 5;

/** Faults that a changing world causes too, unlike nulls, a stuck value or a change of unit. */
const NOVELTY = ["out_of_range", "unseen"];

/** A feed breaks in a column or two. When more inputs have drifted intact than show novelty, the world has moved. */
function worldHasMoved({ findings, roles }: Symptoms): boolean {
  const flagged = (detector: string): Set<string> =>
    new Set(
      findings
        .filter((each) => each.detector === detector && isProblem(each.status))
        .map(({ subject }) => subject),
    );
  const faulty = flagged("quality");
  const intact = [...flagged("drift")].filter(
    (name) => !faulty.has(name) && name !== roles.prediction && name !== roles.score,
  );
  return intact.length > faulty.size;
}

/** A feed's health URL is asked, not measured, so it has no entry among the detectors. */
export function concernOf({ detector }: Pick<Finding, "detector">): Concern {
  return detector === "upstream" ? "feed" : (detectorNamed(detector)?.concern ?? "other");
}

/** What one finding points to, taken alone. */
function pointsTo(finding: Finding, symptoms: Symptoms): Diagnosis {
  const { subject, faults, segment, usual } = finding;
  const { problems, roles } = symptoms;
  const isOutput = (name: string): boolean => name === roles.prediction || name === roles.score;
  const inputsDrifted = problems.some((each) => concernOf(each) === "inputs" && !isOutput(each.subject));
  const ifDrifted = (otherwise: Diagnosis): Diagnosis => (inputsDrifted ? "population_drift" : otherwise);
  switch (concernOf(finding)) {
    case "feed":
      return "upstream_data";
    case "inputs":
      return faults && !isOutput(segment?.feature ?? subject) ? "upstream_data" : ifDrifted("unknown");
    case "quality":
      if (faults?.every((fault) => fault === "appeared")) return "unknown";
      // A finding that has a history has been set against the other columns already.
      if (!usual && faults?.every((fault) => NOVELTY.includes(fault)) && worldHasMoved(symptoms))
        return "population_drift";
      return isOutput(subject) ? ifDrifted("serving") : "upstream_data";
    case "serving":
      return "serving";
    case "concept":
      return "concept_drift";
    case "fairness":
      return "fairness";
    case "performance":
      return ifDrifted("concept_drift");
    case "expected_performance":
      return ifDrifted("unknown");
    case "other":
      return "unknown";
  }
}

/** The findings that point to a diagnosis. */
export function signsOf(diagnosis: Diagnosis, symptoms: Symptoms): Finding[] {
  return symptoms.problems.filter(
    (finding) => diagnosis === "bad_release" || pointsTo(finding, symptoms) === diagnosis,
  );
}

/** Trouble that is confined to a new version, or began with it. */
function blameRelease({
  problems,
  findings,
  deployment,
  standIns,
  noticedAt,
  window,
}: Symptoms): [string, string] | undefined {
  const versions = new Set(problems.flatMap(({ version }) => version ?? []));
  const [version] = versions;
  if (version === undefined || versions.size > 1 || problems.some(({ detector }) => detector === "upstream"))
    return undefined;
  const age = ageOf(deployment, version);
  if (age < 1 || standIns.includes(version)) return undefined;

  const peers = findings.filter(
    (other) =>
      other.version !== undefined &&
      other.version !== version &&
      problems.some(({ detector, subject }) => detector === other.detector && subject === other.subject),
  );
  if (peers.some(({ status }) => status === "warning" || status === "critical")) return undefined;
  // A much smaller sample may be well only for want of rows.
  const troubled = Math.max(...problems.map(({ rows }) => rows));
  const well = peers.find(
    (peer) =>
      peer.status === "ok" &&
      !standIns.includes(peer.version ?? "") &&
      peer.rows >= Math.min(400, troubled / 2) &&
      ageOf(deployment, peer.version ?? "") < age,
  );
  const sinceArrival = noticedAt - (deployment.seen[age]?.at ?? 0);
  if (Math.abs(sinceArrival) <= window && (deployment.seen[age - 1]?.at ?? 0) < noticedAt - sinceArrival) {
    return [version, `The trouble began when version ${version} started serving.`];
  }
  return well && [version, `The trouble is confined to version ${version}; version ${well.version} is well.`];
}

function cite(findings: readonly Finding[]): string[] {
  const shown = findings.slice(0, EVIDENCE_SHOWN).map(({ reason, version }) => reason + ofVersion(version));
  const rest = findings.length - shown.length;
  return rest > 0 ? [...shown, `and ${plural(rest, "more finding")}`] : shown;
}

/** Whether the rows themselves are corrupt, whoever is to blame. */
export function showsBrokenData(symptoms: Symptoms): boolean {
  return symptoms.problems.some((finding) => pointsTo(finding, symptoms) === "upstream_data");
}

/** The findings that a retrain could cure. */
export function signsOfDrift(symptoms: Symptoms): Finding[] {
  return symptoms.problems.filter((finding) => pointsTo(finding, symptoms).endsWith("_drift"));
}

export function diagnose(symptoms: Symptoms): Assessment {
  const { problems } = symptoms;
  const release = blameRelease(symptoms);
  if (release)
    return { diagnosis: "bad_release", culprit: release[0], evidence: [release[1], ...cite(problems)] };
  const causes = problems.map((finding) => pointsTo(finding, symptoms));
  const diagnosis = (PRECEDENCE.find((each) => causes.includes(each)) ??
    "unknown") as keyof typeof CONCLUSIONS;
  const telling = problems.filter((_, index) => causes[index] === diagnosis);
  return { diagnosis, culprit: null, evidence: [CONCLUSIONS[diagnosis], ...cite(telling)] };
}
