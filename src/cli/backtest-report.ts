import { chunks, groupBy, sum } from "../common/collections.js";
import { isAlarming, isProblem, overallStatus, type Status } from "../common/finding.js";
import { ofVersion, plural } from "../common/text.js";
import { type Backtest, clockOf } from "../offline/backtest.js";
import { describeIntent } from "../responder/actions/action.js";
import { fitToWidth, paint, STATUS_STYLE, type Terminal, wrap } from "./terminal.js";

const MARKS: Record<Status, string> = { ok: "·", no_data: " ", warning: "▄", critical: "█" };
const LEGEND = "· ok   ▄ warning   █ critical   blank: no data";
const LABEL_WIDTH = 24;
const MAX_STRIPS = 20;
const MAX_ALERTS = 40;

/** The interface's JSON, a window to a line, since a long replay can pass the longest string. */
export function* backtestJson(result: Backtest): Generator<string> {
  const at = clockOf(result);
  const orNull = (time: number | null): string | number | null => (time === null ? null : at(time));
  yield '{"windows": [';
  for (const [index, window] of result.windows.entries()) {
    const line = JSON.stringify({ ...window, start: at(window.start), end: at(window.end) });
    yield index < result.windows.length - 1 ? `${line},` : line;
  }
  const alerts = result.alerts.map(
    ({ detector, subject, version, severity, reason, fired_at, resolved_at }) => ({
      detector,
      subject,
      version: version || undefined,
      severity,
      reason,
      fired_at: orNull(fired_at),
      resolved_at: orNull(resolved_at),
    }),
  );
  const incidents = result.incidents.map(({ id, created_at, closed_at, diagnosis, subjects, evidence }) => ({
    opened_at: at(created_at),
    closed_at: orNull(closed_at),
    diagnosis,
    subjects,
    evidence,
    actions: result.actions
      .filter(({ incident }) => incident === id)
      .map(({ type, created_at: time }) => ({ type, at: at(time) })),
  }));
  // A scheduled retrain belongs to no incident.
  const actions = result.actions.map(({ type, created_at, reason }) => ({
    type,
    at: at(created_at),
    reason,
  }));
  yield `], ${JSON.stringify({ alerts, incidents, actions }).slice(1)}`;
}

function timeline({ windows }: Backtest, terminal: Terminal): string[] {
  const perMark = Math.ceil(windows.length / Math.max(10, terminal.width - LABEL_WIDTH - 1));
  const strip = (label: string, statuses: Status[]): string => {
    const marks = chunks(statuses, perMark).map((some) => overallStatus(some.map((status) => ({ status }))));
    const painted = marks.map((status) => paint(terminal, STATUS_STYLE[status], MARKS[status])).join("");
    return `${fitToWidth(label, LABEL_WIDTH).padEnd(LABEL_WIDTH)} ${painted}`.trimEnd();
  };
  const all = windows.flatMap(({ findings }, index) => findings.map((finding) => ({ finding, index })));
  const flagged = [
    ...groupBy(all, ({ finding }) => `${finding.detector} ${finding.subject}${ofVersion(finding.version)}`),
  ]
    .map(([label, seen]) => ({
      label,
      seen,
      count: seen.filter(({ finding }) => isProblem(finding.status)).length,
    }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const strips = flagged.slice(0, MAX_STRIPS).map(({ label, seen }) => {
    const statuses = new Map(seen.map(({ finding, index }) => [index, finding.status]));
    return strip(
      label,
      windows.map((_, index) => statuses.get(index) ?? "no_data"),
    );
  });
  const scale = perMark > 1 ? `   (a mark is the worst of ${perMark} windows)` : "";
  return [
    strip(
      "all",
      windows.map(({ status }) => status),
    ),
    ...strips,
    ...(flagged.length > MAX_STRIPS ? [`and ${flagged.length - MAX_STRIPS} more`] : []),
    ...wrap(LEGEND + scale, terminal.width).map((line) => paint(terminal, "dim", line)),
  ];
}

function incidentLines(
  { incidents, actions }: Backtest,
  at: (time: number) => string,
  terminal: Terminal,
): string[] {
  return incidents
    .slice(0, MAX_ALERTS)
    .flatMap(({ id, diagnosis, created_at, closed_at }) => [
      `${paint(terminal, "bold", "incident")}  ${at(created_at)} to ${closed_at === null ? "the end" : at(closed_at)}: ${diagnosis}`,
      ...actions
        .filter(({ incident }) => incident === id)
        .map((action) =>
          fitToWidth(`${" ".repeat(10)}${at(action.created_at)}: ${describeIntent(action)}`, terminal.width),
        ),
    ]);
}

/** The retrains that a schedule or a count of labels asked for. */
function triggeredLines({ actions }: Backtest, at: (time: number) => string, terminal: Terminal): string[] {
  const triggered = actions.filter(({ incident }) => incident === null);
  const lines = triggered
    .slice(0, MAX_ALERTS)
    .map((action) =>
      fitToWidth(`${at(action.created_at)}: ${describeIntent(action)}. ${action.reason}`, terminal.width),
    );
  return triggered.length > MAX_ALERTS ? [...lines, `and ${triggered.length - MAX_ALERTS} more`] : lines;
}

/** How many windows could not page, because history was short or because they were only bad days. */
function heldBack({ windows }: Backtest): string {
  const warming = windows.filter(({ warming_up }) => warming_up).length;
  const badDays = windows.filter(
    ({ status, findings }) => isProblem(status) && !findings.some(isAlarming),
  ).length;
  return (
    `${plural(warming, "window")} ${warming === 1 ? "was" : "were"} in the warm-up, and ` +
    `${plural(badDays, "flagged window")} ${badDays === 1 ? "was only a bad day" : "were only bad days"}.`
  );
}

export function renderBacktest(result: Backtest, terminal: Terminal): string {
  const { windows, alerts, timed } = result;
  const clock = clockOf(result);
  const at = (time: number): string => `${timed ? "" : "row "}${clock(time)}`;
  const rows = plural(sum(windows.map((window) => window.rows)), "row");
  const range = `${at(windows[0]?.start ?? 0)} to ${at(windows.at(-1)?.end ?? 0)}`;
  const alertLines = alerts
    .slice(0, MAX_ALERTS)
    .flatMap(({ severity, detector, version, reason, fired_at, resolved_at }) => [
      `${paint(terminal, STATUS_STYLE[severity], severity.padEnd(8))}  ${at(fired_at ?? 0)} to ${resolved_at === null ? "the end" : at(resolved_at)}`,
      ...wrap(`${detector}${ofVersion(version)}: ${reason}`, terminal.width - 10).map(
        (line) => " ".repeat(10) + line,
      ),
    ]);
  if (alerts.length > MAX_ALERTS)
    alertLines.push(`and ${alerts.length - MAX_ALERTS} more: --json has them all`);
  const count = (test: (status: Status) => boolean): number =>
    windows.filter(({ status }) => test(status)).length;
  const verdict =
    `${count(isProblem)} of ${plural(windows.length, "window")} flagged, ${count((status) => status === "no_data")} without data; ` +
    `${plural(alerts.length, "alert")} would have fired. ${heldBack(result)}`;
  return [
    wrap(`${rows}, ${range}`, terminal.width),
    timeline(result, terminal),
    alertLines,
    incidentLines(result, at, terminal),
    triggeredLines(result, at, terminal),
    wrap(verdict, terminal.width),
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n");
}
