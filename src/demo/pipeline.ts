import { Random } from "../common/random.js";
import { sleepUnlessAborted } from "../common/sleep.js";
import { SECOND, WEEK } from "../common/time.js";
import type { Narrate } from "./narrate.js";
import type { Pods } from "./pods.js";
import { type Api, post, trainingCsv } from "./simulation.js";

/** What the pipeline reads of the webhook's `data`. */
export interface RetrainRequest {
  id: string;
  links: { outcome: string };
}

const TRAINING_ROWS = 6000;

export async function nextVersion(api: Api, { model }: Pods): Promise<string> {
  const { releases } = await api<{ releases: { version: string }[] }>(`/v1/models/${model.name}/releases`);
  const known = [model.firstVersion, ...releases.map(({ version }) => version)].map(Number);
  return String(Math.max(...known.filter(Number.isInteger)) + 1);
}

/** Stands in for training: the new version's baseline is a sample of the world as it now is. */
async function train(api: Api, pods: Pods, { links }: RetrainRequest): Promise<string> {
  const [version, now] = [await nextVersion(api, pods), Date.now()];
  const sample = { rows: TRAINING_ROWS, span: { start: now - WEEK, end: now }, conditions: pods.conditions };
  const query = new URLSearchParams({ version, name: `retrained-${version}.csv` });
  const body = trainingCsv(pods.model, new Random(Number(version)), sample);
  await api(`/v1/models/${pods.model.name}/baseline?${query}`, { method: "PUT", body });
  await post(api, links.outcome, { status: "succeeded", version });
  return version;
}

/** Answers each retrain, the responder's or a person's, until `signal` aborts. */
export async function runPipeline(
  api: Api,
  pods: Pods,
  requests: ReadonlyMap<string, RetrainRequest>,
  narrate: Narrate,
  signal: AbortSignal,
): Promise<void> {
  for (let answered = 0; !signal.aborted; await sleepUnlessAborted(SECOND / 4, signal)) {
    const request = [...requests.values()][answered];
    if (!request) continue;
    answered++;
    narrate(
      `The pipeline has trained version ${await train(api, pods, request)}, and uploaded its baseline.`,
    );
  }
}
