// Turns real rows, shuffled, into hourly traffic that wobbles or follows a cycle.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../dist/common/random.js";
import { halves } from "./datasets.mjs";
import { FAULTS } from "./faults.mjs";
import { tiltedDraws, tiltFor } from "./tilt.mjs";

const HOUR = 3_600_000;
const MONDAY = Date.parse("2026-03-02T00:00:00Z");
const BASELINE_HOURS = 168;
/** In deviations of a column: each window's random tilt, and the height of the daily cycle. */
const WOBBLE = 0.05;
const CYCLE = 0.6;
const ERROR_RATE = 0.001;
export const HEALTHY_LEAD = 8;
const FAULTY = 5;

const swing = (hour) => Math.sin((2 * Math.PI * hour) / 24);

function served(cells, time, load, random) {
  const latency = Math.exp(random.normal(3.5 + 0.1 * load, 0.4));
  return { cells: [...cells], time, latency, error: random.next() < ERROR_RATE, version: 1 };
}

function hourOf(pool, hour, size, { pattern, numbers, cyclic, moved = [] }, random) {
  const load = pattern === "cycle" ? swing(hour) : 0;
  const wobbles =
    pattern === "steady" ? [] : numbers.slice(0, 4).map((column) => [column, random.normal(0, WOBBLE)]);
  const draw = tiltedDraws(pool, [...wobbles, ...moved, [cyclic, CYCLE * load]], random);
  const count = Math.round(size * (1 + 0.4 * load) * (pattern === "steady" ? 1 : random.normal(1, 0.05)));
  return Array.from({ length: count }, (_, row) =>
    served(draw(), MONDAY + (hour + (row + 0.5) / count) * HOUR, load, random),
  );
}

function writeCsv(path, header, rows) {
  const cell = (value) => (typeof value === "string" && /[",]/.test(value) ? JSON.stringify(value) : value);
  const lines = rows.map(({ cells, time, latency, error, version }) =>
    [
      ...cells.map(cell),
      time ? new Date(time).toISOString() : "",
      latency.toFixed(1),
      Number(error),
      version,
    ].join(),
  );
  writeFileSync(path, [[...header, "ts", "latency_ms", "error", "version"].join(), ...lines, ""].join("\n"));
  return path;
}

/**
 * Writes a scenario's two files, or gives undefined if its fault cannot happen to the data set.
 * Only a cycle's baseline has timestamps: otherwise it is a plain training file.
 */
export function writeScenario(dataset, scenario, folder) {
  const random = new Random(scenario.seed);
  const { baseline, traffic } = halves(dataset.rows, random);
  const fault = FAULTS[scenario.fault]?.make(dataset, random);
  if (scenario.fault && !fault) return undefined;
  const numbers = dataset.features.filter(({ numeric, distinct }) => numeric && distinct >= 10);
  const cyclic = numbers.find(({ name }) => name === fault?.subject) ?? random.pick(numbers);
  const world = { pattern: scenario.pattern, numbers, cyclic };

  const perHour = Math.max(100, Math.floor(baseline.length / BASELINE_HOURS));
  const training =
    scenario.pattern === "cycle"
      ? Array.from({ length: BASELINE_HOURS }, (_, hour) =>
          hourOf(baseline, hour, perHour, world, random),
        ).flat()
      : baseline.map((cells) => served(cells, 0, 0, random));
  const moved = fault?.shifted ? [[fault.shifted, tiltFor(traffic, fault.shifted, 1 / 2)]] : [];
  const first = BASELINE_HOURS + Math.floor(random.next() * 24);
  const windows = Array.from({ length: fault ? HEALTHY_LEAD + FAULTY : scenario.windows }, (_, index) =>
    hourOf(traffic, first + index, scenario.rows, index < HEALTHY_LEAD ? world : { ...world, moved }, random),
  );
  if (fault?.spoil) for (const row of windows.slice(HEALTHY_LEAD).flat()) fault.spoil(row);
  return {
    reference: writeCsv(join(folder, "reference.csv"), dataset.header, training),
    current: writeCsv(join(folder, "log.csv"), dataset.header, windows.flat()),
    target: fault && { subject: fault.subject, detector: fault.detector },
  };
}
