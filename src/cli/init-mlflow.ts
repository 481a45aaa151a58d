import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError, messageOf } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { baseUrl, type Login } from "../config/action-targets.js";
import type { ColumnGuess } from "../config/template.js";
import type { SignatureInput } from "../ingest/signature.js";
import { describeVersion, holderOf, type ModelVersion } from "../mlflow/model-version.js";
import { Tracking } from "../mlflow/tracking.js";
import { findTrainingData, type TrainingData } from "../mlflow/training-data.js";

export interface MlflowModel extends ModelVersion {
  uri: string;
  name: string;
  url: string;
  /** The variables that held the login, by its keys in the config. */
  variables: Record<string, string>;
  data: TrainingData;
}

/** MLflow's own variables. As in its client, a password wins over a token. */
function loginVariables(env: NodeJS.ProcessEnv): Record<string, string> {
  if (env.MLFLOW_TRACKING_USERNAME && env.MLFLOW_TRACKING_PASSWORD)
    return { username: "MLFLOW_TRACKING_USERNAME", password: "MLFLOW_TRACKING_PASSWORD" };
  return env.MLFLOW_TRACKING_TOKEN ? { token: "MLFLOW_TRACKING_TOKEN" } : {};
}

/** Runs `work` while the model's downloaded files last. */
export async function withMlflowModel(
  uri: string,
  artifact: string | undefined,
  work: (model: MlflowModel) => Promise<void>,
): Promise<void> {
  const url = process.env.MLFLOW_TRACKING_URI ?? "";
  if (!baseUrl.safeParse(url).success)
    throw new InputError(
      "Set MLFLOW_TRACKING_URI to the tracking server's http or https URL, without a login.",
    );
  const variables = loginVariables(process.env);
  const login: Login = Object.fromEntries(
    Object.entries(variables).map(([key, name]) => [key, process.env[name]]),
  );
  const tracking = new Tracking({ url, ...login }, new AbortController().signal);
  const folder = await mkdtemp(join(tmpdir(), "driftwarden-mlflow-"));
  const read = async (): Promise<MlflowModel> => {
    const holder = await holderOf(tracking, uri);
    const version = await describeVersion(tracking, holder, folder);
    const data = await findTrainingData(tracking, version, artifact, folder);
    return { ...version, uri, name: holder.name, url, variables, data };
  };
  try {
    const model = await read().catch((error: unknown) => {
      throw new InputError(`Cannot read ${uri} from ${url}: ${messageOf(error).replace(/\.$/, "")}.`);
    });
    await work(model);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function asInput(guess: ColumnGuess, { type }: SignatureInput): ColumnGuess {
  const kept: ColumnGuess["roles"] = ["protected", "embeddings", "counters"];
  const roles = guess.roles.filter((role) => kept.includes(role));
  // Free text and dates are watched by what is derived from them.
  const isDerived = guess.reason.startsWith("watched by");
  if (type === "datetime" || (type === "string" && guess.roles.includes("ignore"))) return guess;
  const isCodes = ["integer", "long"].includes(type) && guess.roles.includes("categorical");
  if (isCodes || (["string", "boolean"].includes(type) && !isDerived)) roles.push("categorical");
  else if (["double", "float"].includes(type) && roles.length === 0) roles.push("numeric");
  return { column: guess.column, roles, reason: `the signature's ${type} input` };
}

/** The signature says which columns are features, and of what type. The others keep the roles that their values suggest. */
export function withSignature(guesses: readonly ColumnGuess[], { inputs, data }: MlflowModel): ColumnGuess[] {
  if (inputs.length === 0) return [...guesses];
  const inputOf = (column: string): SignatureInput | undefined =>
    inputs.find(({ name }) => name === column) ?? inputs.find(({ name }) => column.startsWith(`${name}.`));
  const found = guesses.map(({ column }) => inputOf(column));
  const absent = inputs.filter((input) => input.required && !found.includes(input));
  if (absent.length > 0)
    throw new InputError(
      `${data.name} lacks the signature's inputs ${absent.map(({ name }) => quoted(name)).join(", ")}.`,
    );
  const ofFeatures: ColumnGuess["roles"] = ["categorical", "numeric", "counters", "embeddings"];
  return guesses.map((guess, place) => {
    const input = found[place];
    if (input) return asInput(guess, input);
    if (guess.roles.some((role) => !ofFeatures.includes(role))) return guess;
    return { column: guess.column, roles: ["ignore"], reason: "it is not in the signature" };
  });
}
