import { randomBytes } from "node:crypto";
import { z } from "zod";
import { describeCovered, publicSilence, SILENCES } from "../../alerting/muting.js";
import { quoted } from "../../common/text.js";
import { DAY, formatDuration, iso } from "../../common/time.js";
import { duration } from "../../config/values.js";
import { changes, loadState } from "../../store/repos/state.js";
import { assertMayTouch } from "../access.js";
import { actorOf, by } from "../actor.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Route, route } from "../route.js";

const LONGEST = 365 * DAY;

const matcher = (meaning: string) => z.string().min(1).max(1000).optional().describe(meaning);

const silencing = z
  .strictObject({
    model: matcher("Only this model's alerts."),
    detector: matcher("Only this detector's."),
    subject: matcher("Only those about this subject, such as a column."),
    duration: duration
      .refine((length) => length > 0 && length <= LONGEST, "must be from 1s to 365d")
      .describe("How long it lasts, such as 2h."),
    reason: z.string().trim().min(1).max(1000).describe("Why."),
    by,
  })
  .refine(
    ({ model, detector, subject }) => model ?? detector ?? subject,
    "name a model, detector or subject",
  );

const filters = z.object({
  state: z.enum(["active", "all"]).default("active").describe("`all` includes those that have ended."),
  ...paging,
});

export const silenceRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/silences",
      teams: true,
      summary: "Silences, newest first",
      scope: "read",
      query: filters,
    },
    async ({ store, caller, now, query: { state, limit, cursor } }) => {
      // One that has run out stays open until an evaluator notices, so these are cut to a page here.
      const filter = state === "active" ? { open: true } : { limit: limit + 1 };
      // A silence of every model bears on a team's too.
      const models = caller.models ? [...caller.models, ""] : undefined;
      const found = await loadState(store.queries, SILENCES, { ...filter, models, after: cursor });
      const silences = found.filter(({ ends_at }) => state === "all" || now < ends_at);
      return page("silences", silences, limit, (silence) => publicSilence(silence, now));
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/silences",
      teams: true,
      summary: "Silence alerts for a time",
      scope: "operate",
      body: silencing,
    },
    async (call) => {
      const { model = "", detector = null, subject = null, reason, duration: length } = call.body;
      assertMayTouch(call.caller, model);
      const silence = {
        id: randomBytes(10).toString("hex"),
        model,
        detector,
        subject,
        reason,
        by: actorOf(call),
        created_at: call.now,
        ends_at: call.now + length,
        expired_by: null,
        over: false,
      };
      await call.audit.save(changes(SILENCES, [silence]), {
        model,
        target: silence.id,
        summary: `Silenced ${describeCovered(silence)} for ${formatDuration(length)}`,
        details: { detector, subject, ends_at: iso(silence.ends_at) },
      });
      call.response.status(201);
      return publicSilence(silence, call.now);
    },
  ),
  route(
    {
      method: "post",
      path: "/v1/silences/:id/expire",
      teams: true,
      summary: "End a silence now",
      scope: "operate",
      body: z.strictObject({ by }),
    },
    async (call) => {
      const { store, now } = call;
      const [silence] = await loadState(store.queries, SILENCES, { id: call.param("id") });
      if (!silence) throw new Problem(404, `There is no silence ${quoted(call.param("id"))}.`);
      assertMayTouch(call.caller, silence.model);
      if (silence.ends_at <= now) {
        call.audit.skip();
        return publicSilence(silence, now);
      }
      const ended = { ...silence, ends_at: now, expired_by: actorOf(call), over: true };
      await call.audit.save(changes(SILENCES, [ended]), {
        model: silence.model,
        summary: `Ended the silence of ${describeCovered(silence)}`,
      });
      return publicSilence(ended, now);
    },
  ),
];
