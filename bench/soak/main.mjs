// Sends the same events through Kafka and HTTP twice, calmly and among faults, and checks that nothing differs.
// Usage: npm run bench:soak -- [--events 10000000] [--faults 100] [--seed 1] [--without KIND]
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Random } from "../../dist/common/random.js";
import { floorTo, HOUR } from "../../dist/common/time.js";
import { createBroker, missingTools } from "../../scripts/kafka/broker.mjs";
import { CHECKS, thirdsOf } from "./checks.mjs";
import { enterMountNamespace, mountDisk } from "./disk.mjs";
import { BATCH } from "./events.mjs";
import { drawFaults, FAULTS } from "./faults.mjs";
import { run } from "./run.mjs";

const MOST_LINES = 20;

function refuse(text) {
  console.error(text);
  process.exit(2);
}

function planOf(args) {
  const number = (value) => ({ type: "string", default: String(value) });
  const without = { type: "string", multiple: true, default: [] };
  const options = { events: number(1e7), faults: number(100), seed: number(1), without };
  const { values } = parseArgs({ args, options });
  const [events, faults, seed] = ["events", "faults", "seed"].map((name) => {
    const value = Number(values[name]);
    return Number.isInteger(value) && value > 0 ? value : refuse(`--${name} takes a whole number above 0.`);
  });
  if (events < 2 * BATCH * faults) refuse(`Each fault needs ${2 * BATCH} events to fall among.`);
  const all = Object.keys(FAULTS);
  const kinds = all.filter((kind) => !values.without.includes(kind));
  if (kinds.length === 0 || values.without.some((kind) => !all.includes(kind)))
    refuse(`--without takes some of ${all.join(", ")}.`);
  return {
    events,
    seed,
    faults: drawFaults(new Random(seed), faults, kinds),
    end: floorTo(Date.now(), HOUR),
  };
}

function report(plan, faulty, calm) {
  const arrivals = (messages) =>
    `${new Set(messages.map(({ id }) => id)).size}, in ${messages.length} arrivals`;
  const kinds = Object.keys(FAULTS).map(
    (name) => `${plan.faults.filter(({ kind }) => kind === name).length} ${name}`,
  );
  console.log(`Seed ${plan.seed}: ${plan.events} events, with ${kinds.join(", ")}
Time: ${Math.round(faulty.seconds)} s, and ${Math.round(calm.seconds)} s for the calm run
Predictions: ${faulty.stored.predictions}, in ${faulty.stored.writes} writes
Findings: ${Object.values(faulty.models).flatMap(({ findings }) => findings).length}
Pages: ${arrivals(faulty.pages)}
Actions: ${arrivals(faulty.actions)}
Memory of the process that is never killed, by third of the run: ${thirdsOf(faulty.memory).join(", ")} MB\n`);
  let hasPassed = true;
  for (const [name, check] of Object.entries(CHECKS)) {
    const wrong = check(faulty, calm);
    const isUntried = name.includes("full disk") && faulty.disks.length === 0;
    console.log(`${wrong.length > 0 ? "FAILED " : isUntried ? "not run" : "ok     "} ${name}`);
    for (const line of wrong.slice(0, MOST_LINES)) console.log(`          ${line}`);
    if (wrong.length > MOST_LINES) console.log(`          and ${wrong.length - MOST_LINES} more`);
    hasPassed &&= wrong.length === 0;
  }
  return hasPassed;
}

const plan = planOf(process.argv.slice(2));
const missing = missingTools();
if (missing) refuse(missing);
const fillsDisk = plan.faults.some(({ kind }) => kind === "full-disk");
if (fillsDisk) enterMountNamespace();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(130));

const folder = mkdtempSync(join(tmpdir(), "driftwarden-soak-"));
const bulky = join(folder, "data");
// The store keeps the parts that it has merged for some minutes, so it needs several times its rows' size.
const disk = fillsDisk ? mountDisk(join(bulky, "faults"), 2 ** 30 + plan.events * 400) : undefined;
const broker = await createBroker({ folder: join(bulky, "kafka") });
let hasPassed = false;
try {
  await broker.start();
  const runAs = (name) =>
    run(plan, { name, folder, data: join(bulky, name, "store"), broker, disk, isCalm: name === "calm" });
  const calm = await runAs("calm");
  const faulty = await runAs("faults");
  writeFileSync(join(folder, "outcomes.json"), JSON.stringify({ faulty, calm }));
  hasPassed = report(plan, faulty, calm);
} catch (error) {
  console.error("The run could not be finished:", error);
} finally {
  await broker.stop("SIGKILL");
  disk?.unmount();
  rmSync(hasPassed ? folder : bulky, { recursive: true, force: true });
}
if (!hasPassed) console.error(`The logs are in ${folder}`);
process.exit(hasPassed ? 0 : 1);
