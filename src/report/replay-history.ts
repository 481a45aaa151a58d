// A replay's findings in buckets, by the rules that the store follows for a running model's.
import { entry } from "../common/collections.js";
import { type Finding, isProblem, overallStatus } from "../common/finding.js";
import { ABOUT_COLUMNS, ABOUT_SERVING, detailsRun, worstRowsFirst } from "../views/model-history.js";
import {
  type FindingSeries,
  type HeatRow,
  NOT_EVALUATED,
  STATUS_LETTERS,
  type StatusRun,
} from "../views/types.js";

type Buckets = readonly (readonly { findings: Finding[] }[])[];

/** Bounds the charts when something unique is logged as the version. */
const MAX_SERIES = 40;

/** For each key, its findings in each bucket. A finding without a key is left out. */
function gather(buckets: Buckets, keyOf: (finding: Finding) => string | false): Finding[][][] {
  const lines = new Map<string, Finding[][]>();
  buckets.forEach((windows, bucket) => {
    for (const finding of windows.flatMap(({ findings }) => findings)) {
      const key = keyOf(finding);
      if (key !== false) entry(lines, key, () => buckets.map((): Finding[] => []))[bucket]?.push(finding);
    }
  });
  return [...lines.values()];
}

function runOf(line: Finding[][]): StatusRun {
  return line.map((cell) => (cell.length > 0 ? STATUS_LETTERS[overallStatus(cell)] : NOT_EVALUATED)).join("");
}

function highestPsi(cell: Finding[]): number | null {
  const values = cell.flatMap(({ metrics }) => metrics.psi ?? []);
  return values.length === 0 ? null : Math.max(...values);
}

export function heatRows(buckets: Buckets): HeatRow[] {
  const rows = gather(buckets, ({ detector, subject }) => ABOUT_COLUMNS.includes(detector) && subject).map(
    (line) => {
      const by = (name: string): Finding[][] =>
        line.map((cell) => cell.filter(({ detector }) => detector === name));
      const drift = by("drift");
      const { subject } = line.flat()[0] as Finding;
      return { subject, drift: runOf(drift), quality: runOf(by("quality")), psi: drift.map(highestPsi) };
    },
  );
  return worstRowsFirst(rows);
}

export function flaggedChecks(buckets: Buckets): HeatRow[] {
  const lines = gather(
    buckets,
    ({ detector, subject }) => !ABOUT_COLUMNS.includes(detector) && `${detector} ${subject}`,
  );
  const rows = lines
    .filter((line) => isProblem(overallStatus(line.flat())))
    .map((line) => {
      const { detector, subject } = line.flat()[0] as Finding;
      const name = detector.replaceAll("_", " ") + (subject === detector ? "" : `: ${subject}`);
      return { subject: name, drift: runOf(line), quality: "", psi: [] };
    });
  return worstRowsFirst(rows);
}

function latestOfWorst(cell: Finding[]): Finding | undefined {
  const worst = overallStatus(cell);
  return cell.findLast(({ status }) => status === worst);
}

function linesOf(buckets: Buckets, wanted: (detector: string) => boolean): Finding[][][] {
  return gather(
    buckets,
    ({ detector, subject, version }) => wanted(detector) && JSON.stringify([detector, subject, version]),
  );
}

function seriesOf(lines: Finding[][][]): FindingSeries[] {
  const longest = lines.sort((a, b) => b.flat().length - a.flat().length).slice(0, MAX_SERIES);
  return longest.map((line) => {
    const { detector, subject, version = null } = line.flat()[0] as Finding;
    const shown = line.map(latestOfWorst);
    const names = [...new Set(shown.flatMap((finding) => Object.keys(finding?.metrics ?? {})))];
    const metrics = names.map((name) => [name, shown.map((finding) => finding?.metrics[name] ?? null)]);
    return {
      detector,
      subject,
      version,
      status: runOf(line),
      metrics: Object.fromEntries(metrics),
      details: detailsRun(shown),
    };
  });
}

export function servingSeries(buckets: Buckets): FindingSeries[] {
  return seriesOf(linesOf(buckets, (detector) => ABOUT_SERVING.includes(detector)));
}

export function otherSeries(buckets: Buckets): FindingSeries[] {
  const lines = linesOf(buckets, (detector) => ![...ABOUT_COLUMNS, ...ABOUT_SERVING].includes(detector));
  return seriesOf(lines.filter((line) => line.flat().some(({ usual }) => usual)));
}
