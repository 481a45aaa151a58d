import { readFile } from "node:fs/promises";
import { type Repeating, repeat } from "../common/repeat.js";
import { SECOND } from "../common/time.js";

export const contentOf = (path: string): Promise<string> => readFile(path, "base64").catch(() => "");

/**
 * Calls back when a file's content has changed from `content`, and has stayed so for a second. It reads the file,
 * because editors and Kubernetes replace one in ways that a watch on it misses. An empty one is taken to be half written.
 */
export function watchFile(path: string, content: string, onChange: () => Promise<void>): Repeating {
  let [known, seen] = [content, content];
  const look = async (): Promise<void> => {
    const now = await contentOf(path);
    const settled = now === seen && now !== known && now !== "";
    seen = now;
    if (!settled) return;
    known = now;
    await onChange();
  };
  return repeat(SECOND, look, () => {});
}
