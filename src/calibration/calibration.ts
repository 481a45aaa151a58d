import { entry, setNewest } from "../common/collections.js";
import { floorTo, HOUR, type Span, WEEK } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { SignalHistory } from "../detectors/detector.js";
import type { Clock } from "./cycle.js";
import type { Dismissal } from "./feedback.js";
import { timeCovered } from "./fit.js";
import type { Decay } from "./flags.js";
import type { Level, Stability } from "./history.js";
import { History, seriesKey, type WindowRecord } from "./history.js";
import { Series } from "./series.js";

/** However short the warm-up, it takes this many windows. */
export const WARM_UP_WINDOWS = 8;
/** A change has lasted when it spans this many windows, and where they are timed a week as well. */
export const LASTING_WINDOWS = 3;

const VERSIONS_BESIDE = 5;

function withRows(records: readonly { rows: number }[]): number {
  return records.reduce((count, { rows }) => count + Number(rows > 0), 0);
}

/** All that has been learned about one baseline and the traffic that is judged against it. */
export class Calibration {
  readonly histories: Record<Level, History> = { windows: new History(), weeks: new History() };
  readonly clock: Clock;
  /** How long a change must last to be decay. */
  readonly lasting: number;
  /** As of the latest window with rows. */
  stability: Stability = "unknown";
  /** What the latest look at a whole week found, in one version. */
  decay: { version: string; end: number; found: Decay[] } | undefined;
  #dismissals: readonly Dismissal[] = [];
  #trained: { records: number; windows: number; time: number } | undefined;
  readonly #settings: Pick<ModelConfig, "window" | "time_zone">;
  readonly #beside = new Map<string, Calibration>();
  readonly #series = new Map<string, Map<string, Map<string, Series>>>();

  constructor({ window, time_zone }: Pick<ModelConfig, "window" | "time_zone">, timed: boolean) {
    this.#settings = { window, time_zone };
    this.clock = { length: Math.max(window, HOUR), zone: time_zone, timed };
    this.lasting = timed ? Math.max(WEEK, LASTING_WINDOWS * window) : WARM_UP_WINDOWS * window;
  }

  series(detector: string, subject: string, metric: string, level: Level = "windows"): Series {
    const ofDetector = entry(
      this.#series,
      level === "windows" ? detector : `${level} ${detector}`,
      () => new Map(),
    );
    return entry(
      entry(ofDetector, subject, () => new Map()),
      metric,
      () => {
        const dismissals = this.#dismissals.filter(({ subjects }) => subjects.includes(subject));
        return new Series(
          this.histories[level],
          seriesKey(detector, subject, metric),
          this.clock,
          dismissals,
        );
      },
    );
  }

  /**
   * Where a version that is not the busiest keeps its latest windows. They tell how long its own findings have
   * lasted, and nothing is learned from them.
   */
  besideOf(version: string): Calibration {
    const known = this.#beside.get(version) ?? new Calibration(this.#settings, this.clock.timed);
    known.setDismissals(this.#dismissals);
    return setNewest(this.#beside, version, known, VERSIONS_BESIDE);
  }

  pastOf(detector: string): SignalHistory {
    return {
      mean: (subject, metric) => this.series(detector, subject, metric).fit()?.mean,
      values: (subject, metric) => [...this.series(detector, subject, metric).latest()].reverse(),
    };
  }

  /** What was learned under feedback that has since been undone is forgotten, to be judged again. */
  setDismissals(dismissals: readonly Dismissal[]): void {
    const ids = dismissals.map(({ id }) => id);
    const undone = ({ feedback }: Pick<WindowRecord, "feedback">): boolean =>
      feedback.some((id) => !ids.includes(id));
    const changed = ids.join() !== this.#dismissals.map(({ id }) => id).join();
    this.#dismissals = dismissals;
    if (this.forgetFrom(undone) || changed) this.#reset();
  }

  /** Drops production's records from the first one that passes a test. Says whether there was one. */
  forgetFrom(test: (record: Omit<WindowRecord, "readings">) => boolean): boolean {
    const forgot = Object.values(this.histories).map((history) => history.forgetFrom(test));
    if (forgot.includes(true)) this.#reset();
    return forgot.includes(true);
  }

  /** The service looks at windows that overlap. It learns from the first that ends in each new period. */
  isNew({ start, end }: Span): boolean {
    const last = this.histories.windows.production.at(-1);
    return !last || floorTo(end, end - start) > floorTo(last.end, end - start);
  }

  get wasSteady(): boolean {
    return this.histories.windows.production.at(-1)?.steady === true;
  }

  learn(level: Level, record: Omit<WindowRecord, "feedback">): void {
    const steady = this.stability === "steady" || this.wasSteady;
    const whole = {
      ...record,
      steady,
      feedback: record.baseline ? [] : this.#dismissals.map(({ id }) => id),
    };
    this.histories[level].add(whole);
    this.onLearned?.(level, whole);
  }

  /** Set by whoever stores the records. */
  onLearned: ((level: Level, record: WindowRecord) => void) | undefined;

  /** The windows with rows that have been seen, and how much time they cover up to `now`. */
  experience(now: number): { windows: number; time: number } {
    const { baseline, production } = this.histories.windows;
    if (this.#trained?.records !== baseline.length)
      this.#trained = { records: baseline.length, windows: withRows(baseline), time: timeCovered(baseline) };
    const start = production.find(({ rows }) => rows > 0)?.start ?? now;
    return { windows: this.#trained.windows + withRows(production), time: this.#trained.time + now - start };
  }

  #reset(): void {
    this.#series.clear();
    this.decay = undefined;
  }
}
