import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv } from "../support/files.js";
import { startService } from "../support/service.js";

const ROWS = Array.from({ length: 200 }, (_, n) => ({
  order: 1000 + n,
  amount: n + 0.5,
  basket: [n, 2],
  seen: new Date(Date.UTC(2026, 0, 1, n)),
  email: `u${n}@example.com`,
  phone: `+47 ${n}`,
}));
const secret = (name) => `${name}-0123456789abcdef0123456789`;
const as = (name) => ({ authorization: `Bearer ${secret(name)}` });
const privacy = { hash: ["email"], drop: ["phone"], key: "0123456789abcdef" };
const service = await startService({
  server: {
    tokens: {
      sales: { token: secret("sales"), scopes: ["admin"], team: "sales" },
      ads: { token: secret("ads"), scopes: ["admin"], team: "ads" },
      reader: { token: secret("reader"), scopes: ["read"] },
    },
  },
  models: {
    shop: { team: "sales", columns: { id: "order" }, privacy },
    banners: { team: "ads" },
  },
});
const PATH = "/v1/models/shop/skew";
const client = new Client({ url: service.url, token: secret("sales"), model: "shop" });
const latest = async (who = "reader") => (await service.request("GET", PATH, undefined, as(who))).body.skew;
const statuses = ({ findings }) =>
  Object.fromEntries(findings.map(({ subject, status }) => [subject, status]));

beforeAll(async () => {
  for (const [n, { order, ...features }] of ROWS.entries()) {
    const served = { amount: features.amount * (n < 10 ? 100 : 1), ...(n === 3 && { email: "other" }) };
    const timestamp = new Date(Date.now() - (ROWS.length - n) * 60_000);
    client.logPrediction({ id: order, timestamp, features: { ...features, ...served }, prediction: 1 });
  }
  await client.flush();
  return () => client.close();
});

test("a sample of offline rows is compared with what was served for its ids, and the result is kept", async () => {
  expect(await latest()).toBeNull();
  const skew = await client.findSkew(ROWS.slice(0, 100), { name: "nightly" });
  expect([skew.status, skew.rows, statuses(skew)]).toEqual([
    "critical",
    { offline: 100, served: 100 },
    { order: "ok", amount: "critical", email: "critical", phone: "no_data", basket: "ok", seen: "ok" },
  ]);
  expect(skew.findings[1].metrics.differing_share).toBe(0.1);
  expect(skew.findings[1].examples[0]).toEqual({ id: "1000", offline: "0.5", served: "50" });
  const kept = await latest();
  expect(kept).toMatchObject({ source: "nightly", findings: skew.findings });
  expect(JSON.stringify(kept)).not.toMatch(/example\.com|\+47|h:[0-9a-f]{32}/);
});

test("the model's report shows it", async () => {
  const file = join(scratchFolder(), "report.html");
  const env = { DRIFTWARDEN_TOKEN: secret("reader") };
  await runCli(["report", "--model", "shop", "--url", service.url, "--output", file], { env });
  expect(readFileSync(file, "utf8")).toContain("Skew in 2 of 4 columns; 1 more could not be compared.");
});

test("a file is taken too, with ids that went through floats", async () => {
  const rows = ROWS.slice(5, 25).map(({ order, amount }) => ({ key: `${order}.0`, amount }));
  const { body } = await service.post(`${PATH}?id=key`, toCsv(rows), as("sales"));
  expect(body.findings[1]).toMatchObject({ subject: "amount", rows: 20, metrics: { differing_rows: 5 } });
});

test("rows that cannot be compared are refused with the cause, and the last result stands", async () => {
  const before = await latest();
  await expect(client.findSkew([{ order: 1, amount: 2 }])).rejects.toThrow("served none of these ids");
  await expect(client.findSkew([{ oder: 1000, amount: 2 }])).rejects.toThrow('no column "order"');
  await expect(client.findSkew([])).rejects.toThrow("empty");
  await expect(client.findSkew(ROWS, { tolerance: 2 })).rejects.toThrow("tolerance");
  expect(await latest()).toEqual(before);
});

test("a reader cannot compare, and another team can neither compare nor read", async () => {
  const post = async (who) => (await service.post(PATH, "order,amount\n1000,1\n", as(who))).status;
  const read = await service.request("GET", PATH, undefined, as("ads"));
  expect([await post("reader"), await post("ads"), read.status]).toEqual([403, 403, 403]);
});

test("erasing a row removes the results that quote it", async () => {
  await service.post("/v1/models/shop/erase", { ids: [1005] }, as("sales"));
  expect((await latest()).source).toBe("nightly");
  await service.post("/v1/models/shop/erase", { ids: [1000] }, as("sales"));
  expect(await latest()).toBeNull();
});
