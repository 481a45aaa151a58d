import { setTimeout as sleep } from "node:timers/promises";
import type { Random } from "../common/random.js";
import { iso, SECOND } from "../common/time.js";
import { type Conditions, simulatePayment } from "./fraud-model.js";

interface Scene {
  seconds: number;
  caption: string;
  conditions: Conditions;
}

const SCENES: Scene[] = [
  { seconds: 8, caption: "Traffic is like the training data.", conditions: {} },
  { seconds: 20, caption: "Payments grow larger and move abroad.", conditions: { drifted: true } },
  { seconds: 20, caption: "Traffic returns to normal.", conditions: {} },
];

const BEAT = SECOND / 4;
const EVENTS_PER_BEAT = 100;

/** Calls a service's API and gives its JSON, or throws. */
export type Api = <Answer>(path: string, request?: RequestInit) => Promise<Answer>;

async function post(api: Api, random: Random, conditions: Conditions): Promise<void> {
  const now = Date.now();
  const events = Array.from({ length: EVENTS_PER_BEAT }, () => ({
    model: "fraud",
    version: "7",
    timestamp: iso(now - Math.floor(random.next() * BEAT)),
    ...simulatePayment(random, conditions),
  }));
  await api("/v1/predictions", { method: "POST", body: JSON.stringify(events) });
}

/** Sends the scenes' traffic to a service, over and over, until `signal` aborts. */
export async function play(
  api: Api,
  random: Random,
  signal: AbortSignal,
  say: (caption: string) => void,
): Promise<void> {
  while (!signal.aborted) {
    for (const { seconds, caption, conditions } of SCENES) {
      if (!signal.aborted) say(caption);
      for (const end = Date.now() + seconds * SECOND; Date.now() < end && !signal.aborted; ) {
        await Promise.all([post(api, random, conditions), sleep(BEAT)]);
      }
    }
  }
}
