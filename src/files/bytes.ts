import { createHash } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, open, rm, stat, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { InputError, messageOf } from "../common/errors.js";
import type { LocalFile } from "../store/staging/formats.js";
import { type FileRead, refusal } from "./reading.js";

/** Compressed data may grow to a gigabyte, or beyond that to this many times its size. */
const MAX_EXPANSION = 200;

const CAUSES = new Map([
  ["ENOENT", "there is no such file."],
  ["ENOTDIR", "there is no such file."],
  ["EACCES", "permission to read it was denied."],
]);

/** Streams into a scratch file, which goes when the stage does. */
export async function spool(
  { stage }: FileRead,
  name: string,
  content: AsyncIterable<string | Uint8Array>,
): Promise<LocalFile> {
  const path = join(stage.folder, name);
  await pipeline(content, createWriteStream(path));
  return { path, bytes: (await stat(path)).size };
}

export const isS3Address = (path: string): boolean => /^s3:\/\//i.test(path);

/** Gives `work` a scratch copy of an S3 object or of standard input, and what to call it. */
export async function withDownload<T>(
  path: string,
  work: (copy: string, name: string) => Promise<T>,
): Promise<T> {
  const name = path === "-" ? "standard input" : path;
  const folder = await mkdtemp(join(tmpdir(), "driftwarden-"));
  try {
    const copy = join(folder, path === "-" ? name : basename(path));
    await pipeline(
      path === "-" ? process.stdin : (await import("./s3.js")).s3Object(name, path),
      createWriteStream(copy),
    );
    return await work(copy, name);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The file's bytes under a plain name, since the engine reads globs and compression into names. */
export async function localCopyOf(reading: FileRead, path: string): Promise<LocalFile> {
  try {
    if (path === "-") return await spool(reading, "original", process.stdin);
    if (isS3Address(path))
      return await spool(reading, "original", (await import("./s3.js")).s3Object(reading.name, path));
    const found = await stat(path);
    // A pipe can be read only once.
    if (!found.isFile()) return await spool(reading, "original", createReadStream(path));
    await (await open(path)).close();
    const link = join(reading.stage.folder, "original");
    await symlink(resolve(path), link);
    return { path: link, bytes: found.size };
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw refusal(
      { name: reading.options.name ?? path },
      CAUSES.get((error as NodeJS.ErrnoException).code ?? "") ?? messageOf(error),
    );
  }
}

export async function headOf({ path, bytes }: LocalFile, length: number): Promise<Buffer> {
  if (bytes === 0) return Buffer.alloc(0);
  return Buffer.concat(await createReadStream(path, { end: length - 1 }).toArray());
}

export function assertExpansion(reading: FileRead, packed: number, unpacked: number): void {
  if (unpacked > Math.max(1e9, packed * MAX_EXPANSION)) {
    throw refusal(
      reading,
      `it unpacks to over ${MAX_EXPANSION} times its size, which is the limit. Unpack it first.`,
    );
  }
}

export async function gunzipped(reading: FileRead, file: LocalFile): Promise<LocalFile> {
  const gunzip = createGunzip({ chunkSize: 2 ** 20 });
  async function* limited(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of gunzip) {
      bytes += chunk.length;
      assertExpansion(reading, file.bytes, bytes);
      yield chunk;
    }
  }
  // A failure on either side surfaces when the output is read.
  pipeline(createReadStream(file.path), gunzip).catch(() => undefined);
  return spool(reading, "unpacked", limited()).catch((error: NodeJS.ErrnoException) => {
    if (!error.code?.startsWith("Z_")) throw error;
    throw refusal(reading, `the gzip data is damaged or cut short (${error.message}).`);
  });
}

export async function sha256Of(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}
