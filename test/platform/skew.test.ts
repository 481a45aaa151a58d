import { beforeAll, expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { startService } from "../support/service.js";

const ROWS = Array.from({ length: 100 }, (_, n) => ({
  order: `o${n}`,
  amount: n + 0.1,
  handle: `@user${n}`,
  member: n % 2 === 0,
  email: `u${n}@example.com`,
  phone: `+47 ${n}`,
  bought: n % 2,
}));
const offline = writeScratch("offline.csv", toCsv(ROWS));
const privacy = { hash: ["email"], drop: ["phone"], key: "0123456789abcdef" };
const service = await startService({
  models: { shop: { columns: { id: "order", label: "bought" }, privacy } },
});

beforeAll(async () => {
  const events = ROWS.map(({ order, bought: _, ...features }, n) => ({
    model: "shop",
    id: order,
    timestamp: new Date(Date.now() - (n + 1) * 600_000).toISOString(),
    features: {
      ...features,
      amount: features.amount * (n < 5 ? 100 : 1),
      ...(n === 3 && { email: "other" }),
    },
    prediction: 1,
  }));
  expect((await service.post("/v1/predictions", events)).body.accepted).toBe(100);
});

const skew = (...flags) => runCli(["skew", "--offline", offline, "--url", service.url, ...flags]);
const statuses = ({ stdout }) =>
  Object.fromEntries(JSON.parse(stdout).findings.map(({ subject, status }) => [subject, status]));

test("the service's rows are compared, and its private columns are not called skewed", async () => {
  const result = await skew("--model", "shop", "--json");
  expect([result.status, statuses(result)]).toEqual([
    1,
    { order: "ok", amount: "critical", handle: "ok", member: "ok", email: "no_data", phone: "no_data" },
  ]);
});

test("with the service's config, hashes are compared too", async () => {
  const result = await skew("--config", service.file, "--json");
  const email = JSON.parse(result.stdout).findings.find(({ subject }) => subject === "email");
  expect(email).toMatchObject({ metrics: { differing_rows: 1 }, examples: [{ id: "o3" }] });
  expect(result.stdout).toContain("phone was not compared: the service drops it for privacy");
  expect(result.stdout).not.toContain("@example.com");
});

test("the report shows examples, and the exit status follows the findings", async () => {
  const { stdout } = await skew("--model", "shop");
  expect(stdout).toContain("critical  amount differs in 5 rows");
  expect(stdout).toContain('id "o4": "4.1" offline, "409.99999999999994" served');
  expect((await skew("--model", "shop", "--ignore", "amount")).status).toBe(0);
  expect(await skew("--model", "shop", "--from", "1m")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("served no rows"),
  });
});
