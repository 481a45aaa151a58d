import type { Finding } from "../common/finding.js";
import { iso, type Span } from "../common/time.js";
import type { FeatureView, FleetView, ModelHistory } from "../views/types.js";
import type { ColumnReport, FleetReport, ModelReport, Period } from "./data.js";

type Query = Record<string, string>;

/** A running service's API. */
export interface Api {
  get<T>(path: string, query?: Query): Promise<T>;
  /** Every page of a list. */
  list<T>(name: string, filters: Query): Promise<T[]>;
}

/** Each column costs the service a summary of the window. */
const MOST_COLUMNS = 50;

const rangeOf = ({ start, end }: Span): Query => ({ from: iso(start), to: iso(end) });

function overlaps(span: Span, { start, end }: { start: string; end: string | null }): boolean {
  return Date.parse(start) < span.end && (end === null || Date.parse(end) > span.start);
}

export async function fleetReport(api: Api, span: Span, only: Query = {}): Promise<FleetReport> {
  const fleet = await api.get<FleetView>("/v1/fleet", { ...only, ...rangeOf(span), buckets: "30" });
  const incidents = await api.list<{ began_at: string; closed_at: string | null }>("incidents", only);
  return {
    kind: "fleet",
    period: { start: iso(span.start), end: iso(span.end) },
    fleet,
    incidents: incidents.filter(({ began_at, closed_at }) =>
      overlaps(span, { start: began_at, end: closed_at }),
    ),
  };
}

async function compared(
  api: Api,
  path: string,
  span: Span,
  names: string[],
): Promise<ModelReport["compared"]> {
  const columns: ColumnReport[] = [];
  let window: Period | undefined;
  // Fixed by the first answer, so that an evaluation in between does not mix two windows.
  let at = iso(span.end);
  for (const name of names.slice(0, MOST_COLUMNS)) {
    const view = await api.get<FeatureView>(`${path}/feature`, { ...rangeOf(span), name, at, buckets: "10" });
    const { distribution, versions } = view;
    if (!view.window || !distribution) continue;
    [window, at] = [view.window, view.window.end];
    const version = view.version ?? undefined;
    const findings = view.findings.filter((each) => each.subject === name && each.version === version);
    columns.push({ name, version: versions.length > 1 ? version : undefined, distribution, findings });
  }
  return window ? { window, columns } : null;
}

export async function modelReport(api: Api, span: Span, model: string): Promise<ModelReport> {
  const [path, range] = [`/v1/models/${encodeURIComponent(model)}`, rangeOf(span)];
  const { window, findings } = await api.get<{ window: FeatureView["window"]; findings: Finding[] }>(path);
  const history = await api.get<ModelHistory>(`${path}/history`, range);
  const names = history.features.map(({ subject }) => subject);
  return {
    ...(await fleetReport(api, span, { model })),
    kind: "model",
    history,
    performance: await api.get(`${path}/performance`, range),
    latest: window && overlaps(span, window) ? { window, findings } : null,
    compared: await compared(api, path, span, names),
    skew: (await api.get<Pick<ModelReport, "skew">>(`${path}/skew`, { to: iso(span.end) })).skew,
    // The service keeps these only for a model that it evaluates.
    releases: window
      ? (await api.get<{ releases: unknown[] }>(`${path}/releases`, { limit: "20" })).releases
      : [],
    scorecard: window && (await api.get(`${path}/scorecard`, range)),
  };
}
