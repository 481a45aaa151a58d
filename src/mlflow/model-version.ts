import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parse } from "yaml";
import { z } from "zod";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { MODEL_URI_FORMS, parseModelUri } from "../config/mlflow.js";
import type { SignatureInput } from "../ingest/signature.js";
import type { Lineage } from "../releases/release.js";
import { STAND_IN } from "../responder/targets/mlflow.js";
import { type Tracking, tagsSchema } from "./tracking.js";

const modelAnswer = z.object({
  registered_model: z.object({
    aliases: z.array(z.object({ alias: z.string(), version: z.string() })).default([]),
    latest_versions: z.array(z.object({ version: z.string(), current_stage: z.string() })).default([]),
    tags: tagsSchema,
  }),
});

const versionAnswer = z.object({ model_version: z.object({ run_id: z.string().default("") }) });

const dataSetInput = z.object({
  tags: tagsSchema,
  dataset: z.object({ digest: z.string(), source: z.string() }),
});

const runAnswer = z.object({
  run: z.object({
    info: z.object({ experiment_id: z.string() }),
    data: z.object({ tags: tagsSchema }).prefault({}),
    inputs: z.object({ dataset_inputs: z.array(dataSetInput).default([]) }).prefault({}),
  }),
});

const modelFile = z.object({ signature: z.object({ inputs: z.string().nullish() }).nullish() });
const inputList = z.array(
  z.object({
    name: z.union([z.string(), z.number()]).nullish(),
    type: z.string(),
    required: z.boolean().default(true),
  }),
);

/** The version that an alias or a stage now points to. */
export interface Holder {
  name: string;
  version: string;
  /** Whether it is there only for the length of one of our fallbacks. */
  standsIn: boolean;
}

export interface ModelVersion {
  version: string;
  run: string;
  experiment: string;
  /** Empty if it has no signature, or one without names. */
  inputs: SignatureInput[];
  lineage: Lineage;
  /** Where the run says that its training data came from. */
  dataSet: string | undefined;
}

export async function holderOf(tracking: Tracking, uri: string): Promise<Holder> {
  const wanted = parseModelUri(uri);
  if (!wanted) throw new InputError(`${quoted(uri)} is not an alias or a stage. ${MODEL_URI_FORMS}`);
  const { name } = wanted;
  const absent = `the registry has no model ${quoted(name)}`;
  const answer = await tracking.get("registered-models/get", { name }, modelAnswer, absent);
  const { aliases, latest_versions, tags } = answer.registered_model;
  const found =
    "alias" in wanted
      ? aliases.find(({ alias }) => alias === wanted.alias)
      : latest_versions.find(({ current_stage }) => current_stage.toLowerCase() === wanted.stage);
  if (found) return { name, version: found.version, standsIn: tags.get(STAND_IN) === found.version };
  const place = "alias" in wanted ? `has the alias ${wanted.alias}` : `is in the stage ${wanted.stage}`;
  throw new InputError(`no version of ${quoted(name)} ${place}`);
}

/** The named columns in an MLmodel file. A tensor has none. */
function inputsIn(text: string): SignatureInput[] {
  try {
    const inputs = modelFile.parse(parse(text, { logLevel: "error" })).signature?.inputs;
    return inputList
      .parse(JSON.parse(inputs ?? "[]"))
      .flatMap(({ name, type, required }) =>
        name === undefined || name === null || type === "tensor"
          ? []
          : { name: String(name), type, required },
      );
  } catch {
    throw new InputError("its MLmodel file has a signature that cannot be read");
  }
}

function addressIn(source: string): string | undefined {
  try {
    const { uri, url, path } = JSON.parse(source);
    return [uri, url, path].find((each) => typeof each === "string");
  } catch {
    return undefined;
  }
}

/** `folder` is for downloads. */
export async function describeVersion(
  tracking: Tracking,
  { name, version }: Holder,
  folder: string,
): Promise<ModelVersion> {
  const gone = `version ${version} is gone`;
  const run = (await tracking.get("model-versions/get", { name, version }, versionAnswer, gone)).model_version
    .run_id;
  if (run === "") throw new InputError(`version ${version} names no run, so its training data is unknown`);
  const { info, data, inputs } = (
    await tracking.get("runs/get", { run_id: run }, runAnswer, `the run ${run} is gone`)
  ).run;
  const file = join(folder, "MLmodel");
  await tracking.download("model-versions/get-artifact", { name, version, path: "MLmodel" }, file);
  const usedFor = (context: RegExp): z.output<typeof dataSetInput> | undefined =>
    inputs.dataset_inputs.find(({ tags }) => context.test(tags.get("mlflow.data.context") ?? ""));
  const training = (usedFor(/^train/i) ?? usedFor(/^$/))?.dataset;
  return {
    version,
    run,
    experiment: info.experiment_id,
    inputs: inputsIn(await readFile(file, "utf8")),
    lineage: {
      run,
      commit: data.tags.get("mlflow.source.git.commit"),
      owner: data.tags.get("mlflow.user"),
      data_hash: training?.digest,
    },
    dataSet: training && addressIn(training.source),
  };
}
