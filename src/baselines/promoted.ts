import { loadDeployment } from "../evaluation/responder-state.js";
import { RELEASES } from "../releases/release.js";
import { ageOf } from "../responder/deployment.js";
import type { Database } from "../store/db/database.js";
import type { Baseline } from "../store/repos/baselines.js";
import { loadState } from "../store/repos/state.js";
import { baselineFor } from "./baselines.js";

/**
 * Gives each version's baseline. Once a release is champion, its own stands in for the model's, until a
 * newer one is registered for the model. Versions that served before it keep what they had.
 */
export async function baselinesInForce(
  database: Database,
  model: string,
  registered: readonly Baseline[],
): Promise<(version: string) => Baseline | undefined> {
  const usual = (version: string): Baseline | undefined => baselineFor(registered, version);
  if (registered.every(({ version }) => version === "")) return usual;
  const [release] = await loadState(database, RELEASES, { models: [model], having: { stage: ["champion"] } });
  const promoted = registered.find(({ version }) => version === release?.version);
  if (!release || !promoted) return usual;
  const crowned = release.history[release.history.findLastIndex(({ stage }) => stage !== "champion") + 1];
  if ((usual("")?.registered_at ?? 0) > Math.max(crowned?.at ?? 0, promoted.registered_at)) return usual;
  const deployment = await loadDeployment(database, model);
  return (version) => {
    const age = ageOf(deployment, version);
    const older = age !== -1 && (age < ageOf(deployment, release.version) || version === deployment.previous);
    return older || usual(version)?.version ? usual(version) : promoted;
  };
}
