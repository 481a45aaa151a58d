import { sleepUnlessAborted } from "../common/sleep.js";
import { SECOND } from "../common/time.js";
import type { Narrate } from "./narrate.js";
import { nextVersion } from "./pipeline.js";
import type { Pods } from "./pods.js";
import { type Api, post } from "./simulation.js";

export interface Cast {
  api: Api;
  fraud: Pods;
  deliveryTime: Pods;
  narrate: Narrate;
  /** Whether the fraud model's latest live window was clean. */
  isHealthy(): boolean;
  signal: AbortSignal;
}

/** The story waits on the service and never on the clock, so it holds on a slow machine. */
async function until({ signal }: Cast, holds: () => boolean | Promise<boolean>): Promise<void> {
  while (!signal.aborted && !(await holds())) await sleepUnlessAborted(SECOND / 2, signal);
  signal.throwIfAborted();
}

/** An action that has yet to be checked would be blamed for the next story's trouble. */
async function calm(cast: Cast): Promise<void> {
  const { api, fraud } = cast;
  await until(cast, async () => {
    if (!cast.isHealthy()) return false;
    const { health } = await api<{ health: string }>(`/v1/models/${fraud.model.name}`);
    const { actions } = await api<{ actions: { status: string }[] }>(`/v1/actions?model=${fraud.model.name}`);
    const settled = actions.every(({ status }) => status !== "starting" && status !== "taken");
    return health === "healthy" && settled && (await fraud.route()).versions.length === 1;
  });
}

async function brokenFeed(cast: Cast): Promise<void> {
  const { fraud, narrate } = cast;
  narrate("1 of 3, a broken feed: the feature store starts to lose account ages.");
  fraud.conditions = { broken: true };
  await until(cast, async () => (await fraud.route()).mode === "fallback");
  narrate("The pods have moved to the fallback. Someone mends the feature store.");
  fraud.conditions = {};
  await until(cast, async () => (await fraud.route()).mode === "normal");
}

async function realDrift(cast: Cast): Promise<void> {
  const { fraud, narrate } = cast;
  const champion = async (): Promise<string | undefined> => (await fraud.route()).versions[0]?.version;
  const outdated = await champion();
  narrate("2 of 3, real drift: payments grow larger and move abroad, for good.");
  fraud.conditions = { drifted: true };
  await until(cast, async () => (await champion()) !== outdated);
}

async function badCanary(cast: Cast): Promise<void> {
  const { api, fraud, narrate } = cast;
  const [version, releases] = [await nextVersion(api, fraud), `/v1/models/${fraud.model.name}/releases`];
  narrate(`3 of 3, a bad canary: version ${version} is released, and is 60% slower.`);
  fraud.conditions = { ...fraud.conditions, slowness: new Map([[version, 1.6]]) };
  await post(api, releases, { version, stage: "canary", by: "ci", lineage: { owner: "payments" } });
  await until(
    cast,
    async () => (await api<{ stage: string }>(`${releases}/${version}`)).stage === "rolled_back",
  );
}

/** Plays the three stories, each from a healthy start, and leaves the visitor a decision to take. */
export async function playScenarios(cast: Cast): Promise<void> {
  for (const story of [brokenFeed, realDrift, badCanary]) {
    await calm(cast);
    await story(cast);
  }
  await calm(cast);
  cast.narrate("That is all three, and nobody was asked. Traffic goes on.");
  cast.narrate("Now delivery-time gets its distances in metres. Its responder only suggests: you decide.");
  cast.deliveryTime.conditions = { broken: true };
  await until(cast, async () => (await cast.deliveryTime.route()).mode === "fallback");
  cast.narrate("delivery-time is on its fallback. Someone mends the distances.");
  cast.deliveryTime.conditions = {};
}
