import { type Finding, isProblem } from "../../common/finding.js";
import { ofVersion, plural } from "../../common/text.js";
import type { ColumnRoles } from "../../config/model.js";
import type { Diagnosis } from "../../config/responder.js";
import type { Concern } from "../../detectors/detector.js";
import { detectorNamed } from "../../detectors/registry.js";
import { isOutput } from "../../summary/roles.js";
import { type EvaluatedWindow, type Symptom, symptomsIn } from "../evaluated-window.js";
import type { StateDraft } from "../state.js";
import { isInService } from "../versions.js";
import { blameRelease } from "./blame.js";
import { type Assessment, PRECEDENCE } from "./incident.js";

/** A symptom with its diagnosis. */
export interface Problem extends Symptom {
  diagnosis: Diagnosis;
  /** One sentence on what the diagnosis rests on, or means. */
  conclusion: string;
  /** Whether the rows themselves are corrupt, whoever is to blame. */
  corrupt: boolean;
  /** False for a version that only has rows left in the window, or that stands in for another. */
  inService: boolean;
}

/** What one finding is read beside. */
interface Context {
  /** The findings that have an alert. */
  alerted: readonly Finding[];
  /** All of the window's findings. */
  findings: readonly Finding[];
  roles: ColumnRoles;
}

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
function worldHasMoved({ findings, roles }: Context): boolean {
  const flagged = (detector: string): Set<string> =>
    new Set(
      findings
        .filter((each) => each.detector === detector && isProblem(each.status))
        .map(({ subject }) => subject),
    );
  const faulty = flagged("quality");
  const intact = [...flagged("drift")].filter((name) => !faulty.has(name) && !isOutput(name, roles));
  return intact.length > faulty.size;
}

/** A feed's health URL is asked, not measured, so it has no entry among the detectors. */
export function concernOf({ detector }: Pick<Finding, "detector">): Concern {
  return detector === "upstream" ? "feed" : (detectorNamed(detector)?.concern ?? "other");
}

/** What one finding points to, taken alone. */
function pointsTo(finding: Finding, context: Context): keyof typeof CONCLUSIONS {
  const { subject, faults, segment, usual } = finding;
  const { alerted, roles } = context;
  const inputsDrifted = alerted.some(
    (each) => concernOf(each) === "inputs" && !isOutput(each.subject, roles),
  );
  const ifDrifted = <T>(otherwise: T): T | "population_drift" =>
    inputsDrifted ? "population_drift" : otherwise;
  switch (concernOf(finding)) {
    case "feed":
      return "upstream_data";
    case "inputs":
      return faults && !isOutput(segment?.feature ?? subject, roles) ? "upstream_data" : ifDrifted("unknown");
    case "quality":
      if (faults?.every((fault) => fault === "appeared")) return "unknown";
      // A finding that has a history has been set against the other columns already.
      if (!usual && faults?.every((fault) => NOVELTY.includes(fault)) && worldHasMoved(context))
        return "population_drift";
      return isOutput(subject, roles) ? ifDrifted("serving") : "upstream_data";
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

function cite(findings: readonly Finding[]): string[] {
  const shown = findings.slice(0, EVIDENCE_SHOWN).map(({ reason, version }) => reason + ofVersion(version));
  const rest = findings.length - shown.length;
  return rest > 0 ? [...shown, `and ${plural(rest, "more finding")}`] : shown;
}

/** A fault is something that broke. The other diagnoses are changes in the world, or in how the model meets it. */
export function isFault(diagnosis: Diagnosis): boolean {
  return PRECEDENCE.indexOf(diagnosis) <= PRECEDENCE.indexOf("serving");
}

/**
 * Diagnoses each alerted finding by itself, deepest cause first and then worst first. Those whose alert is
 * still pending are among them, since they are reason enough to wait, though not to act.
 */
export function diagnose(draft: StateDraft, evaluated: EvaluatedWindow): Problem[] {
  const firing = symptomsIn(evaluated, "firing");
  const inService = ({ finding }: Symptom): boolean => isInService(draft, evaluated, finding.version);
  const context = {
    alerted: firing.filter(inService).map(({ finding }) => finding),
    findings: evaluated.findings,
    roles: draft.context.settings.columns,
  };
  const suspects = [...firing, ...symptomsIn(evaluated, "pending")].map((symptom) => ({
    ...symptom,
    diagnosis: pointsTo(symptom.finding, context),
    inService: inService(symptom),
  }));
  const serving = suspects.filter((each) => each.inService && each.alert.state === "firing");
  return suspects
    .map((suspect): Problem => {
      const blame = blameRelease(draft, evaluated, suspect, serving);
      return {
        ...suspect,
        diagnosis: blame ? "bad_release" : suspect.diagnosis,
        conclusion: blame ?? CONCLUSIONS[suspect.diagnosis],
        corrupt: suspect.diagnosis === "upstream_data",
      };
    })
    .sort((a, b) => PRECEDENCE.indexOf(a.diagnosis) - PRECEDENCE.indexOf(b.diagnosis));
}

/** What some problems, deepest first, say together. */
export function assess([lead, ...rest]: readonly [Problem, ...Problem[]]): Assessment {
  const { diagnosis, conclusion, finding } = lead;
  const telling = [lead, ...rest.filter((each) => each.diagnosis === diagnosis)];
  return {
    diagnosis,
    culprit: diagnosis === "bad_release" ? (finding.version ?? null) : null,
    evidence: [conclusion, ...cite(telling.map((each) => each.finding))],
  };
}
