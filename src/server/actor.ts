import { z } from "zod";
import type { Call } from "./route.js";

/** For the body of a request that is recorded with who made it. */
export const by = z.string().trim().min(1).max(200).optional().describe("Who is asking.");

export function actorOf({ body }: Call<unknown, { by?: string | undefined }>): string {
  return body.by ?? "anonymous";
}
