import { isUtf8 } from "node:buffer";
import { z } from "zod";
import { plural, quoted } from "../../common/text.js";
import { iso } from "../../common/time.js";
import { replayLetters } from "../../ingest/replay.js";
import { countDeadLetters, type DeadLetter, listDeadLetters } from "../../store/repos/dead-letters.js";
import { assertMayTouch, visibleModels } from "../access.js";
import { by } from "../actor.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Route, route } from "../route.js";

const LISTED_PAYLOAD_BYTES = 12 * 2 ** 10;

function publicLetter({ created_at, bytes, payload, model, version, ...letter }: DeadLetter): object {
  const shown = Buffer.from(payload, "base64");
  const truncated = shown.length < bytes;
  return {
    ...letter,
    model: model || null,
    version: version || null,
    produced_at: iso(created_at),
    payload: shown.toString(),
    ...(!truncated && !isUtf8(shown) && { payload_base64: payload }),
    payload_bytes: bytes,
    truncated,
  };
}

const model = z.string().optional().describe("Only this model's.");

const replayBody = z
  .strictObject({
    ids: z.array(z.string()).min(1).max(10_000).optional().describe("The letters to replay."),
    all: z.literal(true).optional().describe("Replay every letter."),
    model,
    by,
    payload: z
      .unknown()
      .optional()
      .describe("Replaces one letter's payload: JSON, or a string that holds it."),
  })
  .refine(({ ids, all }) => (ids === undefined) !== (all === undefined), 'give either "ids" or "all": true')
  .refine(({ ids, payload }) => payload === undefined || ids?.length === 1, "a payload needs exactly one id");

function correctionOf(payload: unknown): Buffer | undefined {
  if (payload === undefined) return undefined;
  try {
    return Buffer.from(typeof payload === "string" ? payload : JSON.stringify(payload));
  } catch {
    throw new Problem(400, "The payload is nested too deeply.");
  }
}

export const deadLetterRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/dead-letters",
      teams: true,
      summary: "Events that could not be stored, newest first",
      scope: "read",
      query: z.object({ model, ...paging }),
    },
    async ({ store, caller, query: { model, limit, cursor } }) => {
      const models = visibleModels({ caller }, model);
      const letters = await listDeadLetters(
        store.queries,
        { models, after: cursor },
        limit + 1,
        LISTED_PAYLOAD_BYTES,
      );
      const total = await countDeadLetters(store.queries, { models });
      return { total, ...page("dead_letters", letters, limit, publicLetter) };
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/dead-letters/replay",
      teams: true,
      summary: "Send dead letters through ingestion again",
      scope: "operate",
      body: replayBody,
    },
    async ({ store, records, caller, audit, body: { ids, model, payload }, now }) => {
      const models = visibleModels({ caller }, model);
      // Read first, since a replayed letter leaves the list.
      const [only] = ids?.length === 1 ? await listDeadLetters(store.queries, { ids, models }, 1, 0) : [];
      const replay = await replayLetters(
        store.queries,
        records,
        {
          ids,
          models,
          allowed: caller.models,
          correction: correctionOf(payload),
        },
        now,
      );
      const { replayed, accepted, remaining } = replay;
      if (replayed + accepted === 0) audit.skip();
      else
        await audit.save([], {
          model: model ?? only?.model ?? "",
          target: only?.id ?? null,
          summary: `Replayed ${plural(replayed, "dead letter")}`,
          details: { replayed, accepted, remaining, corrected: payload !== undefined },
        });
      return replay;
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/dead-letters/:id",
      teams: true,
      summary: "One dead letter, with its whole payload",
      scope: "read",
    },
    async ({ store, caller, param }) => {
      const [letter] = await listDeadLetters(store.queries, { ids: [param("id")] }, 1);
      if (!letter) throw new Problem(404, `There is no dead letter ${quoted(param("id"))}.`);
      assertMayTouch(caller, letter.model);
      return publicLetter(letter);
    },
  ),
];
