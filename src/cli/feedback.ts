import { Argument, type Command } from "commander";
import { InputError } from "../common/errors.js";
import {
  type FeedbackVerdict,
  type PublicFeedback,
  VERDICT_WORDS,
  VERDICTS,
} from "../common/feedback-text.js";
import { printable } from "../common/text.js";
import { type ActingOptions, act, addActingOptions } from "./actor-options.js";
import { actionLine, type ShownAction } from "./responder.js";
import { print } from "./terminal.js";

type Options = ActingOptions & { note?: string; undo?: boolean };
type Answer = (PublicFeedback & { restore?: ShownAction | null }) | { status: "queued" };

const QUEUED = "Stored. It will be carried out when an evaluator takes it up.";

function linesOf(answer: Answer, undone: boolean): string[] {
  if ("status" in answer) return [QUEUED];
  const { incident, model, verdict, restore } = answer;
  return [
    `Incident ${incident} of ${model} is ${undone ? "no longer " : ""}marked as ${VERDICT_WORDS[verdict]}.`,
    ...(restore ? [actionLine(restore)] : []),
  ];
}

async function give(incident: string, verdict: FeedbackVerdict | undefined, options: Options): Promise<void> {
  const { note, undo = false } = options;
  if (undo === (verdict !== undefined))
    throw new InputError(`Give either a verdict (${VERDICTS.join(", ")}) or --undo.`);
  if (undo && note !== undefined) throw new InputError("--note goes with a verdict, not with --undo.");
  const path = `/v1/incidents/${encodeURIComponent(incident)}/feedback`;
  const answer = await act<Answer>(options, path, { verdict, note }, undo ? "DELETE" : "POST");
  print(options.json ? JSON.stringify(answer) : linesOf(answer, undo).map(printable).join("\n"));
}

async function close(incident: string, options: ActingOptions & { reason?: string }): Promise<void> {
  const path = `/v1/incidents/${encodeURIComponent(incident)}/close`;
  const answer = await act<{ timeline?: { type: string; text: string }[] }>(options, path, {
    reason: options.reason,
  });
  const said = answer.timeline?.findLast(({ type }) => type === "closed")?.text ?? QUEUED;
  print(options.json ? JSON.stringify(answer) : printable(said));
}

export function addFeedbackCommand(program: Command): void {
  addActingOptions(program.command("close"))
    .description("close an incident by hand, without a verdict on it")
    .argument("<incident>", "its id, from `driftwarden incidents`")
    .option("--reason <text>", "why, for the record")
    .action(close);
  addActingOptions(program.command("feedback"))
    .description("say whether an incident was a false alarm, expected or real")
    .argument("<incident>", "its id, from `driftwarden incidents --all`")
    .addArgument(new Argument("[verdict]", "the first two close an open incident").choices(VERDICTS))
    .option("--note <text>", "why, for the record")
    .option("--undo", "take back the incident's verdict")
    .action(give);
}
