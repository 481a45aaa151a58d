// What happens in one history, and when. Times are minutes from its start.
import { Random } from "../../dist/common/random.js";

/** Nothing happens in the first hours, so that the champion is known. Nothing new happens after `LAST_EVENT`. */
const FIRST_EVENT = 90;
export const LAST_EVENT = 690;

const lasting = (least, most) => (draw) => ({ minutes: draw.between(least, most) });

/** Each kind of event: how many a history may have, and what it needs drawn. */
const KINDS = {
  broken_feed: [2, lasting(15, 150)],
  outage: [2, lasting(5, 120)],
  slowness: [2, lasting(5, 90)],
  drift: [1, lasting(120, 900)],
  loss: [1, lasting(120, 900)],
  unfairness: [1, lasting(30, 900)],
  // A warning that comes and goes before it can fire.
  flicker: [3, () => ({ minutes: 1 })],
  gap: [2, lasting(5, 100)],
  restart: [3, (draw) => ({ minutes: draw.one([0, 0, 3, 20, 130]) })],
  canary: [2, (draw) => ({ flaw: draw.one([null, null, "errors", "latency"]) })],
  deploy: [2, (draw) => ({ flaw: draw.one([null, null, "errors", "latency"]) })],
  revert: [1, () => ({})],
  pause: [1, lasting(10, 120)],
  request: [2, (draw) => ({ wanted: draw.one(["fallback", "restore", "rollback", "retrain"]) })],
  reinstate: [1, () => ({})],
};

export function drawsFrom(seed) {
  const random = new Random(seed);
  const between = (least, most) => least + Math.floor(random.next() * (most - least + 1));
  return { between, one: (list) => list[between(0, list.length - 1)] };
}

function randomEvents(draw) {
  return Object.entries(KINDS)
    .flatMap(([kind, [most, details]]) =>
      Array.from({ length: draw.between(0, most) }, () => ({
        kind,
        at: draw.between(FIRST_EVENT, LAST_EVENT),
        ...details(draw),
      })),
    )
    .sort((a, b) => a.at - b.at);
}

export function randomPlan(seed) {
  const draw = drawsFrom(seed);
  const events = randomEvents(draw);
  const labelled = draw.one([true, false]);
  const schedule = draw.one([{}, {}, { retrain_every: "5h", actions: { retrain: { cooldown: "2h" } } }]);
  const responder = { mode: draw.one(["auto", "auto", "auto", "suggest"]), ...schedule };
  return {
    events,
    labelled,
    responder,
    flawOfRetrained: () => draw.one([null, null, "errors"]),
    answer: ({ type }) => (type === "restore" ? "approve" : draw.one(["approve", "approve", "reject"])),
  };
}
