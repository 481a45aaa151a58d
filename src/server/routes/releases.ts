import { z } from "zod";
import { settingsOf } from "../../baselines/baselines.js";
import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { DAY, type Span, WEEK } from "../../common/time.js";
import { loadDeployment } from "../../evaluation/responder-state.js";
import { LIMITS } from "../../ingest/limits.js";
import { CHOSEN_STAGES, LINEAGE, publicRelease, RELEASES, type Release } from "../../releases/release.js";
import { ACTIONS } from "../../responder/actions/action.js";
import { INCIDENTS } from "../../responder/incidents/incident.js";
import { scorecard } from "../../responder/scorecard.js";
import { compareShadow } from "../../store/repos/shadow.js";
import { loadState } from "../../store/repos/state.js";
import { liveRowsByVersion } from "../../store/repos/trials.js";
import { actorOf, by } from "../actor.js";
import { assertWatched, submit } from "../commands.js";
import { time } from "../fields.js";
import { page, paging } from "../paging.js";
import { Problem } from "../problem.js";
import { type Call, type Route, route } from "../route.js";

const fact = (meaning: string) => z.string().trim().min(1).max(500).optional().describe(meaning);

const registration = z.strictObject({
  by,
  version: z.union([z.string().min(1).max(LIMITS.nameLength), z.int()]),
  stage: z.enum(CHOSEN_STAGES).optional().describe("Default: registered, or where it already is."),
  lineage: z
    .strictObject({
      data_hash: fact("Identifies the training data."),
      commit: fact("Of the training code."),
      run: fact("The training run's id or URL."),
      owner: fact("Who answers for it."),
    })
    .default({}),
});

const reinstatement = z.strictObject({
  by,
  reason: z.string().trim().max(1000).default("").describe("Why, for the release's history."),
});

const period = (usual: string) =>
  z.object({
    from: time.optional().describe(`Default: ${usual} before \`to\`.`),
    to: time.optional().describe("Default: now."),
  });

function spanOf({ query, now }: Call<z.output<ReturnType<typeof period>>, unknown>, usual: number): Span {
  const end = Math.min(query.to ?? now, now);
  const start = query.from ?? Math.max(0, end - usual);
  if (start >= end) throw new InputError("from must be before to, and in the past.");
  return { start, end };
}

async function findRelease(
  { store, param }: Call<unknown, unknown>,
  version: string,
): Promise<Release | undefined> {
  const filter = { models: [param("model")], having: { version: [version] } };
  return (await loadState(store.queries, RELEASES, filter))[0];
}

function shown({ config }: Call<unknown, unknown>, release: Release): Record<string, unknown> {
  return publicRelease(release, settingsOf(config, release.model).canary.steps.length);
}

async function register(call: Call<unknown, z.output<typeof registration>>): Promise<object> {
  const { stage = null, lineage } = call.body;
  const [model, version] = [call.param("model"), String(call.body.version)];
  await assertWatched(call, model);
  const known = await findRelease(call, version);
  for (const key of LINEAGE) {
    const before = known?.lineage[key];
    if (key !== "owner" && before !== undefined && (lineage[key] ?? before) !== before)
      throw new Problem(
        409,
        `Version ${version} has the ${key} ${quoted(before)}. Another model needs another version.`,
      );
  }
  const order = { type: "release", action: "", version, stage, lineage } as const;
  const applied = await submit(call, model, order, { actor: actorOf(call), note: "" });
  const release = applied ? await findRelease(call, version) : undefined;
  if (!release) {
    call.response.status(202);
    return { model, version, status: "queued" };
  }
  if (stage !== null && release.stage !== stage)
    throw new Problem(409, release.history.at(-1)?.text ?? "", { release: shown(call, release) });
  call.response.status(known ? 200 : 201);
  return shown(call, release);
}

async function reinstate(call: Call<unknown, z.output<typeof reinstatement>>): Promise<object> {
  const [model, version] = [call.param("model"), call.param("version")];
  await assertWatched(call, model);
  const { rolled_back } = await loadDeployment(call.store.queries, model);
  if (!rolled_back.includes(version)) {
    const others =
      rolled_back.length > 0 ? `These are: ${rolled_back.map(quoted).join(", ")}.` : "No version is.";
    throw new Problem(409, `Version ${quoted(version)} of ${quoted(model)} is not rolled back. ${others}`);
  }
  const order = { type: "reinstate", action: "", version } as const;
  const applied = await submit(call, model, order, { actor: actorOf(call), note: call.body.reason });
  const release = applied ? await findRelease(call, version) : undefined;
  if (release) return shown(call, release);
  call.response.status(202);
  return { model, version, status: "queued" };
}

const path = "/v1/models/:model/releases";

export const releaseRoutes: Route[] = [
  route(
    {
      method: "post",
      path,
      summary: "Register a version, or set its stage",
      scope: "operate",
      body: registration,
    },
    register,
  ),
  route(
    {
      method: "post",
      path: `${path}/:version/reinstate`,
      summary: "Let a version that was rolled back serve again",
      scope: "operate",
      body: reinstatement,
    },
    reinstate,
  ),
  route(
    {
      method: "get",
      path,
      summary: "A model's releases, newest first",
      scope: "read",
      query: z.object(paging),
    },
    async (call) => {
      const { limit, cursor } = call.query;
      await assertWatched(call, call.param("model"));
      const filter = { models: [call.param("model")], after: cursor, limit: limit + 1 };
      const releases = await loadState(call.store.queries, RELEASES, filter);
      return page("releases", releases, limit, (release) => shown(call, release));
    },
  ),
  route(
    {
      method: "get",
      path: `${path}/:version`,
      scope: "read",
      query: period("a week"),
      summary: "One release, with its shadow traffic set against the champion's",
    },
    async (call) => {
      const [model, candidate, database] = [call.param("model"), call.param("version"), call.store.queries];
      const release = await findRelease(call, candidate);
      if (!release)
        throw new Problem(404, `No version ${quoted(candidate)} of ${quoted(model)} is registered.`);
      const span = spanOf(call, WEEK);
      const { champion, previous } = await loadDeployment(database, model);
      const against = champion === candidate ? previous : champion;
      const shadow = await compareShadow(database, { model, candidate, champion: against ?? "" }, span);
      return { ...shown(call, release), shadow: shadow && { against, ...shadow } };
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/scorecard",
      scope: "read",
      query: period("30 days"),
      summary: "Availability, incidents, responses and releases over a period",
    },
    async (call) => {
      const [model, database] = [call.param("model"), call.store.queries];
      await assertWatched(call, model);
      const span = spanOf(call, 30 * DAY);
      const filter = { models: [model] };
      const records = {
        incidents: await loadState(database, INCIDENTS, filter),
        actions: await loadState(database, ACTIONS, filter),
        releases: await loadState(database, RELEASES, filter),
        deployment: await loadDeployment(database, model),
        fallbackVersion: settingsOf(call.config, model).responder.fallback_version,
        traffic: await liveRowsByVersion(database, model, span),
      };
      return { model, ...scorecard(records, span) };
    },
  ),
];
