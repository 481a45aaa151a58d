import { groupBy, sum } from "../common/collections.js";
import { iso, SECOND, type Span, WEEK } from "../common/time.js";
import type { Release } from "../releases/release.js";
import type { Action } from "./actions/action.js";
import type { Deployment } from "./deployment.js";
import type { Feedback } from "./incidents/feedback.js";
import { type Incident, onsetOf, RESPONDER } from "./incidents/incident.js";

export interface Records {
  incidents: readonly Incident[];
  actions: readonly Action[];
  releases: readonly Release[];
  deployment: Deployment;
  fallbackVersion: string | undefined;
  /** The period's live rows. */
  traffic: readonly { rows: number; errors: number }[];
}

function ratio(part: number, whole: number): number | null {
  return whole === 0 ? null : part / whole;
}

function meanSeconds(durations: readonly number[]): number | null {
  return ratio(sum(durations) / SECOND, durations.length);
}

/** One incident may have begun before the last one closed; that time counts once. */
function timeInIncidents(incidents: readonly Incident[], { start, end }: Span): number {
  let [total, reached] = [0, start];
  for (const { began_at, closed_at } of incidents.toSorted((a, b) => a.began_at - b.began_at)) {
    const until = Math.min(closed_at ?? end, end);
    total += Math.max(0, until - Math.max(began_at, reached));
    reached = Math.max(reached, until);
  }
  return total;
}

/** When each version first went live, registered or not. Those that served when watching began are no releases. */
function launches({ releases, deployment: { seen }, fallbackVersion }: Records): Map<string, number> {
  const original = new Set(seen.filter(({ at }) => at === seen[0]?.at).map(({ version }) => version));
  const times = new Map(seen.map(({ version, at }) => [version, at]));
  for (const { version, history } of releases) {
    const live = history.find(({ stage }) => stage === "canary" || stage === "champion");
    if (live) times.set(version, Math.min(live.at, times.get(version) ?? live.at));
  }
  return new Map([...times].filter(([version]) => !original.has(version) && version !== fallbackVersion));
}

/** An incident that nobody has judged counts neither for nor against. */
function precisionOf(incidents: readonly Incident[]): Record<string, number | null> {
  const verdicts = incidents.flatMap(({ feedback }) => feedback?.verdict ?? []);
  const count = (verdict: Feedback["verdict"]): number => verdicts.filter((each) => each === verdict).length;
  return {
    judged: verdicts.length,
    real: count("real"),
    false_alarm: count("false_alarm"),
    expected: count("expected"),
    precision: ratio(count("real"), verdicts.length),
  };
}

/** How a model was run over a period. This is also its public JSON; what is undefined is null. */
export function scorecard(records: Records, span: Span): Record<string, unknown> {
  const inside = (time: number | null): boolean => time !== null && time >= span.start && time < span.end;
  const length = span.end - span.start;
  const incidents = records.incidents.filter(({ created_at }) => inside(created_at));
  const recoveries = incidents.flatMap(({ began_at, closed_at }) =>
    closed_at === null ? [] : closed_at - began_at,
  );
  const taken = records.actions.filter(({ started_at }) => inside(started_at));
  const automated = taken.filter(
    ({ actor, decided_by }) => actor === RESPONDER && decided_by === null,
  ).length;
  const released = [...launches(records)].filter(([, at]) => inside(at));
  const failed = released.filter(([version]) => records.deployment.rolled_back.includes(version)).length;
  const rows = sum(records.traffic.map((each) => each.rows));
  const errors = sum(records.traffic.map((each) => each.errors));
  const byDiagnosis = [...groupBy(incidents, ({ diagnosis }) => diagnosis)];
  return {
    from: iso(span.start),
    to: iso(span.end),
    rows,
    availability: ratio(rows - errors, rows),
    incidents: {
      count: incidents.length,
      open: incidents.length - recoveries.length,
      by_diagnosis: Object.fromEntries(byDiagnosis.map(([name, found]) => [name, found.length])),
      total_seconds: timeInIncidents(records.incidents, span) / SECOND,
      mean_seconds_to_detect: meanSeconds(incidents.map((each) => each.created_at - onsetOf(each))),
      mean_seconds_to_recover: meanSeconds(recoveries),
    },
    feedback: precisionOf(incidents),
    responses: { count: taken.length, automated, automated_share: ratio(automated, taken.length) },
    releases: {
      count: released.length,
      per_week: ratio(released.length * WEEK, length),
      rolled_back: failed,
      failure_rate: ratio(failed, released.length),
    },
  };
}
