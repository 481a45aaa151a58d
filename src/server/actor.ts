import { z } from "zod";
import type { Caller } from "./access.js";

/** For the body of a request that is recorded with who made it. */
export const by = z.string().trim().min(1).max(200).optional().describe("Who is asking.");

/** A token names the actor. What the body claims is shown beside it, never in its place. */
export function actorOf({ body, caller }: { body: { by?: string | undefined }; caller: Caller }): string {
  if (caller.name === null) return body.by ?? "anonymous";
  return body.by === undefined || body.by === caller.name ? caller.name : `${caller.name} (${body.by})`;
}
