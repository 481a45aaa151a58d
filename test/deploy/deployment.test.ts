import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { parseConfig } from "../../src/config/load.js";
import { runCli } from "../support/cli.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { eventually, startService } from "../support/service.js";

const inRepo = (path) => new URL(`../../${path}`, import.meta.url);
const read = (path) => readFileSync(inRepo(path), "utf8");
const { services, volumes } = parse(read("docker-compose.yml"), { merge: true });

describe("the compose file", () => {
  test.each(Object.entries(services))(
    "%s is pinned, checked, and published on loopback only",
    (_, service) => {
      if (!service.build) {
        expect(service.image).toMatch(/:v?\d+\.\d+/);
        // One that is never restarted runs once, and its exit status is its check.
        if (service.restart) expect(service.healthcheck.test[0]).toBe("CMD");
      }
      for (const port of service.ports ?? []) expect(port).toMatch(/^127\.0\.0\.1:/);
      for (const [source] of (service.volumes ?? []).map((mount) => mount.split(":")))
        expect(source in volumes || existsSync(inRepo(source)), source).toBe(true);
      for (const name of Object.keys(service.depends_on ?? {})) expect(services).toHaveProperty(name);
    },
  );

  test("gives the service a configuration that loads, and matches its neighbours", () => {
    const file = "deploy/driftwarden.yaml";
    const { storage, kafka, server } = parseConfig(read(file), {
      file,
      env: services.driftwarden.environment,
    });
    const { CLICKHOUSE_USER: username, CLICKHOUSE_PASSWORD: password } = services.clickhouse.environment;
    expect(storage).toMatchObject({ username, password });
    expect(services.kafka.environment.KAFKA_ADVERTISED_LISTENERS).toContain(`://${kafka.brokers[0]},`);
    expect(read("deploy/prometheus.yml")).toContain(`driftwarden:${server.port}`);
    expect(read("deploy/clickhouse/grafana-user.xml")).toContain(`GRANT SELECT ON ${storage.database}.*`);
  });
});

test("the image is not root, and keeps its store on its volume", () => {
  const file = "deploy/image.yaml";
  const { storage, server } = parseConfig(read(file), {
    file,
    env: { DRIFTWARDEN_TOKEN: "0123456789abcdef" },
  });
  expect(read("Dockerfile").split("\n")).toEqual(
    expect.arrayContaining(["USER 1000:1000", `VOLUME ${storage.path}`, `EXPOSE ${server.port}`]),
  );
});

describe("demo --url", () => {
  test("gives the compose file's model a baseline and traffic that is judged healthy", async () => {
    const { url } = await startClickHouseFront();
    const service = await startService({
      storage: { url },
      models: parse(read("deploy/driftwarden.yaml")).models,
    });
    let child = null;
    const onSpawn = (spawned) => {
      child = spawned;
    };
    const run = runCli(["demo", "--url", service.url], { onSpawn });
    const isJudged = ({ detector, subject, status }) =>
      detector === "drift" && subject === "amount" && status === "ok";
    await eventually(
      async () => (await service.get("/v1/models/fraud")).findings?.some(isJudged),
      80_000,
    ).finally(() => child.kill());
    expect(await run).toMatchObject({ status: 0, stderr: "" });

    expect(await runCli(["demo", "--url", service.url, "--duration", "1s"])).toMatchObject({ status: 0 });
    expect((await service.get("/v1/models/fraud/baselines")).baselines).toMatchObject([{ rows: 8000 }]);
    await service.stop();
  });

  test("leaves a real model of the same name alone", async () => {
    const service = await startService();
    await service.request("PUT", "/v1/models/fraud/baseline?name=real.csv", "amount\n1\n2\n3\n");
    const { status, stderr } = await runCli(["demo", "--url", service.url, "--duration", "5s"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('already watches a model named "fraud"')]);
    expect(await service.get("/v1/models/fraud")).toMatchObject({ predictions: 0 });
  });
});

test("the manual grants every system table that is not open to all users", () => {
  const open = ["databases", "tables", "settings"];
  const source = readdirSync(inRepo("src/store/db")).map((name) => read(`src/store/db/${name}`));
  const used = [...source.join().matchAll(/FROM system\.(\w+)/g)].map(([, table]) => table);
  const granted = [...read("docs/how-to/deploy.md").matchAll(/GRANT SELECT ON system\.(\w+)/g)];
  expect(new Set(granted.map(([, table]) => table))).toEqual(
    new Set(used.filter((table) => !open.includes(table))),
  );
});

test("the Argo Rollouts example asks again, ends, and waits for a slow verdict", () => {
  const [, example] = /```yaml\n(metrics:.*?)```/s.exec(read("docs/how-to/release-a-version.md"));
  const [{ interval, count, inconclusiveLimit, provider }] = parse(example).metrics;
  expect(interval).toMatch(/^\d+m$/);
  // An early "inconclusive" must not pause it, and nothing but "inconclusive" must not pass it.
  expect(inconclusiveLimit).toBe(count - 1);
  expect(provider.web.timeoutSeconds).toBeGreaterThan(10);
});
