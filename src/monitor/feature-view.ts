import { iso } from "../common/time.js";
import { worstFirst } from "../detectors/finding.js";
import type { Database } from "../store/database.js";
import { type Buckets, windowAt } from "../store/finding-history.js";
import { findingsAt } from "../store/findings.js";
import { distributionOf } from "./distribution.js";
import { axisOf, readMarkers, readSeries } from "./history.js";
import type { Timeline } from "./timeline.js";
import type { FeatureView } from "./views.js";

const MAX_VERSIONS = 20;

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
  if (!window)
    return { ...history, window: null, version: null, versions: [], distribution: null, findings: [] };

  const all = (await findingsAt(database, new Map([[model, window.end]]))).get(model) ?? [];
  const findings = worstFirst(all.filter((finding) => finding.subject === name));
  const versions = await timeline.versionsIn(window);
  // The version in trouble is the one to look at, even when a fallback has most of the traffic.
  const version = question.version ?? findings[0]?.version ?? versions[0] ?? "";
  const { plan, summary } = await timeline.baselineOf(version);
  const column = plan.columns.find((each) => each.name === name);
  return {
    ...history,
    window: { start: iso(window.start), end: iso(window.end) },
    version: version || null,
    versions: versions.filter((each) => each !== "").slice(0, MAX_VERSIONS),
    distribution: column ? distributionOf(column, summary, await timeline.summarise(version, window)) : null,
    findings,
  };
}
