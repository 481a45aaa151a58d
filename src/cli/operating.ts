import { userInfo } from "node:os";
import type { Command } from "commander";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";

export interface ActingOptions extends RemoteOptions {
  by?: string;
  json?: boolean;
}

/** For commands whose effect is recorded with who asked for it. */
export function addActingOptions(command: Command): Command {
  return addRemoteOptions(command)
    .option("--by <name>", "who is asking (default: your login name)")
    .option("--json", "print only JSON");
}

function loginName(): string | undefined {
  try {
    return process.env.USER || process.env.USERNAME || userInfo().username;
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}

export function act<T>(options: ActingOptions, path: string, body: object = {}, method = "POST"): Promise<T> {
  const by = options.by ?? loginName();
  return callService<T>(options, path, {
    method,
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ ...body, by }),
  });
}

/** Every page of a list. */
export async function listAll<T>(
  options: RemoteOptions,
  name: string,
  filters: Record<string, string>,
  path = `/v1/${name}`,
): Promise<T[]> {
  const query = new URLSearchParams({ ...filters, limit: "1000" });
  const all: T[] = [];
  for (;;) {
    const page = await callService<Record<string, T[]> & { next_cursor?: string }>(
      options,
      `${path}?${query}`,
    );
    all.push(...(page[name] ?? []));
    if (!page.next_cursor) return all;
    query.set("cursor", page.next_cursor);
  }
}
