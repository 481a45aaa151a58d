import type { Alert } from "../alerting/alert.js";
import { learnWeeks, learnWindows } from "../baselines/calibrate.js";
import { Calibration } from "../calibration/calibration.js";
import { sum } from "../common/collections.js";
import { InputError } from "../common/errors.js";
import { type Finding, overallStatus, type Status } from "../common/finding.js";
import { plural } from "../common/text.js";
import { floorTo, formatDuration, iso, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { withSince } from "../evaluation/finding-since.js";
import { examinePast, type PastWindow, sliceOf } from "../evaluation/past-windows.js";
import { isBatch } from "../evaluation/runs.js";
import type { SlicedTimeline } from "../evaluation/sliced-timeline.js";
import type { Slicing } from "../evaluation/slicing.js";
import { decide, emptyState } from "../evaluation/step.js";
import type { Action } from "../responder/actions/action.js";
import type { Incident } from "../responder/incidents/incident.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import { timeRange } from "../store/measure/summarise.js";
import { scheduleOf } from "../store/profile/schedule.js";
import { rowsByWindow, windowByPosition, windowByTime } from "../store/sources/slicing.js";
import { runsOfLog, undeclaredRuns } from "./log-runs.js";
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

interface LogWindow extends PastWindow {
  rows: number;
  /** Findings on it that come from the log as a whole. */
  known?: Finding[];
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

async function slicingByTime(
  files: OpenFiles,
  length: number,
): Promise<Slicing & { count: number; from: number; until: number }> {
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
  windows: LogWindow[],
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
  for (const { rows, run, known = [], ...window } of windows) {
    const {
      findings: found,
      served,
      calibration,
    } = await examinePast(timeline, { ...window, run }, settings, detectors);
    const findings = withSince([...known, ...found], state.alerts, window, { delay: 0, clock });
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
        warming_up: calibration?.warming_up ?? result.at(-1)?.warming_up ?? false,
      }),
    );
  }
  const { incidents, actions } = state.responder;
  const taken = actions.filter(({ started_at }) => started_at !== null);
  return { timed: timeline.timed, windows: result, alerts: [...alerts.values()], incidents, actions: taken };
}

interface Replayable {
  files: OpenFiles;
  slicing: Slicing;
  windows: LogWindow[];
}

/** Cuts a log into the windows that it is judged in. */
async function windowsOf(
  files: OpenFiles,
  { settings, windowRows, onNote }: BacktestJob,
): Promise<Replayable> {
  const { database, source, table } = files;
  const timed = windowRows === undefined ? await slicingByTime(files, settings.window) : undefined;
  const slicing = timed ?? slicingByRows(files, windowRows ?? 0, settings.window);
  const rows = await rowsByWindow(database, source, slicing.index);
  const untimed = rows.get(-1);
  if (untimed) onNote?.(`${table.name}: ${plural(untimed, "row")} without a readable time, in no window.`);
  if (timed && isBatch(settings)) {
    const runs = await runsOfLog(
      files,
      { start: timed.from, end: timed.until },
      settings,
      settings.columns.id,
    );
    const outside = table.rows - (untimed ?? 0) - runs.replaced - sum(runs.windows.map((each) => each.rows));
    if (runs.windows.length === 0)
      throw new InputError(`${table.name} has no rows near a run of the schedule.`);
    if (runs.replaced > 0) onNote?.(`${table.name}: ${plural(runs.replaced, "row")} replaced by a re-run.`);
    if (outside > 0)
      onNote?.(`${table.name}: ${plural(outside, "row")} far from any run of the schedule, in no window.`);
    const length = sliceOf(settings);
    const start = floorTo(Math.min(timed.from, runs.windows[0]?.start ?? timed.from), length);
    return { ...runs, slicing: { ...timed, start, length, index: windowByTime(source, start, length) } };
  }
  const schedule = timed && (await scheduleOf(database, source, settings.time_zone));
  if (schedule)
    onNote?.(
      `${table.name} was written in regular runs. To judge each run, add --batch "${schedule}". The service needs that as batch.schedule.`,
    );
  const runsAt =
    timed && schedule
      ? await undeclaredRuns(files, { start: timed.from, end: timed.until }, schedule, settings)
      : undefined;
  const windows = Array.from({ length: slicing.count }, (_, index) => {
    const start = slicing.start + index * slicing.length;
    const window = { start, end: start + slicing.length, rows: rows.get(index) ?? 0 };
    return { ...window, known: runsAt?.(window) ?? [] };
  });
  return { files, slicing, windows };
}

/** Replays a log through the service's own detectors and rules, on a virtual clock. Nothing is sent. */
export function backtest(engine: EmbeddedEngine, job: BacktestJob): Promise<Backtest> {
  const { settings } = job;
  const onProgress =
    job.onProgress && ((stage: string, fraction: number) => job.onProgress?.(stage, fraction / 2));
  return withFiles(engine, { ...job, onProgress }, async (whole) => {
    if (whole.table.rows === 0) throw new InputError(`${whole.table.name} has no rows to replay.`);
    for (const { reason } of whole.unnamed) job.onNote?.(`${reason}.`);
    const { files, slicing, windows } = await windowsOf(whole, job);
    const onWindow = (done: number): void =>
      job.onProgress?.("Replaying", 0.4 + (0.6 * done) / windows.length);
    const timeline = replayTimeline(files, slicing, settings);
    const result = await replay(timeline, windows, job, onWindow);
    await job.onReplayed?.(result, timeline);
    return result;
  });
}
