import { publicAlert, worstAlertsFirst } from "../../alerting/alert.js";
import { settingsOf } from "../../baselines/baselines.js";
import { baselinesInForce } from "../../baselines/promoted.js";
import { quoted } from "../../common/text.js";
import { iso, isoOrNull } from "../../common/time.js";
import type { ModelConfig } from "../../config/model.js";
import { isBatch, nextRun } from "../../evaluation/runs.js";
import { countPredictions } from "../../store/repos/events.js";
import { type ModelOverview, readFleet } from "../../views/fleet.js";
import { mayTouch } from "../access.js";
import { modelAnswer, modelsAnswer } from "../answers.js";
import { Problem } from "../problem.js";
import { type Call, type Context, type Route, route } from "../route.js";
import { publicBaseline } from "./baselines.js";

/** Why a model is not being judged, and what to do about it. */
export function noteOn(
  { model, configured, baselines, progress, lastSeen }: ModelOverview,
  context: Context,
): string | null {
  const problem = context.baselineProblems.get(model);
  // An upload has taken the place of the file that could not be read.
  if (problem && baselines[0]?.origin !== "api") return problem;
  if (baselines.length === 0) {
    const lacks = configured ? "no baseline" : "no config and no baseline";
    return `This model has ${lacks}. Its events are kept; register a baseline to have their drift judged.`;
  }
  if (progress?.error) return `The latest evaluation failed: ${progress.error}`;
  return lastSeen === null ? "No predictions have arrived yet." : null;
}

/** When a batch model's next run is due; null for any other model. */
export function nextRunOf(settings: ModelConfig, now: number): string | null {
  return isBatch(settings) ? iso(nextRun(settings, now).due) : null;
}

async function describeModels(
  context: Call<unknown, unknown>,
  now: number,
  only?: string,
): Promise<object[]> {
  const all = await readFleet(context.store.queries, context.config, now, only);
  const fleet = all.filter(({ model }) => mayTouch(context.caller, model));
  const counts = await countPredictions(
    context.store.queries,
    fleet.map(({ model }) => model),
  );
  const inForce = await Promise.all(
    fleet.map(({ model, baselines }) => baselinesInForce(context.store.queries, model, baselines)),
  );
  return fleet.map((status, index) => {
    const { model, health, configured, progress, findings } = status;
    const baseline = inForce[index]?.("") ?? status.baselines[0];
    return {
      model,
      health,
      configured,
      note: noteOn(status, context),
      calibration: progress?.calibration ?? null,
      baseline: baseline ? publicBaseline(baseline) : null,
      predictions: counts.get(model) ?? 0,
      last_prediction_at: isoOrNull(status.lastSeen),
      next_run_at: nextRunOf(settingsOf(context.config, model), now),
      window: progress ? { start: iso(progress.window.start), end: iso(progress.window.end) } : null,
      alerts: worstAlertsFirst(status.alerts).map(publicAlert),
      findings,
    };
  });
}

export const modelRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/models",
      teams: true,
      summary: "Every model, worst first",
      scope: "read",
      documentation: { answer: modelsAnswer },
    },
    async (call) => ({
      models: await describeModels(call, call.now),
    }),
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model",
      summary: "One model",
      scope: "read",
      documentation: { answer: modelAnswer },
    },
    async (call) => {
      const [model] = await describeModels(call, call.now, call.param("model"));
      if (!model)
        throw new Problem(404, `No model ${quoted(call.param("model"))} is configured or has sent events.`);
      return model;
    },
  ),
];
