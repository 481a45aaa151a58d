import { groupBy } from "../common/collections.js";
import { DAY, floorTo, HOUR, iso, MINUTE, SECOND, type Span } from "../common/time.js";
import { loadDeployment } from "../evaluation/responder-state.js";
import { ACTIONS, describeIntent } from "../responder/actions/action.js";
import type { Database } from "../store/db/database.js";
import { type Buckets, type Cell, heatCells, seriesCells } from "../store/repos/finding-history.js";
import { loadState } from "../store/repos/state.js";
import {
  type Axis,
  type Details,
  type DetailsRun,
  type FindingSeries,
  type HeatRow,
  type Marker,
  type ModelHistory,
  NOT_EVALUATED,
  STATUS_LETTERS,
  type StatusRun,
} from "./types.js";

const STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 8, 12].map((count) => count * HOUR),
].sort((a, b) => a - b);

const MAX_MARKERS = 100;

export const ABOUT_COLUMNS = ["drift", "quality"];
export const ABOUT_SERVING = ["traffic", "errors", "latency"];

/** Round buckets, aligned to UTC, that cover the span: at most `wanted`, and one more for the alignment. */
export function bucketsOver({ start, end }: Span, wanted: number): Buckets {
  const least = (end - start) / wanted;
  const step = STEPS.find((each) => each >= least) ?? Math.ceil(least / DAY) * DAY;
  return { start: floorTo(start, step), end: Math.ceil(end / step) * step, step };
}

export function axisOf({ start, end, step }: Buckets): Axis {
  return { from: iso(start), step_seconds: step / SECOND, buckets: (end - start) / step };
}

/** A window also stands for the earlier buckets that it covers, where none of their own ended. */
function spread<T extends Cell>(cells: readonly T[], buckets: Buckets): (T | undefined)[] {
  const line = Array.from<T | undefined>({ length: axisOf(buckets).buckets });
  for (const cell of cells.toSorted((a, b) => a.bucket - b.bucket)) {
    for (let bucket = cell.bucket; bucket >= cell.first && !line[bucket]; bucket--) line[bucket] = cell;
  }
  return line;
}

function runOf(line: readonly (Cell | undefined)[]): StatusRun {
  return line.map((cell) => (cell ? STATUS_LETTERS[cell.status] : NOT_EVALUATED)).join("");
}

export function detailsRun(findings: readonly (Details | undefined)[]): DetailsRun | undefined {
  const run = findings.map(({ usual, shape, warming_up, error } = {}) =>
    usual || shape || warming_up || error !== undefined ? { usual, shape, warming_up, error } : null,
  );
  return run.some(Boolean) ? run : undefined;
}

function storedDetails(line: readonly (Cell | undefined)[]): DetailsRun | undefined {
  return detailsRun(line.map((cell) => (cell?.details ? JSON.parse(cell.details) : undefined)));
}

/** By the latest verdicts, then by how much trouble there has been, then by the latest PSI. */
export function worstRowsFirst(rows: readonly HeatRow[]): HeatRow[] {
  const weight = (letter: string | undefined): number =>
    [STATUS_LETTERS.warning, STATUS_LETTERS.critical].indexOf(letter ?? "") + 1;
  const latest = (run: StatusRun): number => weight([...run].findLast((letter) => letter !== NOT_EVALUATED));
  return rows
    .map((row) => ({
      row,
      now: Math.max(latest(row.drift), latest(row.quality)),
      ever: [...row.drift, ...row.quality].reduce((total, letter) => total + weight(letter), 0),
      psi: row.psi.findLast((value) => value !== null) ?? 0,
    }))
    .sort((a, b) => b.now - a.now || b.ever - a.ever || b.psi - a.psi)
    .map(({ row }) => row);
}

async function readHeat(database: Database, model: string, buckets: Buckets): Promise<HeatRow[]> {
  const bySubject = groupBy(await heatCells(database, model, buckets), ({ subject }) => subject);
  const rows = [...bySubject].map(([subject, cells]) => {
    const byDetector = groupBy(cells, ({ detector }) => detector);
    const drift = spread(byDetector.get("drift") ?? [], buckets);
    const quality = spread(byDetector.get("quality") ?? [], buckets);
    return {
      subject,
      drift: runOf(drift),
      quality: runOf(quality),
      psi: drift.map((cell) => cell?.psi ?? null),
      drift_details: storedDetails(drift),
      quality_details: storedDetails(quality),
    };
  });
  return worstRowsFirst(rows.sort((a, b) => a.subject.localeCompare(b.subject, "en")));
}

export async function readSeries(...wanted: Parameters<typeof seriesCells>): Promise<FindingSeries[]> {
  const [, , buckets] = wanted;
  const groups = groupBy(await seriesCells(...wanted), (cell) =>
    JSON.stringify([cell.detector, cell.subject, cell.version]),
  );
  return [...groups.values()].map((cells) => {
    const { detector, subject, version } = cells[0] as (typeof cells)[number];
    const line = spread(cells, buckets);
    const names = [...new Set(cells.flatMap(({ metrics }) => Object.keys(metrics)))];
    const metrics = Object.fromEntries(
      names.map((name) => [name, line.map((cell) => cell?.metrics[name] ?? null)]),
    );
    return {
      detector,
      subject,
      version: version || null,
      status: runOf(line),
      metrics,
      details: storedDetails(line),
    };
  });
}

/** Versions at the end of the first window that they served in, and actions as they were taken; oldest first. */
export async function readMarkers(database: Database, model: string, span: Span): Promise<Marker[]> {
  const { seen } = await loadDeployment(database, model);
  const actions = await loadState(database, ACTIONS, { models: [model], openOrSince: span.start - DAY });
  // Those that were serving when monitoring began were not released then.
  const released = seen.filter(({ at }) => at !== seen[0]?.at);
  return [
    ...released.map(({ version, at }) => ({
      at,
      kind: "release" as const,
      label: `Version ${version} first seen`,
    })),
    ...actions.flatMap((action) =>
      action.started_at === null
        ? []
        : [{ at: action.started_at, kind: "action" as const, label: describeIntent(action) }],
    ),
  ]
    .filter(({ at }) => at >= span.start && at <= span.end)
    .sort((a, b) => a.at - b.at)
    .slice(-MAX_MARKERS)
    .map((marker) => ({ ...marker, at: iso(marker.at) }));
}

export async function readHistory(
  database: Database,
  model: string,
  buckets: Buckets,
): Promise<ModelHistory> {
  return {
    axis: axisOf(buckets),
    features: await readHeat(database, model, buckets),
    series: await readSeries(database, model, buckets, { detectors: ABOUT_SERVING }),
    other_series: await readSeries(database, model, buckets, {
      except: [...ABOUT_COLUMNS, ...ABOUT_SERVING],
    }),
    markers: await readMarkers(database, model, buckets),
  };
}
