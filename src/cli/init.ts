import { copyFileSync, existsSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, parse, posix, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { InputError, messageOf } from "../common/errors.js";
import { PACKAGE_ROOT } from "../common/manifest.js";
import { printable, truncate } from "../common/text.js";
import type { ColumnRoles } from "../config/model.js";
import type { ReadOptions } from "../config/read.js";
import type { ColumnGuess, ZoneGuess } from "../config/template.js";
import type { Database } from "../store/db/database.js";
import type { RowSource } from "../store/sources/source.js";
import type { Table } from "../store/sources/table.js";
import { spokenName } from "../summary/content.js";
import { type ColumnFacts, guessRoles } from "../summary/guess-roles.js";
import { guessTimeZone, type HourColumn, possibleHourColumns } from "../summary/guess-time-zone.js";
import { assertUsableBaseline } from "../summary/roles.js";
import type { MlflowModel } from "./init-mlflow.js";
import { addReadOptions, readOptionsFrom } from "./read-options.js";
import { withScratchEngine } from "./scratch-engine.js";

const SCHEMA = new URL("driftwarden.schema.json", PACKAGE_ROOT);

interface InitOptions {
  output: string;
  model?: string;
  force?: boolean;
  fromMlflow?: string;
  baselineArtifact?: string;
}

export function addInitCommand(program: Command): void {
  const command = program
    .command("init")
    .description("write a commented configuration from a training file, or from a model in MLflow")
    .argument("[file]", "the training file: CSV, JSON Lines or Parquet")
    .option("--from-mlflow <uri>", "models:/NAME@ALIAS or models:/NAME/STAGE, at MLFLOW_TRACKING_URI")
    .option("--baseline-artifact <path>", "the training file among that model's run's artifacts")
    .option("--output <file>", "where to write it", "driftwarden.yaml")
    .option("--model <name>", "the model's name in your events (default: the file's or the registry's)")
    .option("--force", "replace the output file if it exists");
  addReadOptions(command);
  command.action(async (file: string | undefined, options: InitOptions) => {
    const { fromMlflow, baselineArtifact } = options;
    const read = readOptionsFrom(options);
    if (fromMlflow === undefined && baselineArtifact !== undefined)
      throw new InputError("--baseline-artifact needs --from-mlflow.");
    if (file !== undefined && fromMlflow === undefined) return init(file, options, read);
    if (file !== undefined || fromMlflow === undefined)
      throw new InputError("Give either a training file or --from-mlflow.");
    const { withMlflowModel } = await import("./init-mlflow.js");
    await withMlflowModel(fromMlflow, baselineArtifact, (found) =>
      init(found.data.path, options, read, found),
    );
  });
}

/** Where the config finds its baseline. An artifact is copied beside it, so that the service starts without MLflow. */
function baselineAt(file: string, folder: string, found: MlflowModel | undefined): string {
  if (!found?.data.isArtifact) return file.startsWith("s3://") ? file : pathFrom(folder, file);
  return `${found.name}-${found.version}-${found.data.name}`.replace(/[^\w.-]/g, "_");
}

function write(path: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw new InputError(`Cannot write ${path}: ${messageOf(error)}`);
  }
}

function provenance({ uri, version, lineage, inputs }: MlflowModel): string[] {
  const facts = Object.entries(lineage).flatMap(([key, fact]) => (fact ? `${key} ${fact}` : []));
  const unnamed = "Its signature names no columns, so every role is a guess and events are not checked.";
  return [
    `${uri} is version ${version}: ${facts.join(", ")}.`,
    ...(inputs.length === 0 ? [unnamed] : []),
    "",
  ];
}

async function init(
  file: string,
  options: InitOptions,
  read: ReadOptions,
  found?: MlflowModel,
): Promise<void> {
  const { output, force = false } = options;
  const model = options.model ?? found?.name ?? (parse(file).name.replace(/\..*/, "") || "model");
  if (model.trim() === "") throw new InputError("--model is empty. Give the name that your events carry.");
  assertMayWrite(output, file, force);
  const folder = dirname(resolve(output));
  const baseline = baselineAt(file, folder, found);
  const copy = found?.data.isArtifact ? resolve(folder, baseline) : undefined;
  if (copy) assertMayWrite(copy, file, force);

  const { rows, timeZone, runs, ...examined } = await examine(file, read);
  const guesses = found
    ? (await import("./init-mlflow.js")).withSignature(examined.guesses, found)
    : examined.guesses;
  const { parseConfig } = await import("../config/load.js");
  const { describeZoneGuess, starterConfig } = await import("../config/template.js");
  const text = starterConfig({
    model,
    baseline,
    read,
    schemaLocation: schemaLocation(folder),
    guesses,
    timeZone,
    runs,
    mlflow: found && {
      ...found,
      artifact: options.baselineArtifact,
      dataSets: copy ? undefined : posix.dirname(baseline),
    },
  });
  const header = guesses.map(({ column }) => column);
  const env = found ? process.env : {};
  for (const { columns } of Object.values(parseConfig(text, { file: output, env }).models)) {
    assertUsableBaseline(found?.data.name ?? file, rows, header, columns);
  }
  if (copy) write(copy, () => copyFileSync(file, copy));
  write(output, () => writeFileSync(output, text, { flag: force ? "w" : "wx" }));
  const lines = [
    ...(found ? provenance(found) : []),
    ...guessTable(guesses),
    "",
    `Time zone${timeZone?.zone ? ` ${timeZone.zone}` : ""}. ${describeZoneGuess(timeZone)}`,
    ...(runs
      ? [`The rows came in regular runs (${runs}, in UTC). If the model scores in batches, set batch.`]
      : []),
    "",
    `Wrote ${output} for the model ${JSON.stringify(model)}. Check the roles in it, then run:`,
    `  driftwarden serve --config ${/^[\w./-]+$/.test(output) ? output : JSON.stringify(output)}`,
  ];
  process.stdout.write(`${lines.map(printable).join("\n")}\n`);
}

function assertMayWrite(output: string, file: string, force: boolean): void {
  if (!existsSync(output)) return;
  if (existsSync(file) && realpathSync(file) === realpathSync(output)) {
    throw new InputError(`${output} is the training file. Give --output another path.`);
  }
  if (!force)
    throw new InputError(`${output} already exists. Add --force to replace it, or choose --output.`);
}

async function timeZoneOf(
  database: Database,
  table: Table,
  facts: readonly ColumnFacts[],
  guesses: readonly ColumnGuess[],
): Promise<ZoneGuess | undefined> {
  const timed = guesses.find(({ roles }) => roles.includes("timestamp"));
  const time = timed && table.fields.get(timed.column);
  if (!time) return undefined;
  const { localHoursBySlot, rowsBySlot } = await import("../store/profile/clock-facts.js");
  const hourColumns: HourColumn[] = [];
  for (const name of possibleHourColumns(facts)) {
    const field = table.fields.get(name);
    if (field) hourColumns.push({ name, slots: await localHoursBySlot(database, table, time, field) });
  }
  return guessTimeZone(await rowsBySlot(database, table, time), hourColumns);
}

/** Text, lists, dates and counters hardly repeat, but are watched by what is derived from them. */
async function withDerived(database: Database, table: Table, guesses: ColumnGuess[]): Promise<ColumnGuess[]> {
  const { deriveColumns } = await import("../store/profile/derive-columns.js");
  const plain = guesses.filter(({ roles }) => roles.every((role) => role === "ignore"));
  const names = plain.map(({ column }) => ({ name: column, role: "feature" }) as const);
  const { source, roles } = await timedSource(table, guesses);
  const derived = await deriveColumns(database, source, names, { rows: Math.max(1, table.rows), roles });
  const { findCounters } = await import("../store/profile/counters.js");
  const features = names.filter((_, place) => plain[place]?.roles.length === 0);
  const counters =
    roles.timestamp === undefined ? [] : await findCounters(database, source, features, table.rows);
  return guesses.map((guess): ColumnGuess => {
    const { column } = guess;
    if (counters.includes(column))
      return { column, roles: ["counters"], reason: "it only grows, in time order" };
    const [first, ...more] = derived.get(column) ?? [];
    if (!first || (first.derived?.measure === "age" && roles.timestamp === undefined)) return guess;
    return {
      column,
      roles: [],
      reason: `watched by ${spokenName(first)}${more.length > 0 ? ", and more" : ""}`,
    };
  });
}

async function timedSource(
  table: Table,
  guesses: readonly ColumnGuess[],
): Promise<{ source: RowSource; roles: ColumnRoles }> {
  const { tableSource } = await import("../store/sources/source.js");
  const { DEFAULT_MODEL } = await import("../config/model.js");
  const timestamp = guesses.find(({ roles }) => roles.includes("timestamp"))?.column;
  const roles = { ...DEFAULT_MODEL.columns, timestamp };
  return { source: tableSource(table, roles), roles };
}

async function runsOf(
  database: Database,
  table: Table,
  guesses: readonly ColumnGuess[],
): Promise<string | undefined> {
  const { scheduleOf } = await import("../store/profile/schedule.js");
  const { source, roles } = await timedSource(table, guesses);
  return roles.timestamp === undefined ? undefined : scheduleOf(database, source, undefined);
}

interface Examined {
  rows: number;
  guesses: ColumnGuess[];
  timeZone: ZoneGuess | undefined;
  runs: string | undefined;
}

async function examine(file: string, read: ReadOptions): Promise<Examined> {
  // Loaded late, so that --help does not wait for the engine.
  const { readTable } = await import("../files/read.js");
  const { columnFacts } = await import("../store/profile/column-facts.js");
  return withScratchEngine(async (engine) => {
    // First, because the engine forgets rows held in memory when its last connection closes.
    const database = await engine.connect();
    const table = await readTable(engine, file, read);
    try {
      for (const note of table.notes) process.stderr.write(`${printable(note)}\n`);
      const facts = await columnFacts(database, table);
      const guesses = await withDerived(database, table, guessRoles(facts));
      const timeZone = await timeZoneOf(database, table, facts, guesses);
      return { rows: table.rows, guesses, timeZone, runs: await runsOf(database, table, guesses) };
    } finally {
      await table.drop();
    }
  });
}

const pathFrom = (folder: string, path: string): string => relative(folder, path).replaceAll(sep, "/");

/** Relative where the package is installed in the project, so that the line works in every clone of it. */
function schemaLocation(folder: string): string {
  const path = pathFrom(folder, fileURLToPath(SCHEMA));
  const inProject = !isAbsolute(path) && /^(\.\.\/)*node_modules\/\S+$/.test(path);
  return inProject ? `./${path}` : SCHEMA.href;
}

function guessTable(guesses: readonly ColumnGuess[]): string[] {
  const rows = [
    { name: "COLUMN", role: "ROLE", reason: "WHY" },
    ...guesses.map(({ column, roles, reason }) => ({
      name: truncate(column, 40),
      role: roles.join(", ") || "feature",
      reason,
    })),
  ];
  const width = (key: "name" | "role"): number => Math.max(...rows.map((row) => row[key].length)) + 2;
  const [names, roles] = [width("name"), width("role")];
  return rows.map(({ name, role, reason }) => name.padEnd(names) + role.padEnd(roles) + reason);
}
