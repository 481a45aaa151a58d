export const PART_METRICS = ["mae", "rmse", "wape", "mase", "bias"] as const;

export type PartMetrics = { name: string; rows: number } & Record<
  (typeof PART_METRICS)[number],
  number | null
>;

export interface CalibrationBin {
  from: number;
  to: number;
  rows: number;
  mean_score: number;
  positive_rate: number;
}

/** What a performance finding holds beside its metrics. This is also its public JSON. */
export interface Breakdown {
  positive_class?: string;
  /** A row of the matrix for each label, and a column for each prediction. */
  confusion?: { classes: string[]; matrix: number[][] } | null;
  calibration?: CalibrationBin[] | null;
  classes?: { name: string; rows: number; precision: number | null; recall: number | null }[];
  outputs?: PartMetrics[];
  horizons?: PartMetrics[];
  worst_series?: PartMetrics[];
  /** The share of actuals at or below each quantile. */
  quantiles?: { level: number; coverage: number }[];
  k?: number;
}

export interface BreakdownTable {
  title: string;
  columns: string[];
  rows: { name: string; values: (number | null)[] }[];
}

/** A breakdown as the terminal, the UI and the reports show it. Columns without any value are left out. */
export function breakdownTables(breakdown: Breakdown, most: number): BreakdownTable[] {
  const { classes, outputs, horizons, worst_series, quantiles } = breakdown;
  const lists: [string, Record<string, string | number | null>[] | undefined][] = [
    ["Class, worst first", classes],
    ["Output", outputs],
    ["Horizon", horizons],
    ["Series, worst first", worst_series],
    ["Quantile", quantiles?.map(({ level, coverage }) => ({ name: String(level), coverage }))],
  ];
  return lists.flatMap(([title, all = []]) => {
    const parts = all.slice(0, most);
    const columns = Object.keys(parts[0] ?? {}).filter((key) =>
      parts.some((part) => typeof part[key] === "number"),
    );
    const rows = parts.map((part) => ({
      name: String(part.name),
      values: columns.map((key) => part[key] as number | null),
    }));
    return rows.length > 0 ? { title, columns, rows } : [];
  });
}
