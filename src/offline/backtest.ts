import type { Alert } from "../alerting/alert.js";
import { learnWeeks, learnWindows } from "../baselines/calibrate.js";
import { Calibration } from "../calibration/calibration.js";
import { InputError } from "../common/errors.js";
import { type Finding, overallStatus, type Status } from "../common/finding.js";
import { plural } from "../common/text.js";
import { floorTo, formatDuration, iso, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { examine } from "../evaluation/examine.js";
import { withSince } from "../evaluation/finding-since.js";
import type { SlicedTimeline } from "../evaluation/sliced-timeline.js";
import type { Slicing } from "../evaluation/slicing.js";
import { decide, emptyState } from "../evaluation/step.js";
import type { Action } from "../responder/actions/action.js";
import type { Incident } from "../responder/incidents/incident.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import { timeRange } from "../store/measure/summarise.js";
import { rowsByWindow, windowByPosition, windowByTime } from "../store/sources/slicing.js";
import { type FileJob, fileTimeline, type OpenFiles, withFiles } from "./open-files.js";

/** More is almost surely a stray timestamp or a slip in the window's length. */
const MAX_WINDOWS = 50_000;

export interface BacktestJob extends FileJob {
  /** Windows of this many rows in file order, each standing for `settings.window` on the clock. */
  windowRows?: number | undefined;
  /** Called at the end, while the rows can still be read. */
  onReplayed?: (result: Backtest, timeline: SlicedTimeline) => Promise<void>;
}

export interface ReplayedWindow extends Span {
  rows: number;
  status: Status;
  findings: Finding[];
  /** Whether only an unmistakable break could page or act. */
  warming_up: boolean;
}

/** Times are on the replay's clock, which starts at 0 when windows are runs of rows. */
export interface Backtest {
  timed: boolean;
  windows: ReplayedWindow[];
  /** Those that fired, as they stood at the end. */
  alerts: Alert[];
  incidents: Incident[];
  /** What `mode: auto` would have done. */
  actions: Action[];
}

/** How a moment on the replay's clock is written: a time, or else a row's position in the file. */
export function clockOf({ timed, windows }: Backtest): (time: number) => string | number {
  if (timed) return iso;
  const positions = new Map([[0, 0]]);
  for (const { start, end, rows } of windows) positions.set(end, (positions.get(start) ?? 0) + rows);
  return (time) => positions.get(time) ?? 0;
}

async function slicingByTime(files: OpenFiles, length: number): Promise<Slicing & { count: number }> {
  const range = await timeRange(files.database, files.source);
  if (!range) {
    throw new InputError(
      `${files.table.name} has no readable times. Name their column with --timestamp, or use --window-rows.`,
    );
  }
  const start = floorTo(range.start, length);
  const count = Math.ceil((range.end - start) / length);
  if (count > MAX_WINDOWS) {
    throw new InputError(
      `${files.table.name} runs from ${iso(range.start)} to ${iso(range.end - 1)}: ${plural(count, "window")} of ` +
        `${formatDuration(length)}, past the limit of ${MAX_WINDOWS}. Use a longer --window, or remove stray times.`,
    );
  }
  return {
    start,
    length,
    count,
    timed: true,
    from: range.start,
    until: range.end,
    index: windowByTime(files.source, start, length),
  };
}

function slicingByRows({ table }: OpenFiles, rows: number, length: number): Slicing & { count: number } {
  const count = Math.ceil(table.rows / rows);
  if (count > MAX_WINDOWS) {
    throw new InputError(
      `That makes ${plural(count, "window")}, past the limit of ${MAX_WINDOWS}. Raise --window-rows.`,
    );
  }
  return { start: 0, length, count, timed: false, index: windowByPosition(table, rows) };
}

/** A log's timeline, which begins with what its baselines' own windows teach. Runs of rows have no like there. */
export function replayTimeline(files: OpenFiles, slicing: Slicing, settings: ModelConfig): SlicedTimeline {
  return fileTimeline(files, slicing, async (reference) => {
    const calibration = new Calibration(settings, slicing.timed);
    if (!slicing.timed) return calibration;
    await learnWindows(calibration, reference, settings);
    await learnWeeks(calibration, reference, settings);
    return calibration;
  });
}

async function replay(
  timeline: SlicedTimeline,
  windows: (Span & { rows: number })[],
  { settings: configured, detectors, windowRows }: BacktestJob,
  onWindow: (done: number) => void,
): Promise<Backtest> {
  const result: ReplayedWindow[] = [];
  const alerts = new Map<string, Alert>();
  const routing = { routes: [], channels: {} };
  const responder = { ...configured.responder, mode: "auto" } as const;
  const settings = { ...configured, responder };
  const clock = windowRows === undefined ? iso : (time: number) => (time / settings.window) * windowRows;
  let state = emptyState("backtest");
  for (const { rows, ...window } of windows) {
    const {
      findings: found,
      served,
      calibration,
    } = await examine(timeline, window, settings, { plugged: detectors });
    const findings = withSince(found, state.alerts, window, { delay: 0, clock });
    const step = decide(state, {
      model: "backtest",
      settings,
      routing,
      window,
      findings,
      now: window.end,
      served,
      timing: "rehearsed",
    });
    state = step.state;
    for (const alert of step.news) alerts.set(alert.id, alert);
    onWindow(
      result.push({
        ...window,
        rows,
        status: overallStatus(findings),
        findings,
        warming_up: calibration.warming_up,
      }),
    );
  }
  const { incidents, actions } = state.responder;
  const taken = actions.filter(({ started_at }) => started_at !== null);
  return { timed: timeline.timed, windows: result, alerts: [...alerts.values()], incidents, actions: taken };
}

/** Replays a log through the service's own detectors and rules, on a virtual clock. Nothing is sent. */
export function backtest(engine: EmbeddedEngine, job: BacktestJob): Promise<Backtest> {
  const { settings, windowRows } = job;
  const onProgress =
    job.onProgress && ((stage: string, fraction: number) => job.onProgress?.(stage, fraction / 2));
  return withFiles(engine, { ...job, onProgress }, async (files) => {
    const { table } = files;
    if (table.rows === 0) throw new InputError(`${table.name} has no rows to replay.`);
    const slicing =
      windowRows === undefined
        ? await slicingByTime(files, settings.window)
        : slicingByRows(files, windowRows, settings.window);
    const rows = await rowsByWindow(files.database, files.source, slicing.index);
    const untimed = rows.get(-1);
    if (untimed)
      job.onNote?.(`${table.name}: ${plural(untimed, "row")} without a readable time, in no window.`);
    const windows = Array.from({ length: slicing.count }, (_, index) => {
      const start = slicing.start + index * slicing.length;
      return { start, end: start + slicing.length, rows: rows.get(index) ?? 0 };
    });
    const onWindow = (done: number): void =>
      job.onProgress?.("Replaying", 0.4 + (0.6 * done) / windows.length);
    const timeline = replayTimeline(files, slicing, settings);
    const result = await replay(timeline, windows, job, onWindow);
    await job.onReplayed?.(result, timeline);
    return result;
  });
}
