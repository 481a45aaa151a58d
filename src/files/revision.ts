import { stat } from "node:fs/promises";
import { digest } from "../common/digest.js";
import { sha256Of } from "./bytes.js";
import { partsAt } from "./parts.js";

/** Changes whenever the files at a path do. Undefined if only reading them would tell, or tell what is wrong. */
export async function revisionAt(path: string): Promise<string | undefined> {
  const found = await stat(path).catch(() => undefined);
  // Builds can fix a file's time of modification, but not its time of change.
  if (found?.isFile()) return digest(found.size, found.mtimeMs, found.ctimeMs, found.ino);
  const parts = await partsAt(path).catch(() => undefined);
  return parts && digest(parts.map(({ name, revision }) => [name, revision]));
}

/** Whether a path is one local file with this checksum. */
export async function hasBytes(path: string, sha256: string): Promise<boolean> {
  return (await sha256Of(path).catch(() => undefined)) === sha256;
}
