import { z } from "zod";
import { settingsOf } from "../baselines/baselines.js";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import { iso } from "../common/time.js";
import { metricSchema } from "../config/metrics.js";
import { stratumLength } from "../evaluation/canary-evidence.js";
import { loadDeployment } from "../evaluation/responder-state.js";
import { chooseMetric, measureOf } from "../releases/ab-metric.js";
import { type AbTestResult, judgeAbTest } from "../releases/ab-test.js";
import { RELEASES } from "../releases/release.js";
import { brokenSpanOf, INCIDENTS } from "../responder/incidents/incident.js";
import { storedTimeline } from "../runtime/stored-timeline.js";
import { loadState } from "../store/repos/state.js";
import { firstEvents, loggedMetrics, measureTrial } from "../store/repos/trials.js";
import type { Measure } from "../summary/ab-test.js";
import type { Task } from "../summary/task.js";
import { assertWatched } from "./commands.js";
import { time } from "./fields.js";
import { Problem } from "./problem.js";
import type { Call } from "./route.js";

export const abTestQuery = z.strictObject({
  metric: z
    .string({ error: "is required, once" })
    .min(1)
    .describe("accuracy, log_loss, mae, mse, error_rate, latency, or a name in the events' `metrics`."),
  against: z.string().min(1).optional().describe("The version to compare with. Default: the champion."),
  direction: metricSchema.shape.direction
    .optional()
    .describe("For an event's own metric. Default: as configured."),
  significance: z.coerce
    .number()
    .min(1e-9)
    .max(0.5)
    .default(0.05)
    .describe("The most that the chance of a false winner may be, over all looks."),
  from: time.optional().describe("Default: when both versions had sent events."),
  to: time.optional().describe("Default: now, less the model's delay."),
});

type AbCall = Call<z.output<typeof abTestQuery>, unknown>;

async function championFor({ store, param, query }: AbCall): Promise<string> {
  const challenger = param("version");
  const { champion, previous } = await loadDeployment(store.queries, param("model"));
  // A challenger with most of the traffic has already been taken for the champion.
  const against = query.against ?? (challenger === champion ? previous : champion);
  if (against === null)
    throw new InputError(
      `No other version is known to compare ${quoted(challenger)} with. Name one with "against".`,
    );
  if (against === challenger)
    throw new InputError(`Version ${quoted(challenger)} cannot be compared with itself.`);
  return against;
}

/** Looks up when a version first sent an event. One that is only registered has sent none yet. */
async function arrivalsOf({ store, param }: AbCall): Promise<(version: string) => number | undefined> {
  const model = param("model");
  const first = await firstEvents(store.queries, model);
  const releases = await loadState(store.queries, RELEASES, { models: [model] });
  return (version) => {
    if (first.has(version) || releases.some((each) => each.version === version)) return first.get(version);
    throw new Problem(
      404,
      `No version ${quoted(version)} of ${quoted(model)} is registered or has sent events.`,
    );
  };
}

function assertFits({ kind }: Measure, task: Task | undefined): void {
  if (task?.kind === "regression" && (kind === "accuracy" || kind === "log_loss"))
    throw new InputError(`${kind} is for classifiers, and this model is a regression. Use mae or mse.`);
  if (task && task.kind !== "regression" && task.kind !== "none" && (kind === "mae" || kind === "mse"))
    throw new InputError(
      `${kind} is for regressions, and this model is a classifier. Use accuracy or log_loss.`,
    );
}

/** Gathers what two versions served side by side, and judges it. */
export async function answerAbTest(call: AbCall): Promise<AbTestResult & { from: string; to: string }> {
  const { query, param } = call;
  const [model, challenger, database] = [param("model"), param("version"), call.store.queries];
  await assertWatched(call, model);
  const settings = settingsOf(call.config, model);
  const end = Math.min(query.to ?? call.now - settings.delay, call.now);
  if (query.from !== undefined && query.from >= end)
    throw new InputError("from must be before to, and in the past.");

  const arrivalOf = await arrivalsOf(call);
  const arrival = arrivalOf(challenger);
  const champion = await championFor(call);
  const both = Math.max(arrival ?? end, arrivalOf(champion) ?? end);
  const slice = stratumLength(settings);
  // The start never slides, since the interval holds only for rows that accumulate.
  const start = query.from ?? Math.min(end, both - (both % slice));

  const logged = measureOf(query.metric).kind === "own" ? await loggedMetrics(database, model) : [];
  const metric = chooseMetric(query, settings.metrics, logged);
  const timeline = await storedTimeline(database, call.baselines, model);
  const task = (await timeline.outcomesOf(champion, { start: end, end }, settings))?.baseline.plan.task;
  assertFits(metric.measure, task);

  const incidents = await loadState(database, INCIDENTS, { models: [model] });
  // Rows that one of the two broke by itself are evidence against it.
  const exclude = incidents.flatMap((incident) =>
    incident.culprit === challenger || incident.culprit === champion ? [] : (brokenSpanOf(incident) ?? []),
  );
  const rows = { model, candidate: challenger, champion, starts: [start], end, slice, exclude, task };
  const strata = await measureTrial(database, rows, metric.measure);
  const verdict = judgeAbTest(strata, { challenger, champion, metric, significance: query.significance });
  return { ...verdict, from: iso(start), to: iso(end) };
}
