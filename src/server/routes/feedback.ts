import { randomUUID } from "node:crypto";
import { z } from "zod";
import { digest } from "../../common/digest.js";
import { VERDICTS } from "../../common/feedback-text.js";
import { quoted } from "../../common/text.js";
import { publicAction } from "../../responder/actions/action.js";
import { FEEDBACK, publicFeedback } from "../../responder/incidents/feedback.js";
import { loadState } from "../../store/repos/state.js";
import { assertMayTouch, visibleModels } from "../access.js";
import { actorOf, by } from "../actor.js";
import { feedbackAnswer, feedbackListAnswer } from "../answers.js";
import { findAction, submit } from "../commands.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";
import { existingIncident } from "./incidents.js";

const path = "/v1/incidents/:id/feedback";

const verdictBody = z.strictObject({
  verdict: z
    .enum(VERDICTS)
    .describe(
      "`false_alarm`: those windows were ordinary. `expected`: this is the new normal. Both close the incident. `real`: it was a problem.",
    ),
  note: z.string().trim().max(1000).nullish().describe("Why."),
  by,
});

const filters = z.object({
  model: z.string().optional().describe("Only this model's."),
  incident: z.string().optional().describe("Only this incident's."),
  ...paging,
});

/** No evaluator has taken the command up yet. */
function queued({ response }: Call<unknown, unknown>, id: string): object {
  response.status(202);
  return { id, status: "queued" };
}

async function stored({ store }: Call<unknown, unknown>, id: string): Promise<object> {
  const [feedback] = await loadState(store.queries, FEEDBACK, { id });
  if (!feedback) throw new Problem(404, "The incident expired before the verdict could be recorded.");
  return publicFeedback(feedback);
}

export const feedbackRoutes: Route[] = [
  route(
    {
      method: "post",
      path,
      teams: true,
      summary: "Say whether an incident was a false alarm, expected or real",
      scope: "operate",
      body: verdictBody,
      documentation: { answer: feedbackAnswer },
    },
    async (call) => {
      const { id: incident, model } = await existingIncident(call);
      const { verdict, note } = call.body;
      const id = digest(model, "feedback", randomUUID());
      const order = { type: "feedback", action: id, incident, verdict } as const;
      if (!(await submit(call, model, order, { actor: actorOf(call), note: note ?? "" })))
        return queued(call, id);
      const restore = await findAction(call, id);
      return { ...(await stored(call, id)), restore: restore ? publicAction(restore) : null };
    },
  ),
  route(
    {
      method: "delete",
      path,
      teams: true,
      summary: "Undo the verdict on an incident",
      scope: "operate",
      body: z.strictObject({ by }),
      documentation: { answer: feedbackAnswer },
    },
    async (call) => {
      const incident = call.param("id");
      // By the verdict, since its incident may have expired.
      const [standing] = await loadState(call.store.queries, FEEDBACK, {
        open: true,
        having: { incident: [incident] },
      });
      if (!standing) {
        await existingIncident(call);
        throw new Problem(409, `The incident ${quoted(incident)} has no verdict to undo.`);
      }
      const { id, model } = standing;
      assertMayTouch(call.caller, model);
      const order = { type: "feedback", action: id, incident, verdict: null } as const;
      const applied = await submit(call, model, order, { actor: actorOf(call), note: "" });
      return applied ? stored(call, id) : queued(call, id);
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/feedback",
      teams: true,
      summary: "Verdicts on incidents, undone ones too, newest first",
      scope: "read",
      query: filters,
      documentation: { answer: feedbackListAnswer },
    },
    async (call) => {
      const { model, incident, limit, cursor } = call.query;
      const found = await loadState(call.store.queries, FEEDBACK, {
        models: visibleModels(call, model),
        having: { incident: incident === undefined ? undefined : [incident] },
        after: cursor,
        limit: limit + 1,
      });
      return page("feedback", found, limit, publicFeedback);
    },
  ),
];
