import { z } from "zod";
import type { StateRecord } from "../store/repos/state.js";

type Position = Pick<StateRecord, "created_at" | "id">;

/** Query parameters of every list. Pass `cursor` to the store as `after`, and ask for `limit + 1`. */
export const paging = {
  limit: z.coerce.number().int().min(1).max(1000).default(100).describe("The most to return."),
  cursor: z
    .string()
    .regex(/^\d{1,15}\.[\w-]*$/, "is not a `next_cursor` from an earlier page")
    .transform((cursor): Position => {
      const [time, id = ""] = cursor.split(".");
      return { created_at: Number(time), id: Buffer.from(id, "base64url").toString() };
    })
    .optional()
    .describe("The `next_cursor` of the page before."),
};

/** `records` holds one more than `limit` if there is a further page. */
export function page<T extends Position>(
  name: string,
  records: T[],
  limit: number,
  show: (record: T) => unknown,
): object {
  const last = records.length > limit ? records[limit - 1] : undefined;
  return {
    [name]: records.slice(0, limit).map(show),
    next_cursor: last ? `${last.created_at}.${Buffer.from(last.id).toString("base64url")}` : null,
  };
}
