import { z } from "zod";
import { messageOf } from "../common/errors.js";
import type { Finding } from "../common/finding.js";
import { quoted, truncate } from "../common/text.js";
import type { CustomDetector, Evidence } from "../detectors/detector.js";
import { mean, quantile, total } from "../stats/histogram.js";
import type { Column } from "../summary/column.js";
import { categoricalOf, numericOf, type Summary } from "../summary/summary.js";
import type { Plugins } from "./load.js";
import type { ColumnView, PluginDetector, RowsView } from "./types.js";

const LONGEST_REASON = 1000;

const findingsSchema = z
  .array(
    z.object({
      subject: z.string().min(1).max(500),
      status: z.enum(["ok", "warning", "critical", "no_data"]),
      reason: z.string(),
      metrics: z
        .record(z.string(), z.custom<number | null>(isFigure, "expected a number or null"))
        .default({}),
    }),
  )
  .max(10_000);

function isFigure(value: unknown): boolean {
  return value === null || typeof value === "number";
}

function columnView(summary: Summary, column: Column): ColumnView {
  const shareOfRows = (count: number): number | null => (summary.rows === 0 ? null : count / summary.rows);
  if (column.kind === "categorical") {
    const { counts, missing } = categoricalOf(summary, column);
    const values = total(counts);
    const categories = values === 0 ? [] : column.categories;
    const shares = new Map(categories.map((name, index) => [name, (counts[index] ?? 0) / values]));
    return { kind: column.kind, missing: shareOfRows(missing), mean: null, quantile: () => null, shares };
  }
  const numbers = numericOf(summary, column);
  return {
    kind: column.kind,
    missing: shareOfRows(numbers.missing),
    mean: mean(numbers),
    shares: new Map(),
    quantile(level) {
      if (!(level >= 0 && level <= 1)) throw new RangeError("a quantile's level is from 0 to 1");
      return quantile(numbers, level);
    },
  };
}

/** Made of copies, so that nothing a plugin does to it reaches another detector. */
function rowsView(summary: Summary, columns: readonly Column[]): RowsView {
  return {
    rows: summary.rows,
    columns: new Map(columns.map((each) => [each.name, columnView(summary, each)])),
  };
}

function run(detect: PluginDetector, model: string, evidence: Evidence): z.output<typeof findingsSchema> {
  const { plan, summary } = evidence.baseline;
  const returned: unknown = detect({
    model,
    version: evidence.version || null,
    baseline: rowsView(summary, plan.columns),
    window: rowsView(evidence.current, plan.columns),
  });
  if (returned instanceof Promise) {
    // Unheard, its rejection would end the process.
    returned.catch(() => {});
    throw new Error("it returned a promise, and must return its findings at once");
  }
  const { data, error } = findingsSchema.safeParse(returned);
  if (!data)
    throw new Error(
      `${["findings", ...(error.issues[0]?.path ?? [])].join(".")}: ${error.issues[0]?.message}`,
    );
  const seen = new Set<string>();
  for (const { subject } of data) {
    if (seen.has(subject)) throw new Error(`it returned two findings for ${quoted(subject)}`);
    seen.add(subject);
  }
  return data;
}

/** The plugins' detectors for one model. The prefix keeps their names clear of built-in ones, now and later. */
export function pluginDetectors({ detectors }: Plugins, model: string): CustomDetector[] {
  return [...detectors].map(([name, detect]) => (evidence) => {
    const common = { detector: `plugin.${name}`, rows: evidence.current.rows };
    try {
      return run(detect, model, evidence).map((finding): Finding => {
        const unfounded = common.rows === 0 && finding.status === "ok";
        const verdict = unfounded ? ({ status: "no_data", reason: "the window has no rows" } as const) : {};
        return { ...common, ...finding, reason: truncate(finding.reason, LONGEST_REASON), ...verdict };
      });
    } catch (error) {
      const cause = truncate(messageOf(error), LONGEST_REASON);
      const reason = truncate(`the plugin detector ${name} failed: ${cause}`, LONGEST_REASON);
      return [{ ...common, subject: name, status: "no_data", reason, metrics: {}, error: cause }];
    }
  });
}
