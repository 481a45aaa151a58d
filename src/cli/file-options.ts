import { type Command, InvalidArgumentError, Option } from "commander";
import { own } from "../common/collections.js";
import { InputError } from "../common/errors.js";
import { rank, type Severity, type Status } from "../common/finding.js";
import { suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import { isTimeZone } from "../common/time-zone.js";
import type { ColumnRoles, ModelConfig } from "../config/model.js";
import { assertRolesAgree, overrideRoles } from "../config/roles.js";
import type { CustomDetector } from "../detectors/detector.js";

// The flags of the commands that work on files rather than on a running service.

const SINGLE_ROLES = {
  timestamp: "when each row was predicted",
  id: "identifies a row",
  prediction: "the model's answer",
  score:
    "the positive class's probability; or PREFIX*, for a column for each class; or p#, for quantiles such as p10",
  label: "the true answer",
  latency: "serving time in milliseconds",
  error: "what went wrong in serving; empty, 0, false and ok mean nothing did",
  weight: "how many rows each one stands for",
  series: "which series a forecast is for",
  horizon: "how many steps ahead a forecast is",
  attributions: "what the names of attribution columns begin with (default: attributions.)",
};

const LIST_ROLES = {
  protected: "protected attributes; they are features too",
  segments: "columns that split the traffic into groups; they are features too",
  embeddings: "columns that hold vectors, as JSON arrays or Parquet lists",
  categorical: "treat as categories even if they hold numbers",
  numeric: "treat as numbers even if some values are text",
  counters: "columns that only grow",
  ignore: "leave out",
};

/** The roles whose flags are not their names. */
const ROLE_FLAGS: Record<string, string> = { version: "--version-column", target_time: "--target-time" };

export interface FileOptions extends Partial<Omit<ColumnRoles, "version" | "target_time">> {
  reference?: string;
  positiveClass?: string;
  threshold?: number;
  timeZone?: string;
  versionColumn?: string;
  targetTime?: string;
  classes?: string[];
  k?: number;
  bins?: number;
  config?: string;
  model?: string;
  json?: boolean;
  failOn?: Severity;
}

function addNames(text: string, earlier: string[] = []): string[] {
  const names = text.split(",").map((name) => name.trim());
  return [...earlier, ...names.filter((name) => name !== "")];
}

function toThreshold(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text)))
    throw new InvalidArgumentError("Use a number, such as 0.1.");
  return Number(text);
}

function wholeFrom(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Use a whole number from ${least} to ${most}.`);
  };
}

/** Without a default for `--fail-on`, findings fail the command only when the flag is given. */
export function addFileOptions(command: Command, failOn?: Severity): Command {
  command
    .option("--reference <file>", "the training rows (default: the baseline in --config)")
    .option("--config <file>", "take column roles and limits from this file; flags override it")
    .option("--model <name>", "the model in --config, if it has several")
    .option("--labels <file>", "labels for the later rows, joined on --id, or on --series and --target-time")
    .option("--positive-class <class>", "the class that precision, recall and the score are about")
    .option(
      "--threshold <score>",
      "where a score alone predicts the positive class (default: 0.5)",
      toThreshold,
    )
    .option("--classes <names>", "the class at each place of a list of probabilities", addNames)
    .option("--k <count>", "how many of a ranker's first items are judged", wholeFrom(1, 1000))
    .option(
      "--bins <count>",
      "how many bins a numeric column is compared in (default: 10)",
      wholeFrom(2, 100),
    )
    .option("--time-zone <name>", "the IANA zone of the users' days and weeks (default: UTC)")
    .option("--json", "print only JSON")
    .addOption(
      new Option("--fail-on <status>", "exit 1 when a finding is this bad")
        .choices(["warning", "critical"])
        .default(failOn),
    );
  return addRoleOptions(command);
}

export function addRoleOptions(command: Command): Command {
  command.optionsGroup("Column roles (every other column is a feature; lists are comma-separated):");
  for (const [role, meaning] of Object.entries(SINGLE_ROLES)) command.option(`--${role} <column>`, meaning);
  command.option("--version-column <column>", "the model version that served each row");
  command.option("--target-time <column>", "the time that a forecast is for");
  for (const [role, meaning] of Object.entries(LIST_ROLES))
    command.option(`--${role} <columns>`, meaning, addNames);
  return command.optionsGroup("Options:");
}

export async function configuredModel({
  config,
  model,
}: FileOptions): Promise<{ name: string; settings: ModelConfig; plugins: string[] }> {
  if (config === undefined) {
    if (model !== undefined) throw new InputError("--model names a model in a file: give --config too.");
    return { name: "", settings: (await import("../config/model.js")).DEFAULT_MODEL, plugins: [] };
  }
  const { loadConfig } = await import("../config/load.js");
  const { models, plugins } = loadConfig(config);
  const names = Object.keys(models);
  if (names.length === 0) throw new InputError(`${config} has no models.`);
  const name = model ?? (names.length === 1 ? names[0] : undefined);
  if (name === undefined)
    throw new InputError(`${config} has several models: give --model (${names.join(", ")}).`);
  const settings = own(models, name);
  if (!settings) throw new InputError(`${config} has no model ${quoted(name)}. ${suggestion(name, names)}`);
  return { name, settings, plugins };
}

async function detectorsFrom(paths: readonly string[], model: string): Promise<CustomDetector[]> {
  if (paths.length === 0) return [];
  const { loadPlugins } = await import("../plugins/load.js");
  const { pluginDetectors } = await import("../plugins/detectors.js");
  return pluginDetectors(await loadPlugins(paths), model);
}

export function rolesFrom(options: FileOptions, configured: ColumnRoles): ColumnRoles {
  const flags = Object.entries({
    ...options,
    version: options.versionColumn,
    target_time: options.targetTime,
  }).filter(
    ([role, value]) =>
      value !== undefined && (role in SINGLE_ROLES || role in LIST_ROLES || role in ROLE_FLAGS),
  );
  const given = Object.fromEntries(flags);
  assertRolesAgree(given, (role) => ROLE_FLAGS[role] ?? `--${role}`);
  return overrideRoles(configured, given);
}

/** The reference file and the model's settings: defaults, then `--config`, then flags. */
export async function modelFrom(
  options: FileOptions,
): Promise<{ reference: string; settings: ModelConfig; detectors: CustomDetector[] }> {
  const { name, settings: model, plugins } = await configuredModel(options);
  const reference = options.reference ?? model.baseline;
  if (reference === undefined)
    throw new InputError("Give --reference FILE, or a --config whose model has a baseline.");
  const time_zone = options.timeZone ?? model.time_zone;
  if (time_zone !== undefined && !isTimeZone(time_zone))
    throw new InputError(
      `--time-zone: ${quoted(time_zone)} is not a time zone. Use an IANA name, such as America/New_York.`,
    );
  const positive_class = options.positiveClass ?? model.performance.positive_class;
  const performance = {
    ...model.performance,
    positive_class,
    threshold: options.threshold ?? model.performance.threshold,
    classes: options.classes ?? model.performance.classes,
    k: options.k ?? model.performance.k,
  };
  const drift = { ...model.drift, bins: options.bins ?? model.drift.bins };
  return {
    reference,
    detectors: await detectorsFrom(plugins, name),
    settings: { ...model, performance, drift, time_zone, columns: rolesFrom(options, model.columns) },
  };
}

export function reachesFailOn(status: Status, { failOn }: FileOptions): boolean {
  return failOn !== undefined && rank(status) >= rank(failOn);
}
