import { type Command, Option } from "commander";
import type { PublicAlert } from "../alerting/alert.js";
import { InputError } from "../common/errors.js";
import { ofVersion, plural, printable } from "../common/text.js";
import { type ActingOptions, act, addActingOptions, listAll } from "./actor-options.js";
import { addRemoteOptions, type RemoteOptions } from "./remote.js";
import { type Cell, print, STATUS_STYLE, table, terminalOf } from "./terminal.js";

interface Shown extends PublicAlert {
  acknowledgement: { by: string } | null;
  silenced_by: string | null;
  held_by: string | null;
}

const COLUMNS = [
  { title: "ID" },
  { title: "MODEL", shrinkTo: 12 },
  { title: "SEVERITY" },
  { title: "STATE", shrinkTo: 12 },
  { title: "ALERT", shrinkTo: 20 },
  { title: "SINCE" },
];

function stateOf({ state, acknowledgement, silenced_by, held_by }: Shown): string {
  if (state === "resolved") return state;
  if (acknowledgement) return `acknowledged by ${acknowledgement.by}`;
  if (silenced_by) return "silenced";
  return held_by ? "held by outage" : state;
}

function rowOf(alert: Shown): Cell[] {
  const { id, model, severity, detector, subject, version, started_at } = alert;
  return [
    ...[{ text: id }, { text: model }, { text: severity, style: STATUS_STYLE[severity] }],
    ...[stateOf(alert), `${detector} ${subject}${ofVersion(version ?? "")}`, started_at].map((text) => ({
      text,
    })),
  ];
}

async function list(
  options: RemoteOptions & { model?: string; state: string; json?: boolean },
): Promise<void> {
  const { model, state } = options;
  const alerts = await listAll<Shown>(options, "alerts", {
    state,
    ...(model === undefined ? {} : { model }),
  });
  if (options.json) return print(JSON.stringify({ alerts }));
  if (alerts.length === 0) return print(`No alerts are ${state}.`);
  print(table(terminalOf(process.stdout), COLUMNS, alerts.map(rowOf)).join("\n"));
}

async function ack(
  id: string | undefined,
  options: ActingOptions & { model?: string; reason?: string },
): Promise<void> {
  const { model, reason } = options;
  if ((id === undefined) === (model === undefined))
    throw new InputError("Give either an alert's id or --model.");
  const target = `${id === undefined ? "models" : "alerts"}/${encodeURIComponent(id ?? model ?? "")}`;
  const { alerts } = await act<{ alerts: Shown[] }>(options, `/v1/${target}/acknowledge`, { reason });
  if (options.json) return print(JSON.stringify({ alerts }));
  print(printable(`Acknowledged ${plural(alerts.length, "alert")} of ${alerts[0]?.model}.`));
}

export function addAlertCommands(program: Command): void {
  addRemoteOptions(program.command("alerts"))
    .description("list a running service's alerts")
    .option("--model <name>", "only this model's")
    .addOption(
      new Option("--state <state>", "which").choices(["pending", "firing", "resolved"]).default("firing"),
    )
    .option("--json", "print only JSON")
    .action(list);
  addActingOptions(program.command("ack [id]"))
    .description("acknowledge a firing alert, which stops its reminders")
    .option("--model <name>", "acknowledge all of this model's firing alerts")
    .option("--reason <text>", "what is being done about it")
    .action(ack);
}
