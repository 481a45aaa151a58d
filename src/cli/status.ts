import type { Command } from "commander";
import type { PublicAlert } from "../alerting/alert.js";
import type { CalibrationState } from "../calibration/position.js";
import { describeShape, describeUsual, describeWarmUp } from "../common/calibration-text.js";
import { groupBy } from "../common/collections.js";
import { type Finding, isProblem } from "../common/finding.js";
import { formatNumber, formatShare, ofVersion, plural } from "../common/text.js";
import { formatDuration, HOUR, MINUTE, SECOND } from "../common/time.js";
import type { Health } from "../views/health.js";
import { listAll } from "./actor-options.js";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";
import type { ShownAction, ShownIncident } from "./responder.js";
import { type Cell, paint, print, type Style, type Terminal, table, terminalOf, wrap } from "./terminal.js";

type Options = RemoteOptions & { model?: string; json?: boolean };

interface ShownModel {
  model: string;
  health: Health;
  note: string | null;
  calibration?: CalibrationState | null;
  last_prediction_at: string | null;
  next_run_at?: string | null;
  window: { start: string; end: string } | null;
  alerts: PublicAlert[];
  findings: Finding[];
}

interface Overview {
  models: ShownModel[];
  incidents: ShownIncident[];
  approvals: (ShownAction & { model: string; reason: string })[];
  paused: boolean;
}

/** One entry of a section, in one paragraph or several. */
type Item = string | string[];

const HEALTH_STYLE: Record<Health, Style> = {
  failed: "red",
  unhealthy: "red",
  degrading: "yellow",
  no_data: "cyan",
  healthy: "green",
};

const COLUMNS = [
  { title: "model", shrinkTo: 16 },
  { title: "health" },
  { title: "traffic", alignRight: true },
  { title: "errors", alignRight: true },
  { title: "last event", alignRight: true },
  { title: "alerts", alignRight: true },
  { title: "incident" },
];

const MAX_PROBLEMS = 10;

async function fetchOverview(options: Options): Promise<Overview> {
  const { model } = options;
  const only: Record<string, string> = model === undefined ? {} : { model };
  const models =
    model === undefined
      ? (await callService<{ models: ShownModel[] }>(options, "/v1/models")).models
      : [await callService<ShownModel>(options, `/v1/models/${encodeURIComponent(model)}`)];
  const places = new Map(models.map((each, place) => [each.model, place]));
  const worstFirst = <T extends { model: string }>(records: T[]): T[] =>
    records.sort((a, b) => (places.get(a.model) ?? 0) - (places.get(b.model) ?? 0));
  return {
    models,
    incidents: worstFirst(await listAll(options, "incidents", { ...only, state: "open" })),
    approvals: worstFirst(await listAll(options, "actions", { ...only, status: "proposed" })),
    paused: (await callService<{ paused: boolean }>(options, "/v1/responder")).paused,
  };
}

function ago(time: string, now: number): string {
  const age = Math.max(0, now - Date.parse(time));
  const unit = [HOUR, MINUTE].find((each) => age >= each) ?? SECOND;
  return `${formatDuration(age - (age % unit))} ago`;
}

function trafficOf({ findings, window }: ShownModel): string {
  const rows = findings.find(({ detector }) => detector === "traffic")?.rows;
  if (rows === undefined || !window) return "-";
  return `${formatNumber(rows)}/${formatDuration(Date.parse(window.end) - Date.parse(window.start))}`;
}

function rowOf(shown: ShownModel, incidents: ShownIncident[], now: number): Cell[] {
  const { model, health, calibration, last_prediction_at: last, alerts, findings } = shown;
  const errors = findings.flatMap(({ detector, metrics }) =>
    detector === "errors" ? (metrics.error_rate ?? []) : [],
  );
  return [
    { text: model },
    { text: calibration?.warming_up ? `${health}, warming up` : health, style: HEALTH_STYLE[health] },
    { text: trafficOf(shown) },
    { text: errors.length > 0 ? formatShare(Math.max(...errors)) : "-" },
    { text: last ? ago(last, now) : "never" },
    { text: String(alerts.filter(({ state }) => state === "firing").length) },
    { text: incidents.find((incident) => incident.model === model)?.diagnosis ?? "" },
  ];
}

function describeProblem(finding: Finding): Item {
  const { status, reason, version, usual } = finding;
  const more = [...(usual ? [`${usual.metric} is ${describeUsual(usual)}.`] : []), ...describeShape(finding)];
  return [`${status}: ${reason}${ofVersion(version)}`, ...more];
}

/** A line for each detector, since one fault can strike every column. */
function failuresOf({ model, findings }: ShownModel): string[] {
  const failed = findings.filter(({ error }) => error !== undefined);
  return [...groupBy(failed, ({ detector }) => detector)].map(([detector, own]) => {
    const { subject, error } = own[0] as Finding;
    const others = own.length > 1 ? ` and ${plural(own.length - 1, "other")}` : "";
    return `${model}: ${detector} could not judge ${subject}${others}: ${error}`;
  });
}

function notesOn({ model, note, calibration, next_run_at: next }: ShownModel): string[] {
  const notes = [
    note,
    next && `The next run is due at ${next}.`,
    calibration?.warming_up && describeWarmUp(calibration),
  ];
  return notes.flatMap((text) => (text ? `${model}: ${text}` : []));
}

function problemsOf({ findings }: ShownModel): Item[] {
  const problems = findings.filter(({ status }) => isProblem(status));
  const lines = problems.map(describeProblem);
  const more = lines.length - MAX_PROBLEMS;
  return more > 0 ? [...lines.slice(0, MAX_PROBLEMS), `and ${plural(more, "other")}`] : lines;
}

function section(terminal: Terminal, title: string, items: Item[]): string[] {
  const lines = items.flatMap((item) =>
    [item]
      .flat()
      .flatMap((text) => wrap(text, terminal.width - 4))
      .map((line, index) => (index === 0 ? "  " : "    ") + line),
  );
  return lines.length === 0 ? [] : ["", paint(terminal, "bold", title), ...lines];
}

function render(
  { models, incidents, approvals, paused }: Overview,
  terminal: Terminal,
  now: number,
): string[] {
  if (models.length === 0) return ["No models yet. Name one in the config, or send it predictions."];
  const opened = incidents.map(
    ({ id, model, diagnosis, opened_at, evidence: [conclusion = ""] }) =>
      `${model}: ${diagnosis}, opened ${ago(opened_at, now)} (${id}). ${conclusion}`,
  );
  const proposed = approvals.map(
    ({ id, model, summary }) => `${model}: ${summary}. driftwarden approve ${id}`,
  );
  const notes = models.flatMap(notesOn);
  const pause = paused ? ["Automatic actions are paused. `driftwarden resume` lifts the pause."] : [];
  const rows = models.map((model) => rowOf(model, incidents, now));
  return [
    ...table(terminal, COLUMNS, rows),
    ...section(terminal, "Open incidents", opened),
    ...section(terminal, "Awaiting approval", proposed),
    ...section(
      terminal,
      "Problems in the latest window",
      models.length === 1 ? models.flatMap(problemsOf) : [],
    ),
    ...section(terminal, "Detectors that failed", models.flatMap(failuresOf)),
    ...section(terminal, "Notes", [...pause, ...notes]),
  ];
}

export function addStatusCommand(program: Command): void {
  addRemoteOptions(program.command("status"))
    .description("summarise every model, worst first, with open incidents and pending approvals")
    .option("--model <name>", "only this model, with its latest problems")
    .option("--json", "print only JSON")
    .action(async (options: Options) => {
      const overview = await fetchOverview(options);
      print(
        options.json
          ? JSON.stringify(overview)
          : render(overview, terminalOf(process.stdout), Date.now()).join("\n"),
      );
    });
}
