import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { sum } from "../../common/collections.js";
import { InputError } from "../../common/errors.js";
import { plural, quoted } from "../../common/text.js";
import { formatDuration, iso, MINUTE, type Span } from "../../common/time.js";
import { JOBS, type Job, MAX_JOB_WINDOWS, newJob, publicJob } from "../../evaluation/jobs.js";
import { changes, loadState } from "../../store/repos/state.js";
import { by } from "../actor.js";
import { assertWatched } from "../commands.js";
import { time } from "../fields.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";

/** With no job moving for this long, no evaluator is running. */
const PATIENCE = 2 * MINUTE;
const POLL = 200;

const asking = z.strictObject({
  from: time.optional().describe("Without it, the model is evaluated now, and may alert."),
  to: time.optional().describe("Default: now."),
  wait: z.boolean().default(true).describe("With false, the answer is 202 at once."),
  by,
});

function spanOf(
  { body: { from, to }, now, config }: Call<unknown, z.output<typeof asking>>,
  model: string,
): Span | null {
  if (from === undefined && to === undefined) return null;
  if (from === undefined) throw new InputError("Give from as well as to.");
  const span = { start: from, end: Math.min(to ?? now, now) };
  if (span.start >= span.end) throw new InputError("from must be before to, and in the past.");
  const { window } = settingsOf(config, model);
  const windows = Math.ceil((span.end - span.start) / window);
  if (windows <= MAX_JOB_WINDOWS) return span;
  throw new InputError(
    `That is ${plural(windows, "window")} of ${formatDuration(window)}, past the limit of ${MAX_JOB_WINDOWS}. Ask for a shorter range.`,
  );
}

async function stored({ store }: Call<unknown, unknown>, model: string, id: string): Promise<Job> {
  const [job] = await loadState(store.queries, JOBS, { models: [model], id });
  if (!job) throw new Problem(404, `${quoted(model)} has no evaluation ${quoted(id)}.`);
  return job;
}

/** A job may wait behind another model's, so any job's progress counts. */
async function waitFor({ store, response }: Call<unknown, unknown>, { id }: Job): Promise<void> {
  let moved = { to: 0, at: Date.now() };
  while (Date.now() - moved.at < PATIENCE && !response.closed) {
    await sleep(POLL);
    const open = await loadState(store.queries, JOBS, { open: true });
    if (!open.some((job) => job.id === id)) return;
    const to = sum(open.map(({ reached }) => reached));
    if (to !== moved.to) moved = { to, at: Date.now() };
  }
}

export const evaluationRoutes: Route[] = [
  route(
    {
      method: "post",
      path: "/v1/models/:model/evaluate",
      summary: "Evaluate now, or a past range; answers once the verdicts are stored",
      scope: "operate",
      body: asking,
    },
    async (call) => {
      const model = call.param("model");
      await assertWatched(call, model);
      const span = spanOf(call, model);
      const asked = newJob({ model, span, reason: "request" }, randomUUID(), call.now);
      const summary = `Asked for an evaluation${span ? ` of ${iso(span.start)} to ${iso(span.end)}` : ""}`;
      await call.audit.save(changes(JOBS, [asked]), { target: asked.id, summary });
      if (call.body.wait) await waitFor(call, asked);
      const job = await stored(call, model, asked.id);
      if (job.error !== null) throw new Problem(409, `The evaluation failed: ${job.error}`);
      if (JOBS.isOpen(job)) call.response.status(202);
      return publicJob(job);
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/evaluations/:id",
      summary: "How far an evaluation is",
      scope: "read",
    },
    async (call) => publicJob(await stored(call, call.param("model"), call.param("id"))),
  ),
];
