import type { Calibration } from "../calibration/calibration.js";
import { withDefinedMetrics } from "../calibration/flags.js";
import type { Reading } from "../calibration/history.js";
import { type Judgement, judge } from "../calibration/judge.js";
import { measureModel, measureVersion } from "../calibration/measure.js";
import type { CalibrationState } from "../calibration/position.js";
import { type Finding, worstFirst } from "../common/finding.js";
import type { Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { explained } from "../detectors/causes/explain.js";
import type { CustomDetector, Evidence } from "../detectors/detector.js";
import type { VersionTraffic } from "../responder/deployment.js";
import { spokenName } from "../summary/content.js";
import { mergeSummaries } from "../summary/merge.js";
import type { Plan } from "../summary/plan.js";
import { planFreeParts } from "../summary/summary.js";
import { evidenceOf, sharedEvidenceOf } from "./evidence.js";
import type { Timeline } from "./timeline.js";
import { decayIn } from "./weekly-decay.js";

/** Bounds the work when something unique, such as a request id, is logged as the version. */
const MAX_VERSIONS = 20;
/** A version with fewer rows than both of these is most likely someone trying the API. */
const STRAY = { rows: 20, share: 0.02 };

export interface Examination {
  /** Worst first. */
  findings: Finding[];
  served: VersionTraffic[];
  /** Of the busiest version. */
  calibration: CalibrationState;
}

/** Faults in a handful of stray events, beside a model's real traffic, are told but page nobody. */
function downgradeTinyVersions(findings: Finding[], rows: number, modelRows: number): Finding[] {
  if (rows >= Math.min(STRAY.rows, STRAY.share * modelRows)) return findings;
  return findings.map((each) =>
    each.detector === "quality" && each.status === "critical" ? { ...each, status: "warning" } : each,
  );
}

/** A reason begins with its subject. A derived column's must say what was measured of it. */
function spoken({ columns }: Plan): (finding: Finding) => Finding {
  const names = new Map(
    columns.flatMap((column) => (column.derived ? [[column.name, spokenName(column)] as const] : [])),
  );
  return (finding) => {
    const [name, { subject, reason }] = [names.get(finding.subject), finding];
    return name && ["drift", "quality"].includes(finding.detector) && reason.startsWith(`${subject} `)
      ? { ...finding, reason: name + reason.slice(subject.length) }
      : finding;
  };
}

/** One version's findings, the plugins' among them, with their likely causes. */
export function judgeVersion(
  evidence: Evidence,
  calibration: Calibration,
  window: Span,
  plugged: readonly CustomDetector[],
  beside?: Calibration,
): Judgement {
  const { version, baseline, current, settings, inSeries } = evidence;
  const features = new Set(
    baseline.plan.columns.filter(({ role }) => role === "feature").map(({ name }) => name),
  );
  const decays = calibration.decay?.version === version ? calibration.decay.found : [];
  const measured = measureVersion(evidence, (detector) => calibration.pastOf(detector));
  const judged = judge(measured, {
    calibration,
    beside,
    window,
    settings,
    rows: current.rows,
    inSeries,
    features,
    decays,
  });
  const found = explained(
    [...judged.findings.map(spoken(baseline.plan)), ...plugged.flatMap((detect) => detect(evidence))],
    evidence,
  );
  return { ...judged, findings: version === "" ? found : found.map((finding) => ({ ...finding, version })) };
}

/**
 * Judges one window, each version against its own baseline, and learns from it. A window that stands
 * `alone`, as in `check`, has none before or after it.
 */
export async function examine(
  timeline: Timeline,
  span: Span,
  settings: ModelConfig,
  { plugged = [], alone = false }: { plugged?: readonly CustomDetector[] | undefined; alone?: boolean } = {},
): Promise<Examination> {
  const names = (await timeline.versionsIn(span)).slice(0, MAX_VERSIONS);
  const setting = await sharedEvidenceOf(timeline, span, settings, alone ? "alone" : "series");
  const versions: (Judgement & { evidence: Evidence; calibration: Calibration })[] = [];
  for (const version of names.length > 0 ? names : [""]) {
    // Labels keep arriving for a model that has gone quiet, as one that scores in batches does.
    const answering = names.length > 0 ? version : await timeline.lastVersion(span.end);
    const evidence = await evidenceOf(timeline, setting, span, version, answering);
    const calibration = await timeline.calibrationOf(answering, span, settings);
    const leads = !versions.some((other) => other.calibration === calibration);
    if (leads && !alone && names.length > 0) await decayIn(timeline, calibration, setting, span, version);
    const beside = leads ? undefined : calibration.besideOf(version);
    const judgement = judgeVersion(evidence, calibration, span, plugged, beside);
    if (leads) calibration.stability = judgement.stability;
    versions.push({ ...judgement, evidence, calibration: beside ?? calibration });
  }

  const current = mergeSummaries(versions.map(({ evidence }) => planFreeParts(evidence.current)));
  const {
    evidence: { baseline },
    calibration,
    state,
  } = versions[0] as (typeof versions)[number];
  const whole = judge(
    measureModel({ ...setting, baseline, current }, (detector) => calibration.pastOf(detector)),
    {
      calibration,
      window: span,
      settings,
      rows: current.rows,
      inSeries: !alone,
      features: new Set(),
      decays: [],
    },
  );
  // Versions that share a baseline share a history, which the busiest of them adds to.
  for (const { evidence, calibration: own, readings } of versions) {
    if (alone || !own.isNew(span)) continue;
    const all: Reading[] = [...(names.length > 0 ? readings : []), ...whole.readings];
    const {
      version,
      current: { rows },
    } = evidence;
    own.learn("windows", { ...span, baseline: false, version, rows, readings: all });
  }
  const findings = [
    ...versions.flatMap((each) =>
      downgradeTinyVersions(each.findings, each.evidence.current.rows, current.rows),
    ),
    ...whole.findings,
  ];
  return {
    findings: worstFirst(findings.map(withDefinedMetrics)),
    served: versions.map(
      ({
        evidence: {
          version,
          current: { rows, shadow },
        },
      }) => ({ version, rows, shadow }),
    ),
    calibration: state,
  };
}
