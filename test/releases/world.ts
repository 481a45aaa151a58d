import { Random } from "../../src/common/random.js";
import { simulate } from "../support/responder.js";

export const CHAMPION = { accuracy: 0.85, errors: 0.002, latency: 40 };

function coins(random, count, chance) {
  let sum = 0;
  for (let row = 0; row < count; row++) if (random.next() < chance) sum++;
  return { count, sum, squares: sum };
}

function logTimes(random, count, typical) {
  const sum = random.normal(Math.log1p(typical), 0.5 / Math.sqrt(count)) * count;
  return { count, sum, squares: sum ** 2 / count + 0.25 * (count - 1) };
}

export const noCounts = () => ({
  rows: [],
  errors: [],
  latency: [],
  metrics: new Map(),
  answers: { metric: "accuracy", strata: [] },
});

/** Adds a stratum of `rows` requests, split by `weight`. An accuracy of null means no labels. */
export function serve(random, counts, { rows, weight, step = 0 }, canary, champion = CHAMPION) {
  const share = Math.max(1, coins(random, rows, weight).sum);
  const both = (draw, metric) => [
    draw(random, share, canary[metric]),
    draw(random, rows - share, champion[metric]),
  ];
  counts.rows[step] = (counts.rows[step] ?? 0) + share;
  counts.errors.push(both(coins, "errors"));
  counts.latency.push(both(logTimes, "latency"));
  if (canary.accuracy !== null) counts.answers.strata.push(both(coins, "accuracy"));
}

/** The real responder with version 7 as champion. Pods follow the route, and a canary serves as `world.quality` says. */
export function releasing(responder = {}, canary = {}) {
  const steps = [0.1, 0.5].map((weight) => ({ weight, duration: "3m", min_rows: 200 }));
  const world = simulate(responder, { canary: { steps, timeout: "30m", ...canary } }).run(5, { 7: "well" });
  const random = new Random(3);
  const trials = new Map();
  const releases = () => world.state.responder.releases;
  return Object.assign(world, {
    quality: CHAMPION,
    release: (version) => releases().find((each) => each.version === version),
    register: (version, stage = "canary") => world.tell({ type: "release", version, stage, lineage: {} }),
    weights: () => Object.fromEntries(world.route.versions.map(({ version, weight }) => [version, weight])),
    retrained(version) {
      const { id } = world.actions.findLast(({ type, started_at }) => type === "retrain" && started_at);
      return world.tell({ type: "report", action: id, ok: true, version });
    },
    evidence() {
      const running = releases().find(({ stage }) => stage === "canary");
      if (!running) return undefined;
      const { starts, weight } = running.trial;
      const counts = trials.get(starts[0]) ?? noCounts();
      trials.set(starts[0], counts);
      serve(
        random,
        counts,
        { rows: 4000, weight, step: starts.length - 1 },
        { ...CHAMPION, ...world.quality },
      );
      return { version: running.version, starts, counts };
    },
  });
}
