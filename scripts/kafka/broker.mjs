// A real, single-node Apache Kafka on loopback, for `npm run kafka` and the tests.
import { execFile, spawn, spawnSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { freePort } from "../free-port.mjs";

const run = promisify(execFile);
const MINUTE = 60_000;
const POM = fileURLToPath(new URL("pom.xml", import.meta.url));
export const CACHE = fileURLToPath(new URL("../../.cache/kafka", import.meta.url));
const JARS = join(CACHE, createHash("sha256").update(fs.readFileSync(POM)).digest("hex").slice(0, 12));

/** A small heap, and a compiler and collector that start quickly. */
export const JAVA_OPTIONS = [
  "-Xmx512m",
  "-XX:TieredStopAtLevel=1",
  "-XX:+UseSerialGC",
  "-cp",
  join(JARS, "*"),
];

const SINGLE_NODE = {
  "process.roles": "broker,controller",
  "node.id": 1,
  "controller.listener.names": "CONTROLLER",
  "inter.broker.listener.name": "PLAINTEXT",
  "num.partitions": 4,
  "offsets.topic.replication.factor": 1,
  "offsets.topic.num.partitions": 1,
  "transaction.state.log.replication.factor": 1,
  "transaction.state.log.min.isr": 1,
  "transaction.state.log.num.partitions": 1,
  "group.initial.rebalance.delay.ms": 0,
  "group.min.session.timeout.ms": 1000,
  // After a kill, the broker cannot register again until its earlier session has run out.
  "broker.session.timeout.ms": 6000,
  "broker.heartbeat.interval.ms": 500,
  "log.cleaner.dedupe.buffer.size": 2 ** 22,
};

/** Why the broker cannot run on this machine, if it cannot. */
export function missingTools() {
  const java = spawnSync("java", ["--version"], { encoding: "utf8", timeout: MINUTE });
  if (!(Number(java.stdout?.match(/\d+/)?.[0]) >= 17)) return "Kafka needs a JDK, 17 or later, on the PATH";
  if (fs.existsSync(JARS) || spawnSync("mvn", ["--version"], { timeout: MINUTE }).status === 0)
    return undefined;
  return "Kafka is fetched with Maven, and mvn is not on the PATH";
}

/** Fetches into a private folder and moves it into place, so that several callers can overlap. */
export async function download() {
  if (fs.existsSync(JARS)) return;
  fs.mkdirSync(CACHE, { recursive: true });
  const staging = fs.mkdtempSync(join(CACHE, "download-"));
  const goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies";
  const folders = [
    `-Dmaven.repo.local=${join(staging, "maven")}`,
    `-DoutputDirectory=${join(staging, "jars")}`,
  ];
  try {
    await run("mvn", ["--batch-mode", "--quiet", "--file", POM, goal, ...folders], { timeout: 10 * MINUTE });
    fs.renameSync(join(staging, "jars"), JARS);
  } catch (error) {
    if (!fs.existsSync(JARS)) throw new Error(`Cannot fetch Kafka: ${error.stdout || error.message}`);
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}

function properties(folder, addresses, settings) {
  const listed = (names) => names.map((name) => `${name}://${addresses[name]}`).join(",");
  const protocols = Object.keys(addresses).filter((name) => name !== "CONTROLLER");
  return Object.entries({
    ...SINGLE_NODE,
    "log.dirs": join(folder, "logs"),
    listeners: listed(Object.keys(addresses)),
    "advertised.listeners": listed(protocols),
    "listener.security.protocol.map": ["CONTROLLER:PLAINTEXT", ...protocols.map((name) => `${name}:${name}`)],
    "controller.quorum.voters": `1@${addresses.CONTROLLER}`,
    ...settings,
  })
    .map(([key, value]) => `${key}=${String(value).replaceAll("\\", "\\\\")}\n`)
    .join("");
}

/** Resolves once the broker serves. */
async function launch(file) {
  const child = spawn("java", [...JAVA_OPTIONS, "kafka.Kafka", file], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const closed = once(child, "close").finally(() => process.off("exit", kill));
  const deadline = setTimeout(kill, 3 * MINUTE);
  const recent = [];
  await new Promise((resolve, reject) => {
    createInterface({ input: child.stderr }).on("line", (line) => {
      // Its own account of shutting down would push the cause out.
      if (!line.includes(" INFO ") && recent.push(line) > 60) recent.shift();
      if (line.includes("Kafka Server started")) resolve();
    });
    closed.then(() => reject(new Error(`Kafka did not start:\n${recent.join("\n")}`)), reject);
  }).finally(() => clearTimeout(deadline));
  return { child, closed };
}

/**
 * Prepares a broker that keeps its data in `folder`. `protocols` names listeners besides PLAINTEXT, and
 * `scram` holds credentials as kafka-storage takes them. It keeps its ports from one start to the next.
 */
export async function createBroker({ folder, port, protocols = [], settings = {}, scram = [] }) {
  await download();
  const names = ["PLAINTEXT", "CONTROLLER", ...protocols];
  const ports = await Promise.all(names.map(() => freePort()));
  if (port) ports[0] = port;
  const addresses = Object.fromEntries(names.map((name, index) => [name, `127.0.0.1:${ports[index]}`]));
  const file = join(folder, "server.properties");
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(file, properties(folder, addresses, settings));
  if (!fs.existsSync(join(folder, "logs", "meta.properties"))) {
    const format = ["format", `--cluster-id=${randomBytes(16).toString("base64url")}`, "--config", file];
    const users = scram.flatMap((user) => ["--add-scram", user]);
    await run("java", [...JAVA_OPTIONS, "kafka.tools.StorageTool", ...format, ...users], {
      timeout: 2 * MINUTE,
    });
  }
  let running;
  return {
    addresses,
    async start() {
      running = await launch(file);
    },
    /** Resolves when the process has ended, for whatever reason. */
    ended: () => running?.closed,
    async stop(signal = "SIGTERM") {
      running?.child.kill(signal);
      await running?.closed;
    },
  };
}
