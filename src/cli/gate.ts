import { type Command, InvalidArgumentError } from "commander";
import { InputError } from "../common/errors.js";
import { printable } from "../common/text.js";
import type { ModelConfig } from "../config/model.js";
import type { Metric } from "../config/performance.js";
import { METRICS } from "../config/performance.js";
import type { GateCheck, GateResult, GateRules } from "../releases/gate.js";
import { addFileOptions, type FileOptions, modelFrom } from "./file-options.js";
import { withProgress } from "./progress.js";
import { addReadOptions, readOptionsFrom } from "./read-options.js";
import { withScratchEngine } from "./scratch-engine.js";
import { paint, print, type Style, table, terminalOf, wrap } from "./terminal.js";

interface Options extends FileOptions {
  holdout: string;
  labels?: string;
  champion?: string;
  championPrediction?: string;
  championScore?: string;
  floor?: GateRules["floors"];
  metrics?: Metric[];
  maxDrop: number;
  maxLatency?: number;
}

const STYLES: Record<GateCheck["verdict"], Style> = {
  pass: "green",
  fail: "red",
  inconclusive: "yellow",
  skipped: "dim",
};
const EXIT_STATUS = { pass: 0, fail: 1, inconclusive: 2 };
/** The widths of the first three columns, with their gutters. */
const LEAD = 50;

function metricNamed(name: string): Metric {
  const metric = METRICS.find((each) => each === name.trim());
  if (!metric) throw new InvalidArgumentError(`The metrics are ${METRICS.join(", ")}.`);
  return metric;
}

function numberIn(text: string, least: number, most: number, example: string): number {
  const value = text.trim() === "" ? Number.NaN : Number(text);
  if (!(Number.isFinite(value) && value >= least && value <= most))
    throw new InvalidArgumentError(`Write it like ${example}.`);
  return value;
}

function addFloor(text: string, earlier: GateRules["floors"] = {}): GateRules["floors"] {
  const [name = "", value = ""] = text.split("=");
  return { ...earlier, [metricNamed(name)]: numberIn(value, -Infinity, Infinity, "accuracy=0.85") };
}

function rulesFrom(options: Options, { performance, serving, columns }: ModelConfig): GateRules {
  const { objective } = serving.latency;
  return {
    floors: { ...performance.floors, ...options.floor },
    latency: { ...objective, p95: options.maxLatency ?? objective.p95 },
    metrics: options.metrics,
    maxDrop: options.maxDrop,
    failOn: options.failOn ?? "critical",
    fairness: columns.protected.length > 0,
  };
}

function render({ verdict, checks }: GateResult): string {
  const terminal = terminalOf(process.stdout);
  const columns = [
    { title: "check" },
    { title: "subject", shrinkTo: 16 },
    { title: "verdict" },
    { title: "why" },
  ];
  const rows = checks.flatMap((each) => {
    const lead = [
      { text: each.check },
      { text: each.subject ?? "" },
      { text: each.verdict, style: STYLES[each.verdict] },
    ];
    return wrap(each.reason, Math.max(20, terminal.width - LEAD)).map((text, line) => [
      ...lead.map((cell) => (line === 0 ? cell : { text: "" })),
      { text },
    ]);
  });
  return [
    ...table(terminal, columns, rows),
    "",
    paint(terminal, STYLES[verdict], `Verdict: ${verdict}`),
  ].join("\n");
}

async function gate(options: Options): Promise<void> {
  const { reference, settings } = await modelFrom(options);
  const rules = rulesFrom(options, settings);
  const answers = {
    file: options.champion,
    prediction: options.championPrediction,
    score: options.championScore,
  };
  const champion = Object.values(answers).some((each) => each !== undefined) ? answers : undefined;
  if (!champion && Object.keys(rules.floors).length === 0)
    throw new InputError(
      "There is nothing to hold performance to: give --floor, --champion-prediction or --champion.",
    );
  if (champion && [reference, options.holdout, options.labels].includes("-"))
    throw new InputError("With a champion each file is read twice, so none can come from standard input.");
  const notes = new Set<string>();
  const job = {
    reference,
    current: options.holdout,
    labels: options.labels,
    settings,
    read: readOptionsFrom(options),
    onNote: (note: string) => notes.add(note),
  };
  const result = await withProgress((onProgress) =>
    withScratchEngine(async (engine) => {
      const { gateFiles } = await import("../offline/gate.js");
      return gateFiles(engine, { ...job, onProgress }, champion, rules);
    }),
  );
  for (const note of notes) console.error(printable(note));
  print(options.json ? JSON.stringify(result, null, 2) : render(result));
  process.exitCode = EXIT_STATUS[result.verdict];
}

export function addGateCommand(program: Command): void {
  const command = program
    .command("gate")
    .description("decide from a holdout file whether a version may be released; needs no server")
    .requiredOption("--holdout <file>", "held-out rows, with the candidate's predictions and their labels")
    .option("--floor <metric=value>", "the worst acceptable value of a metric; repeatable", addFloor)
    .option("--champion-prediction <column>", "the champion's answers")
    .option("--champion-score <column>", "the champion's scores")
    .option("--champion <file>", "the same rows, answered by the champion")
    .option(
      "--metrics <names>",
      "what to compare with the champion (default: accuracy and roc_auc, or mae)",
      (text) => text.split(",").map(metricNamed),
    )
    .option(
      "--max-drop <share>",
      "how much worse than the champion it may be",
      (text) => numberIn(text, 0, 1, "0.02"),
      0.02,
    )
    .option("--max-latency <ms>", "the highest acceptable p95", (text) => numberIn(text, 0, Infinity, "250"));
  addFileOptions(command, "critical");
  addReadOptions(command);
  command
    .addHelpText("after", "\nExit status: 0 passed; 1 failed; 2 inconclusive, or unusable input.")
    .action(gate);
}
