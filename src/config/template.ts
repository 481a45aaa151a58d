import { printable } from "../common/text.js";
import { formatDuration } from "../common/time.js";
import { type ColumnRoles, columnsSchema, DEFAULT_MODEL } from "./model.js";
import type { ReadOptions } from "./read.js";
import { configSchema } from "./schema.js";

export interface ColumnGuess {
  column: string;
  /** None for an ordinary feature. */
  roles: (keyof ColumnRoles)[];
  /** What the role is given as, where several columns share it. */
  as?: string;
  reason: string;
}

export interface ZoneGuess {
  zone?: string | undefined;
  certainty: keyof typeof CERTAINTIES;
  /** What the data shows, as the rest of a sentence. */
  reason: string;
}

const CERTAINTIES = {
  sure: "Sure",
  likely: "Likely",
  guess: "Only a guess, so not set",
  unknown: "Not set",
};

const NO_TIMES: ZoneGuess = { certainty: "unknown", reason: "the file has no timestamp." };

interface Starter {
  model: string;
  /** As the config file should name it. */
  baseline: string;
  read: ReadOptions;
  schemaLocation: string;
  guesses: readonly ColumnGuess[];
  timeZone?: ZoneGuess | undefined;
  /** In UTC, if the file was written in regular runs. */
  runs?: string | undefined;
  mlflow?: FollowedModel | undefined;
}

export interface FollowedModel {
  url: string;
  uri: string;
  /** The variables that hold the login, by key. */
  variables: Record<string, string>;
  artifact: string | undefined;
  /** The folder of its data set, if the baseline is one. */
  dataSets: string | undefined;
}

/** Text as YAML that any reader takes for the same text. */
function scalar(text: string): string {
  if (/^[A-Za-z_][\w./-]*$/.test(text) && !/^(true|false|null|yes|no|on|off|y|n)$/i.test(text)) return text;
  return JSON.stringify(text).replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/gu,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Values, unlike keys, are searched for variables. */
const value = (text: string): string => scalar(text.split("$").join("$$"));

/** The flags that the file needed, since the service must read it the same way. */
function readLines(read: ReadOptions): string[] {
  const lines = Object.entries(read).map(([key, setting]) => {
    if (Array.isArray(setting)) return `  ${key}: [${setting.map(value).join(", ")}]`;
    return `  ${key}: ${typeof setting === "string" ? value(setting) : setting}`;
  });
  return lines.length > 0 ? ["read:", ...lines] : [];
}

function roleLines(guesses: readonly ColumnGuess[]): string[] {
  return Object.entries(columnsSchema.shape).flatMap(([role, { description }]) => {
    const holders = guesses.filter(({ roles }) => roles.includes(role as keyof ColumnRoles));
    const isList = Array.isArray(DEFAULT_MODEL.columns[role as keyof ColumnRoles]);
    if (holders.length === 0) return [`# ${role}: ${isList ? "[COLUMN]" : "COLUMN"}  # ${description}`];
    const entries = [
      ...new Set(holders.map(({ column, as = column, reason }) => `${value(as)}  # Guessed: ${reason}.`)),
    ];
    if (!isList) return entries.map((entry) => `${role}: ${entry}`);
    return [`${role}:  # ${description}`, ...entries.map((entry) => `  - ${entry}`)];
  });
}

export function describeZoneGuess({ certainty, reason }: ZoneGuess = NO_TIMES): string {
  return `${CERTAINTIES[certainty]}: ${reason}`;
}

function zoneLines(guess: ZoneGuess = NO_TIMES): string[] {
  const { zone, certainty } = guess;
  // A column's name may hold characters that would end the comment, or that YAML forbids.
  const said = printable(describeZoneGuess(guess)).replace(/[\ufeff\ufffe\uffff]/g, " ");
  const isSet = certainty === "sure" || certainty === "likely";
  return [
    "# Where its users' days and weeks are counted; UTC if unset.",
    ...(said.match(/\S.{0,99}(?= |$)|\S+/gu) ?? []).map((line) => `# ${line}`),
    `${isSet ? "" : "# "}time_zone: ${zone ?? "AREA/CITY"}`,
  ];
}

function batchLines(runs: string | undefined): string[] {
  const why =
    runs === undefined
      ? "For a model that scores in runs: when each is due."
      : "Its rows came in runs, at these times in UTC. If production's do too, uncomment this.";
  return [`# ${why}`, `# batch: {schedule: "${runs ?? "0 2 * * *"}", grace: 30m}`];
}

function mlflowLines({ url, uri, variables, artifact, dataSets }: FollowedModel): string[] {
  const lines = [
    `url: ${value(url)}`,
    `model: ${value(uri)}`,
    ...Object.entries(variables).map(([key, name]) => `${key}: \${${name}}`),
    ...(artifact === undefined ? [] : [`baseline_artifact: ${value(artifact)}`]),
    ...(dataSets === undefined
      ? []
      : [`data_sets: [${value(dataSets)}]  # Where a run's data set may be read from.`]),
    "log_metrics: true  # To a run under the training run.",
  ];
  return [
    "mlflow:  # The version promoted there gives the baseline, signature and lineage.",
    ...lines.map((line) => `  ${line}`),
  ];
}

/** A commented configuration file for one model, with the defaults spelled out. */
export function starterConfig(starter: Starter): string {
  const { model, baseline, read, schemaLocation, guesses, timeZone, runs, mlflow } = starter;
  const { server, storage } = configSchema.parse({});
  const { schedule, window, delay, alert } = DEFAULT_MODEL;
  return `# yaml-language-server: $schema=${schemaLocation}
# Paths are relative to this file. A value may hold \${NAME} or \${NAME:-default} from the environment.

server:
  host: ${server.host}
  port: ${server.port}

storage:
  path: ${storage.path}

# Alerts are always logged. To send them somewhere too:
# channels:
#   ops:
#     type: webhook
#     url: \${ALERT_URL}
# routes:
#   - {min_severity: warning, to: [ops]}

models:
  # This name must match the "model" of the events you send.
  ${scalar(model)}:
    ${[`baseline: ${value(baseline)}`, ...readLines(read), ...(mlflow ? mlflowLines(mlflow) : [])].join("\n    ")}
    # Check these guesses. Every column without a role is a feature.
    columns:
      ${roleLines(guesses).join("\n      ")}
    schedule: ${scalar(schedule)}  # Cron, in UTC.
    window: ${formatDuration(window)}  # Each run looks at this much trailing traffic.
    delay: ${formatDuration(delay)}  # How far behind now that window ends.
    ${[...batchLines(runs), ...zoneLines(timeZone)].join("\n    ")}
    alert:
      for: ${formatDuration(alert.for)}  # How long a problem lasts before its alert fires.
      resolve_after: ${formatDuration(alert.resolve_after)}  # How long all is well before it resolves.
`;
}
