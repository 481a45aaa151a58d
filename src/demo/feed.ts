import { InputError } from "../common/errors.js";
import { Random } from "../common/random.js";
import { TRAINING_ROWS, trainingCsv } from "./fraud-model.js";
import { type Api, play } from "./play.js";

const MODEL = "/v1/models/fraud";
const BASELINE = {
  name: "simulated-payments.csv",
  prediction: "prediction",
  score: "score",
  latency: "latency_ms",
};

/** Gives a running service the simulated baseline, then its traffic until `signal` aborts. */
export async function feed(api: Api, signal: AbortSignal, say: (caption: string) => void): Promise<void> {
  const { baselines } = await api<{ baselines: { source: string }[] }>(`${MODEL}/baselines`);
  if (baselines.some(({ source }) => source !== BASELINE.name)) {
    throw new InputError(
      'That service already watches a model named "fraud", which simulated traffic would spoil. ' +
        "Use another service, or leave out --url.",
    );
  }
  const random = new Random(7);
  const body = trainingCsv(random, TRAINING_ROWS);
  if (baselines.length === 0)
    await api(`${MODEL}/baseline?${new URLSearchParams(BASELINE)}`, { method: "PUT", body });
  await play(api, random, signal, say);
}
