import { Argument, type Command } from "commander";
import { describeFeedback, type PublicFeedback } from "../common/feedback-text.js";
import { printable } from "../common/text.js";
import { ACTION_TYPES } from "../config/action-types.js";
import { type ActingOptions, act, addActingOptions, listAll } from "./actor-options.js";
import { addRemoteOptions, type RemoteOptions } from "./remote.js";
import { paint, print, terminalOf, wrap } from "./terminal.js";

export interface ShownAction {
  id: string;
  status: string;
  summary?: string;
  outcome?: string | null;
}

export interface ShownIncident {
  id: string;
  model: string;
  state: string;
  diagnosis: string;
  opened_at: string;
  evidence: string[];
  actions: ShownAction[];
  feedback: PublicFeedback | null;
}

type Options = ActingOptions & { reason?: string; version?: string; force?: boolean; key?: string };

export function actionLine({ id, summary = "Action", status, outcome }: ShownAction): string {
  return `${summary}: ${status}${outcome ? `. ${outcome}` : ""} (${id})`;
}

async function post(options: Options, path: string, body: object = {}): Promise<void> {
  const action = await act<ShownAction>(options, path, { reason: options.reason, ...body });
  print(options.json ? JSON.stringify(action) : printable(actionLine(action)));
}

async function listIncidents(
  options: RemoteOptions & { model?: string; all?: boolean; json?: boolean },
): Promise<void> {
  const filters = { ...(options.model && { model: options.model }), ...(!options.all && { state: "open" }) };
  const incidents = await listAll<ShownIncident>(options, "incidents", filters);
  const terminal = terminalOf(process.stdout);
  const blocks = incidents.map(({ id, model, state, diagnosis, opened_at, evidence, actions, feedback }) =>
    [
      paint(terminal, "bold", printable(`${model}: ${diagnosis}, ${state}, since ${opened_at} (${id})`)),
      ...[
        ...evidence,
        ...actions.map(actionLine),
        ...(feedback ? [`Marked ${describeFeedback(feedback)}`] : []),
      ].flatMap((text) => wrap(text, terminal.width - 2).map((line) => `  ${line}`)),
    ].join("\n"),
  );
  print(
    options.json
      ? JSON.stringify({ incidents })
      : blocks.join("\n\n") || `No ${options.all ? "" : "open "}incidents.`,
  );
}

export function addResponderCommands(program: Command): void {
  const acting = (name: string, description: string): Command =>
    addActingOptions(program.command(name))
      .description(description)
      .option("--reason <text>", "why, for the record");
  addRemoteOptions(program.command("incidents"))
    .description("list open incidents, with their evidence and actions")
    .option("--model <name>", "only this model's")
    .option("--all", "closed ones too")
    .option("--json", "print only JSON")
    .action(listIncidents);
  for (const verb of ["approve", "reject"]) {
    acting(`${verb} <action-id>`, `${verb} a proposed action; \`incidents\` lists their ids`).action(
      (id: string, options: Options) => post(options, `/v1/actions/${encodeURIComponent(id)}/${verb}`),
    );
  }
  acting("act", "fall back, restore, roll back, retrain or promote, by hand")
    .addArgument(new Argument("<action>", "what to do").choices(ACTION_TYPES))
    .argument("<model>")
    .option("--version <version>", "the version to fall back to, roll back from, or promote")
    .option("--force", "override the cooldown, and the refusal to train on broken data")
    .option("--key <key>", "makes asking again safe: one key, one action")
    .action((type: string, model: string, options: Options) => {
      const { version, force, key: idempotency_key } = options;
      return post(options, `/v1/models/${encodeURIComponent(model)}/${type}`, {
        version,
        force,
        idempotency_key,
      });
    });
  for (const verb of ["pause", "resume"]) {
    acting(verb, `${verb} the responder's actions and proposals, on every model`).action(
      async (options: Options) => {
        const answer = await act<{ paused: boolean }>(options, `/v1/responder/${verb}`, {
          reason: options.reason,
        });
        print(
          options.json ? JSON.stringify(answer) : `Automatic actions are ${answer.paused ? "paused" : "on"}.`,
        );
      },
    );
  }
}
