// Serving pods, what goes wrong with them, and what the detectors would find in their rows.
import { MINUTE } from "../../dist/common/time.js";
import { latestPartOf } from "../../dist/evaluation/responder-evidence.js";

export const FALLBACK = "6";
const ROWS_A_MINUTE = 200;
const FEWEST_ROWS = 20;
/** A check is flagged once this share of a version's rows in the window has its trouble. */
const NOTICED = { break: 0.05, decay: 0.5 };

const CHECKS = [
  { trouble: "broken_feed", detector: "quality", subject: "age", shape: "break", faults: ["missing"] },
  { trouble: "broken_feed", detector: "drift", subject: "age", shape: "change" },
  { trouble: "errors", detector: "errors", subject: "errors", shape: "break" },
  { trouble: "latency", detector: "latency", subject: "latency_ms", shape: "break" },
  { trouble: "drift", detector: "drift", subject: "income", shape: "decay" },
  { trouble: "flicker", detector: "quality", subject: "income", shape: "change", faults: ["missing"] },
  { trouble: "loss", detector: "performance", subject: "label", shape: "decay" },
  { trouble: "unfairness", detector: "fairness", subject: "sex", shape: "change" },
];

const rowsIn = (batches) => batches.reduce((sum, { rows }) => sum + rows, 0);
const coins = (count, share) => ({ count, sum: count * share, squares: count * share });

export class Pods {
  /** One for each version and minute. */
  batches = [];
  /** What is going wrong: `{trouble, until, version}`. One with no version is in every version's rows. */
  troubles = [];
  /** A version that the team has put in the champion's place, by its own means. */
  override = null;
  champion = "7";

  constructor({ labelled }) {
    this.checks = CHECKS.filter(({ detector }) => labelled || detector !== "performance");
  }

  get primary() {
    return this.override ?? this.champion;
  }

  troublesOf(version, now) {
    return this.troubles
      .filter((each) => now < each.until && (each.version ?? version) === version)
      .map(({ trouble }) => trouble);
  }

  /** Serves the minute that starts at `now`. A new champion, or a rollback, undoes the team's own choice. */
  serve(now, route, { champion, rolled_back }) {
    if (rolled_back.includes(this.override)) this.override = null;
    if (champion !== null && champion !== this.champion) [this.champion, this.override] = [champion, null];
    const shares = route.versions.length > 0 ? route.versions : [{ version: this.champion, weight: 1 }];
    for (const { version: named, weight } of shares) {
      const version = named === this.champion ? this.primary : named;
      const troubles = this.troublesOf(version, now);
      if (!troubles.includes("gap"))
        this.batches.push({ at: now, version, rows: Math.round(weight * ROWS_A_MINUTE), troubles });
    }
  }

  during({ start, end }) {
    const first = this.batches.findLastIndex(({ at }) => at < start) + 1;
    return this.batches.slice(first).filter(({ at }) => at < end);
  }

  #byVersion(span) {
    const batches = this.during(span);
    return [...new Set(batches.map(({ version }) => version))]
      .map((version) => ({ version, own: batches.filter((each) => each.version === version) }))
      .map(({ version, own }) => ({ version, own, rows: rowsIn(own), shadow: 0 }))
      .sort((a, b) => b.rows - a.rows);
  }

  #finding({ trouble, shape, faults, detector, subject }, { version, own, rows }, window) {
    const affected = own.filter(({ troubles }) => troubles.includes(trouble));
    const flagged =
      trouble === "flicker"
        ? affected.some(({ at }) => at === window.end - MINUTE)
        : rowsIn(affected) >= rows * (NOTICED[shape] ?? NOTICED.break);
    const about = { detector, subject, version, rows, metrics: {}, reason: `${subject}: ${trouble}` };
    if (rows < FEWEST_ROWS) return { ...about, status: "no_data" };
    if (!flagged) return { ...about, status: "ok" };
    return { ...about, status: shape === "break" ? "critical" : "warning", shape, faults };
  }

  examine(window) {
    const served = this.#byVersion(window);
    const versions = served.length > 0 ? served : [{ version: undefined, own: [], rows: 0 }];
    const span = latestPartOf(window);
    return {
      served,
      findings: versions.flatMap((each) => this.checks.map((check) => this.#finding(check, each, window))),
      latest: served.length > 1 ? { span, served: this.#byVersion(span) } : undefined,
    };
  }

  /** What a canary has served beside the champion, as one stratum. */
  trial({ version, trial: { starts, champion } }, end) {
    const batches = this.during({ start: starts[0], end });
    const sides = [version, champion].map((name) => batches.filter((each) => each.version === name));
    const stratum = (trouble, measure) =>
      sides.every((side) => side.length > 0)
        ? [
            sides.map((side) =>
              measure(
                rowsIn(side),
                rowsIn(side.filter((each) => each.troubles.includes(trouble))) / rowsIn(side),
              ),
            ),
          ]
        : [];
    const logTimes = (count, share) => ({
      count,
      sum: count * (4 + share),
      squares: count * ((4 + share) ** 2 + 0.25),
    });
    const counts = {
      rows: starts.map((start, step) =>
        rowsIn(sides[0].filter(({ at }) => at >= start && at < (starts[step + 1] ?? end))),
      ),
      errors: stratum("errors", (count, share) => coins(count, 0.002 + share / 2)),
      latency: stratum("latency", logTimes),
      answers: {
        metric: "accuracy",
        strata: stratum("loss", (count, share) => coins(count, 0.9 - share / 10)),
      },
      metrics: new Map(),
    };
    return { version, starts, counts };
  }
}
