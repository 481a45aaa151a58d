import { isAbsolute, join, posix, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { z } from "zod";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import type { ModelVersion } from "./model-version.js";
import type { Tracking } from "./tracking.js";

const listing = z.object({
  files: z.array(z.object({ path: z.string(), is_dir: z.boolean().default(false) })).default([]),
});

export interface TrainingData {
  /** A local file or an S3 address. */
  path: string;
  name: string;
  /** Whether `path` is a download, and not the data set's own address. */
  isArtifact: boolean;
}

const isS3 = (path: string): boolean => path.startsWith("s3://");

async function usualArtifact(tracking: Tracking, run: string): Promise<string | undefined> {
  const { files } = await tracking.get("artifacts/list", { run_id: run }, listing, `the run ${run} is gone`);
  return files.find(({ path, is_dir }) => !is_dir && path.startsWith("baseline."))?.path;
}

/** A run's artifact, downloaded into `folder`; or else the address of its data set. */
export async function findTrainingData(
  tracking: Tracking,
  { run, dataSet = "" }: ModelVersion,
  artifact: string | undefined,
  folder: string,
): Promise<TrainingData> {
  const wanted = artifact ?? (await usualArtifact(tracking, run));
  if (wanted !== undefined) {
    const name = posix.basename(wanted);
    const path = join(folder, `artifact-${name.replace(/[^\w.-]/g, "_")}`);
    await tracking.download("get-artifact", { run_uuid: run, path: wanted }, path);
    return { path, name, isArtifact: true };
  }
  const path = dataSet.startsWith("file://") ? fileURLToPath(dataSet) : dataSet;
  if (path !== "" && (isS3(path) || !/^[a-z][a-z\d+.-]+:/i.test(path)))
    return { path, name: posix.basename(path), isArtifact: false };
  throw new InputError(
    `the run ${run} has no artifact named baseline.*, and no training data set in a file or on S3. ` +
      'Log the training rows with mlflow.log_artifact("baseline.csv"), or name another artifact',
  );
}

function isWithin(path: string, place: string): boolean {
  if (isS3(path) || isS3(place))
    return !path.split("/").includes("..") && `${path}/`.startsWith(place.replace(/\/?$/, "/"));
  const inner = relative(place, resolve(path));
  return inner.split(sep)[0] !== ".." && !isAbsolute(inner);
}

/** Whoever can log a run must not be able to have the service read any file that it can reach. */
export function assertAllowed({ path, isArtifact }: TrainingData, places: readonly string[]): void {
  if (isArtifact || places.some((place) => isWithin(path, place))) return;
  throw new InputError(`its data set ${quoted(path)} is in none of the places in mlflow.data_sets`);
}
