import { userInfo } from "node:os";
import { type Command, Option } from "commander";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";

export interface ActingOptions extends RemoteOptions {
  by?: string;
  json?: boolean;
}

export function byOption(): Option {
  return new Option("--by <name>", "who is asking (default: your login name)");
}

/** For commands whose effect is recorded with who asked for it. */
export function addActingOptions(command: Command): Command {
  return addRemoteOptions(command).addOption(byOption()).option("--json", "print only JSON");
}

/** The name to record: `--by`, or the login name. */
export function actorName({ by }: { by?: string | undefined }): string | undefined {
  if (by !== undefined) return by;
  try {
    return process.env.USER || process.env.USERNAME || userInfo().username;
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}

export function act<T>(options: ActingOptions, path: string, body: object = {}, method = "POST"): Promise<T> {
  const by = actorName(options);
  return callService<T>(options, path, {
    method,
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ ...body, by }),
  });
}

/** Every page of a list, or as many as it takes to have `enough`. */
export async function listAll<T>(
  options: RemoteOptions,
  name: string,
  filters: Record<string, string>,
  path = `/v1/${name}`,
  enough = Number.POSITIVE_INFINITY,
): Promise<T[]> {
  const query = new URLSearchParams({ ...filters, limit: "1000" });
  const all: T[] = [];
  for (;;) {
    const page = await callService<Record<string, T[]> & { next_cursor?: string }>(
      options,
      `${path}?${query}`,
    );
    all.push(...(page[name] ?? []));
    if (!page.next_cursor || all.length >= enough) return all;
    query.set("cursor", page.next_cursor);
  }
}
