import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import picomatch from "picomatch";
import { InputError, messageOf } from "../common/errors.js";
import { isS3Address } from "./bytes.js";

/** One file of a folder, a glob or an S3 prefix. */
export interface Part {
  path: string;
  /** Its path below the folder. */
  name: string;
  modified: number;
  /** Changes whenever its content does. */
  revision: string;
  /** The columns that its Hive folders give it, such as `region=eu`. */
  partition: [name: string, value: string][];
}

type Listed = Omit<Part, "partition">;

/** What Hive and Spark write for a null. */
const NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__";

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function partitionOf(name: string): Part["partition"] {
  return [...name.matchAll(/(?<=^|\/)([^/=]+)=([^/]*)(?=\/)/g)].map(([, key = "", value = ""]) => [
    unescaped(key),
    value === NULL_PARTITION ? "" : unescaped(value),
  ]);
}

/** Hidden files, markers such as `_SUCCESS`, and files that are still being written. */
const isNotData = (name: string): boolean => /(^|\/)(\.|_(?![^/]*=))|\.(tmp|crc|inprogress)$|\/$/.test(name);

async function filesIn(folder: string): Promise<Listed[]> {
  const names = await readdir(folder || ".", { recursive: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT") return [];
    throw new InputError(`${folder} cannot be listed: ${messageOf(error)}`);
  });
  const files: Listed[] = [];
  for (const name of names) {
    const path = join(folder, name);
    // A writer may have renamed it since.
    const found = await stat(path).catch(() => undefined);
    if (found?.isFile())
      files.push({
        path,
        name,
        modified: Math.floor(found.mtimeMs),
        revision: `${found.size} ${found.mtimeMs}`,
      });
  }
  return files;
}

async function objectsIn(address: string): Promise<Listed[]> {
  const [, bucket = "", prefix = ""] = /^s3:\/\/([^/]*)\/?(.*?)\/*$/i.exec(address) ?? [];
  const folder = prefix && `${prefix}/`;
  const objects = await (await import("./s3.js")).listObjects(address, bucket, folder);
  return objects.map(({ key, bytes, modified, etag }) => ({
    path: `s3://${bucket}/${key}`,
    name: key.slice(folder.length),
    modified,
    revision: `${bytes} ${etag}`,
  }));
}

/** The files of a folder, a glob or an S3 prefix, in the order of their names. */
export async function listParts(path: string): Promise<Part[]> {
  const remote = isS3Address(path);
  const isFolder = !remote && (await stat(path).catch(() => undefined))?.isDirectory();
  const { base, glob } = isFolder ? { base: path, glob: "" } : picomatch.scan(path);
  const matches = glob ? picomatch(glob) : () => true;
  const folder = glob ? base : path;
  return (await (remote ? objectsIn(folder) : filesIn(folder)))
    .filter(({ name }) => !isNotData(name) && matches(name))
    .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))
    .map((file) => ({ ...file, partition: partitionOf(file.name) }));
}

/** The parts that a path stands for; undefined if it is one file. An S3 prefix ends in a slash. */
export async function partsAt(path: string): Promise<Part[] | undefined> {
  const found = isS3Address(path) ? undefined : await stat(path).catch(() => undefined);
  const isSeveral = found
    ? found.isDirectory()
    : /[*?{]/.test(path) || (isS3Address(path) && path.endsWith("/"));
  if (!isSeveral) return undefined;
  const parts = await listParts(path);
  if (parts.length === 0) throw new InputError(`${path}: there are no files in it.`);
  return parts;
}
