import { InputError } from "../common/errors.js";
import { Random } from "../common/random.js";
import { sleepUnlessAborted } from "../common/sleep.js";
import { SECOND, WEEK } from "../common/time.js";
import { FRAUD } from "./models.js";
import type { Narrate } from "./narrate.js";
import { Pods } from "./pods.js";
import { runTogether } from "./run-together.js";
import { PACE } from "./settings.js";
import { type Api, type Conditions, trainingCsv } from "./simulation.js";

const MODEL = `/v1/models/${FRAUD.name}`;
const BASELINE = "simulated-payments.csv";
const TRAINING_ROWS = 8000;

/** These go by the clock: another service's settings may never call for an action. */
const SCENES: { seconds: number; caption: string; conditions: Conditions }[] = [
  { seconds: 60, caption: "Traffic is like the training data.", conditions: {} },
  { seconds: 30, caption: "The feature store loses account ages.", conditions: { broken: true } },
  { seconds: 120, caption: "The feature store is mended.", conditions: {} },
  { seconds: 60, caption: "Payments grow larger and move abroad.", conditions: { drifted: true } },
];

async function uploadBaseline(api: Api): Promise<void> {
  const { baselines } = await api<{ baselines: { source: string }[] }>(`${MODEL}/baselines`);
  if (baselines.some(({ source }) => source !== BASELINE)) {
    throw new InputError(
      'That service already watches a model named "fraud", which simulated traffic would spoil. ' +
        "Use another service, or leave out --url.",
    );
  }
  if (baselines.length > 0) return;
  const query = new URLSearchParams({ name: BASELINE });
  for (const [role, names] of Object.entries(FRAUD.columns)) query.set(role, String(names));
  const span = { start: Date.now() - 2 * WEEK, end: Date.now() };
  const body = trainingCsv(FRAUD, new Random(7), { rows: TRAINING_ROWS, span, conditions: {} });
  await api(`${MODEL}/baseline?${query}`, { method: "PUT", body });
}

async function playScenes(pods: Pods, narrate: Narrate, signal: AbortSignal): Promise<void> {
  for (;;) {
    for (const { seconds, caption, conditions } of SCENES) {
      if (signal.aborted) return;
      narrate(caption);
      pods.conditions = conditions;
      await sleepUnlessAborted(seconds * SECOND, signal);
    }
  }
}

/** Gives a running service the simulated baseline, then its traffic until `stop` aborts. */
export async function feed(api: Api, stop: AbortSignal, narrate: Narrate): Promise<void> {
  await uploadBaseline(api);
  const pods = new Pods(FRAUD, api);
  await runTogether(stop, [
    (signal) => playScenes(pods, narrate, signal),
    (signal) => pods.run(PACE.busy.beat, PACE.busy.backlog, signal),
  ]);
}
