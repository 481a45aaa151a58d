// Runs seeded histories through the responder, and prints the invariants that any of them broke.
import { parseArgs } from "node:util";
import { groupBy } from "../../dist/common/collections.js";
import { iso, MINUTE } from "../../dist/common/time.js";
import { randomPlan } from "./events.mjs";
import { runHistory } from "./history.mjs";

const { values: options } = parseArgs({
  options: {
    histories: { type: "string", default: "10000" },
    first: { type: "string", default: "1" },
    // Prints one seed's events and incidents instead.
    show: { type: "string" },
  },
});

function show(seed) {
  const { history, violations } = runHistory(randomPlan(seed));
  const start = history.pods.batches[0].at;
  const { incidents, actions } = history.service.responder;
  const lines = [
    ...history.events.map(({ at, ...event }) => [start + at * MINUTE, JSON.stringify(event)]),
    ...incidents.flatMap(({ timeline }, index) =>
      timeline.map(({ at, text }) => [at, `  ${index}: ${text}`]),
    ),
    ...actions
      .filter(({ incident }) => !incident)
      .map((each) => [each.created_at, `  ${each.type} ${each.status}`]),
  ];
  for (const [at, text] of lines.sort(([a], [b]) => a - b)) console.log(iso(at), text);
  console.log(violations);
}

function summarise(seeds) {
  const results = seeds.map((seed) => {
    const { history, ...result } = runHistory(randomPlan(seed));
    return { seed, ...result };
  });
  const broken = results.flatMap(({ seed, violations }) =>
    Object.keys(violations).map((name) => ({ seed, name })),
  );
  const spread = (key) => {
    const sorted = results.flatMap((each) => each[key]).sort((a, b) => a - b);
    return `${sorted.length}, median ${sorted[sorted.length >> 1] / MINUTE} minutes, longest ${sorted.at(-1) / MINUTE}`;
  };
  const actions = groupBy(
    results.flatMap((each) => each.actions),
    (type) => type,
  );
  console.log(`Histories: ${results.length}`);
  console.log(`Actions: ${[...actions].map(([type, all]) => `${all.length} ${type}`).join(", ")}`);
  console.log(`Serious alerts answered: ${spread("answers")}`);
  console.log(`Fallbacks ended, after their causes: ${spread("recoveries")}`);
  const rollbacks = results.flatMap((each) => each.rollbacks);
  console.log(
    `Champions rolled back: ${rollbacks.length}, of which sound: ${rollbacks.filter(Boolean).length}`,
  );
  console.log(`Histories that broke an invariant: ${new Set(broken.map(({ seed }) => seed)).size}`);
  for (const [name, all] of groupBy(broken, (each) => each.name))
    console.log(`  ${name}: ${all.length}, with seeds ${all.slice(0, 10).map(({ seed }) => seed)}`);
  process.exitCode = broken.length > 0 ? 1 : 0;
}

if (options.show) show(Number(options.show));
else
  summarise(Array.from({ length: Number(options.histories) }, (_, index) => Number(options.first) + index));
