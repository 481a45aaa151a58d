import { worstFirst } from "../common/finding.js";
import { iso } from "../common/time.js";
import { psiDistance } from "../detectors/drift/distance.js";
import { groupsOf } from "../detectors/segments/detect.js";
import type { Timeline } from "../evaluation/timeline.js";
import { total } from "../stats/histogram.js";
import type { Database } from "../store/db/database.js";
import { type Buckets, windowAt } from "../store/repos/finding-history.js";
import { findingsAt } from "../store/repos/findings.js";
import type { Profile } from "../summary/profile.js";
import type { Summary } from "../summary/summary.js";
import { distributionOf } from "./distribution.js";
import { axisOf, readMarkers, readSeries } from "./model-history.js";
import type { FeatureView, SegmentRow } from "./types.js";

const MAX_VERSIONS = 20;
const MAX_SEGMENTS = 20;

function segmentsOf(name: string, { plan, summary }: Profile, current: Summary): SegmentRow[] {
  const unusable = (counts: number[]): number => (counts.at(-1) ?? 0) / total(counts);
  const rows = (plan.segments ?? []).flatMap(({ name: column, groups }) =>
    groups.flatMap((value, place) => {
      const countsIn = (rows: Summary): number[] => [
        ...(groupsOf(rows, column, name).get(place)?.counts ?? []),
      ];
      const [was, now] = [countsIn(summary), countsIn(current)];
      if (total(was) === 0 || total(now) === 0) return [];
      return {
        column,
        value,
        rows: total(now),
        psi_adjusted: psiDistance(was, now).size,
        unusable: { baseline: unusable(was), current: unusable(now) },
      };
    }),
  );
  return rows.sort((a, b) => b.psi_adjusted - a.psi_adjusted || b.rows - a.rows).slice(0, MAX_SEGMENTS);
}

interface Question {
  model: string;
  name: string;
  buckets: Buckets;
  /** Picks the window whose distribution is given. */
  at: number;
  version: string | undefined;
}

/** One column's history, and one window of it beside the baseline. */
export async function readFeature(
  database: Database,
  timeline: Timeline,
  question: Question,
): Promise<FeatureView> {
  const { model, name, buckets } = question;
  const history = {
    axis: axisOf(buckets),
    series: await readSeries(database, model, buckets, { detectors: ["drift", "quality"], subject: name }),
    markers: await readMarkers(database, model, buckets),
  };
  const window = await windowAt(database, model, question.at);
  const nothing = { version: null, versions: [], distribution: null, segments: [], findings: [] };
  if (!window) return { ...history, window: null, ...nothing };

  const all = (await findingsAt(database, new Map([[model, window.end]]))).get(model) ?? [];
  const findings = worstFirst(
    all.filter(({ subject, segment }) => subject === name || segment?.feature === name),
  );
  const versions = await timeline.versionsIn(window);
  // The version in trouble is the one to look at, even when a fallback has most of the traffic.
  const version = question.version ?? findings[0]?.version ?? versions[0] ?? "";
  const baseline = await timeline.baselineOf(version);
  const current = await timeline.summarise(version, window);
  const column = baseline.plan.columns.find((each) => each.name === name);
  return {
    ...history,
    window: { start: iso(window.start), end: iso(window.end) },
    version: version || null,
    versions: versions.filter((each) => each !== "").slice(0, MAX_VERSIONS),
    distribution: column ? distributionOf(column, baseline.summary, current) : null,
    segments: segmentsOf(name, baseline, current),
    findings,
  };
}
