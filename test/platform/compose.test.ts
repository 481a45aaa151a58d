import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { runCli } from "../support/cli.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { scratchFolder } from "../support/files.js";
import { metric, useKafka } from "../support/kafka.js";
import { need } from "../support/needs.js";
import { findProgram } from "../support/programs.js";
import { eventually, startService } from "../support/service.js";

const ROOT = resolve(import.meta.dirname, "../..");
const PATIENCE = 120_000;
const kafka = useKafka();

test("the compose file makes its topics, and its traffic reaches the service through them", async (context) => {
  const compose = findProgram("docker-compose");
  need(context, !compose && "docker-compose is not on PATH");
  // `config` only reads the file, so it is given a socket that does not exist in place of the machine's.
  const home = scratchFolder();
  const options = { cwd: ROOT, env: { HOME: home, DOCKER_HOST: `unix://${home}/none` }, encoding: "utf8" };
  const { services } = JSON.parse(execFileSync(compose, ["config", "--format", "json"], options));
  expect(services.driftwarden.depends_on.topics.condition).toBe("service_completed_successfully");

  const config = parse(readFileSync(resolve(ROOT, "deploy/driftwarden.yaml"), "utf8"));
  const [inside] = config.kafka.brokers;
  const created = new RegExp(`--bootstrap-server ${inside} --create --if-not-exists --topic (\\S+)`, "g");
  const topics = [...services.topics.command[0].matchAll(created)].map(([, topic]) => topic);
  await kafka.createTopics(topics, Number(services.kafka.environment.KAFKA_NUM_PARTITIONS));

  const broker = kafka.broker.addresses.PLAINTEXT;
  const service = await startService({
    storage: { url: (await startClickHouseFront()).url },
    kafka: { ...config.kafka, brokers: [broker] },
    models: config.models,
  });
  const onLoopback = { [inside]: broker, "http://driftwarden:8484": service.url };
  const args = services.traffic.command.map((word) => onLoopback[word] ?? word);
  expect(args).toEqual(["demo", "--url", service.url, "--kafka", broker]);
  let child = null;
  const onSpawn = (spawned) => {
    child = spawned;
  };
  const traffic = runCli(args, { onSpawn, timeout: 4 * PATIENCE });
  onTestFinished(() => void child.kill());

  const isJudged = ({ detector, rows }) => detector === "drift" && rows > 0;
  await eventually(async () => (await service.get("/v1/models/fraud")).findings?.some(isJudged), PATIENCE);
  // Either group at 0 would fire DriftwardenKafkaUnreachable.
  await eventually(async () => (await metric(service, "driftwarden_kafka_joined")) === 2, PATIENCE);
  await eventually(async () => (await kafka.committed("driftwarden", "labels")) > 0, PATIENCE);
  child.kill();
  expect(await traffic).toMatchObject({ status: 0, stderr: "" });
  expect(await service.get("/metrics")).not.toContain('route="/v1/predictions"');
}, 600_000);
