import type { Command } from "commander";
import type { PublicSilence } from "../alerting/muting.js";
import { type ActingOptions, act, addActingOptions, listAll } from "./actor-options.js";
import { addRemoteOptions, type RemoteOptions } from "./remote.js";
import { print, table, terminalOf } from "./terminal.js";

interface AddOptions extends ActingOptions {
  model?: string;
  detector?: string;
  subject?: string;
  for: string;
  reason: string;
}

const COLUMNS = [
  { title: "ID" },
  { title: "MATCHES", shrinkTo: 24 },
  { title: "UNTIL" },
  { title: "BY", shrinkTo: 10 },
  { title: "REASON", shrinkTo: 12 },
];

function matchesOf({ model, detector, subject }: PublicSilence): string {
  const given = Object.entries({ model, detector, subject }).filter(([, value]) => value !== null);
  return given.map((pair) => pair.join("=")).join(" ");
}

async function add(options: AddOptions): Promise<void> {
  const { model, detector, subject, reason } = options;
  const body = { model, detector, subject, reason, duration: options.for };
  const silence = await act<PublicSilence>(options, "/v1/silences", body);
  print(options.json ? JSON.stringify(silence) : `Silence ${silence.id} lasts until ${silence.ends_at}.`);
}

async function list(options: RemoteOptions & { all?: boolean; json?: boolean }): Promise<void> {
  const silences = await listAll<PublicSilence>(options, "silences", {
    state: options.all ? "all" : "active",
  });
  if (options.json) return print(JSON.stringify({ silences }));
  if (silences.length === 0) return print("There are no silences.");
  const rows = silences.map((each) =>
    [each.id, matchesOf(each), each.ends_at, each.by, each.reason].map((text) => ({ text })),
  );
  print(table(terminalOf(process.stdout), COLUMNS, rows).join("\n"));
}

async function expire(id: string, options: ActingOptions): Promise<void> {
  const silence = await act<PublicSilence>(options, `/v1/silences/${encodeURIComponent(id)}/expire`);
  print(options.json ? JSON.stringify(silence) : `Silence ${silence.id} ended at ${silence.ends_at}.`);
}

export function addSilenceCommand(program: Command): void {
  const silence = program.command("silence").description("mute notifications for a time; actions go on");
  addActingOptions(silence.command("add"))
    .description("silence the alerts that match all of --model, --detector and --subject")
    .option("--model <name>", "only this model's")
    .option("--detector <name>", "only this detector's")
    .option("--subject <name>", "only those about this subject, such as a column")
    .requiredOption("--for <duration>", "how long, such as 2h")
    .requiredOption("--reason <text>", "why")
    .action(add);
  addRemoteOptions(silence.command("list"))
    .description("list the active silences")
    .option("--all", "include those that have ended")
    .option("--json", "print only JSON")
    .action(list);
  addActingOptions(silence.command("expire <id>")).description("end a silence now").action(expire);
}
