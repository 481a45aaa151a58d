import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { judgeRollout, type RolloutJudgement } from "../../evaluation/canary-evidence.js";
import type { TrialResult } from "../../releases/judge.js";
import { storedTimeline } from "../../runtime/stored-timeline.js";
import { abTestQuery, answerAbTest } from "../ab-test.js";
import { assertWatched } from "../commands.js";
import { Problem } from "../problem.js";
import { type Call, checked, type Route, route } from "../route.js";

const against = z.string().min(1).optional().describe("The version to compare with. Default: the champion.");

const flaggerBody = z.looseObject({
  metadata: z
    .looseObject({
      version: z.string().min(1).optional().describe("Default: the newest of those sharing the traffic."),
      against,
    })
    .nullish(),
});

const hookName = z.enum(["rollout", "confirm-promotion", "rollback"]);

/**
 * Flagger reads only the status. A failing `rollout` hook counts towards a rollback, so doubt passes it;
 * a failing `confirm-promotion` only waits; and a `rollback` hook rolls back by succeeding.
 */
const SUCCEEDS_ON: Record<z.output<typeof hookName>, TrialResult[]> = {
  rollout: ["pass", "inconclusive"],
  "confirm-promotion": ["pass"],
  rollback: ["fail"],
};

async function verdictOn(
  call: Call<unknown, unknown>,
  asked: Parameters<typeof judgeRollout>[1],
): Promise<RolloutJudgement> {
  const [model, database] = [call.param("model"), call.store.queries];
  await assertWatched(call, model);
  const settings = settingsOf(call.config, model);
  const timeline = await storedTimeline(database, call.baselines, model);
  return judgeRollout({ database, timeline, model, settings, end: call.now - settings.delay }, asked);
}

export const verdictRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/models/:model/releases/:version/verdict",
      scope: "read",
      summary: "A version against the champion, for Argo Rollouts: 200 whatever the verdict",
      query: z.object({ against }),
    },
    (call) => verdictOn(call, { version: call.param("version"), against: call.query.against }),
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/releases/:version/ab-test",
      summary: "Whether a version is better than the champion on one metric, and by how much",
      scope: "read",
      query: abTestQuery,
    },
    answerAbTest,
  ),
  route(
    {
      method: "post",
      path: "/v1/models/:model/flagger/:hook",
      scope: "read",
      body: flaggerBody,
      summary: "The verdict as a status, for Flagger's rollout, confirm-promotion and rollback hooks",
    },
    async (call) => {
      const hook = checked(hookName, call.param("hook"), "hook");
      const found = await verdictOn(call, call.body.metadata ?? {});
      if (SUCCEEDS_ON[hook].includes(found.verdict)) return found;
      throw new Problem(409, found.reason, { verdict: found.verdict, version: found.version });
    },
  ),
];
