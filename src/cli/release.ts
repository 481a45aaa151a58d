import { type Command, Option } from "commander";
import { formatShare, plural, printable } from "../common/text.js";
import { CHOSEN_STAGES, type Lineage } from "../releases/release.js";
import { addAbTestCommand } from "./ab-test.js";
import { type ActingOptions, act, addActingOptions, listAll } from "./actor-options.js";
import { uploadBaseline } from "./baseline.js";
import { addRemoteOptions, type RemoteOptions } from "./remote.js";
import { paint, print, terminalOf, wrap } from "./terminal.js";

interface ShownRelease {
  version: string;
  /** Absent while no evaluator has taken the request up. */
  stage?: string;
  lineage?: Record<string, string | null>;
  canary?: {
    step: number;
    steps: number;
    weight: number;
    rows: number;
    held: string | null;
    reason: string;
  } | null;
  history?: { text: string }[];
}

type Options = ActingOptions &
  Omit<Lineage, "data_hash"> & { stage?: string; dataHash?: string; baseline?: string };

function render({ version, stage = "queued", lineage = {}, canary, history }: ShownRelease): string {
  const terminal = terminalOf(process.stdout);
  const facts = Object.entries(lineage).flatMap(([key, value]) => (value === null ? [] : `${key} ${value}`));
  const news =
    stage === "canary" && canary
      ? `Step ${canary.step} of ${canary.steps} at ${formatShare(canary.weight)}, ${plural(canary.rows, "row")}. ${canary.held ?? canary.reason}`
      : (history?.at(-1)?.text ?? "");
  const lines = [facts.join(", "), news].flatMap((text) => wrap(text, terminal.width - 2));
  return [paint(terminal, "bold", printable(`Version ${version}: ${stage}`)), ...lines].join("\n  ");
}

async function register(model: string, version: string, options: Options): Promise<void> {
  const { stage, dataHash, commit, run, owner, baseline } = options;
  const path = `/v1/models/${encodeURIComponent(model)}/releases`;
  const body = { version, lineage: { data_hash: dataHash, commit, run, owner } };
  if (baseline !== undefined) {
    // After the lineage has been accepted, and before any traffic: a canary is never judged on another's baseline.
    await act(options, path, body);
    const { notes } = await uploadBaseline(baseline, { ...options, model, version });
    for (const note of notes) console.error(printable(note));
  }
  const release = await act<ShownRelease>(options, path, { ...body, stage });
  print(options.json ? JSON.stringify(release) : render(release));
}

async function reinstate(
  model: string,
  version: string,
  options: ActingOptions & { reason?: string },
): Promise<void> {
  const path = `/v1/models/${encodeURIComponent(model)}/releases/${encodeURIComponent(version)}/reinstate`;
  const release = await act<ShownRelease>(options, path, { reason: options.reason });
  print(options.json ? JSON.stringify(release) : render(release));
}

async function list(model: string, options: RemoteOptions & { json?: boolean }): Promise<void> {
  const path = `/v1/models/${encodeURIComponent(model)}/releases`;
  const releases = await listAll<ShownRelease>(options, "releases", {}, path);
  print(options.json ? JSON.stringify({ releases }) : releases.map(render).join("\n\n") || "No releases.");
}

export function addReleaseCommands(program: Command): void {
  const release = program
    .command("release")
    .description("register a model's versions, and run their canaries");
  addActingOptions(release.command("register <model> <version>"))
    .description("register a version, or move it to another stage")
    .addOption(
      new Option("--stage <stage>", "canary starts its canary; the others stop it").choices(CHOSEN_STAGES),
    )
    .option("--baseline <file>", "the version's training file")
    .option("--data-hash <hash>", "identifies the training data")
    .option("--commit <commit>", "of the training code")
    .option("--run <run>", "the training run's id or URL")
    .option("--owner <name>", "who answers for it")
    .action(register);
  addActingOptions(release.command("reinstate <model> <version>"))
    .description("let a version that was rolled back be tried or promoted again")
    .option("--reason <text>", "why, for the release's history")
    .action(reinstate);
  addRemoteOptions(release.command("list <model>"))
    .description("list a model's releases, newest first")
    .option("--json", "print only JSON")
    .action(list);
  addAbTestCommand(release);
}
