import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { iso, MINUTE } from "../../src/common/time.js";
import { configSchema } from "../../src/config/schema.js";
import { payloadMatcher, wantedRows } from "../../src/removal/wanted-rows.js";
import { identifier, sql } from "../../src/store/db/sql.js";
import { openStore } from "../../src/store/db/store.js";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { asEvent, COLUMNS, inCents, payments, trainingRows } from "../support/payments.js";
import { randomForEachTest } from "../support/random.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(1);
const baseline = writeScratch("train.csv", toCsv(trainingRows(new Random(1))));
const watched = { baseline, columns: COLUMNS, schedule: "* * * * * *", alert: { for: "0s" } };
const recent = (count, name) => payments(random, Date.now() - 20 * MINUTE, count, 100, name);

/** A running store renames and removes files, so one that has gone holds nothing. */
function filesHolding(path, texts) {
  try {
    if (statSync(path).isDirectory())
      return readdirSync(path).flatMap((name) => filesHolding(join(path, name), texts));
    const bytes = readFileSync(path);
    return texts.some((text) => bytes.includes(text)) ? [path] : [];
  } catch (error) {
    if (error.code === "ENOENT") return [];
    throw error;
  }
}

/** The files are compressed, so the tables are read too. */
async function tablesHolding(folder, texts) {
  const store = await openStore(configSchema.parse({ storage: { path: join(folder, "data") } }).storage);
  const tables = (await store.queries.tuples(sql`SHOW TABLES`)).flat();
  const holding = [];
  for (const table of tables) {
    const rows = await store.queries.rows(sql`SELECT * FROM ${identifier(table)}`);
    const decoded = rows.map(({ payload = "" }) => Buffer.from(payload, "base64").toString());
    if (texts.some((text) => JSON.stringify([rows, decoded]).includes(text))) holding.push(table);
  }
  await store.close();
  return holding;
}

test("erased values are in no table and no file, and the other rows stay", async () => {
  const [person, place] = ["zq7-erased-person@example.com", "Xk4-Erasedonia"];
  const service = await startService({ models: { fraud: watched, other: watched } });
  const own = recent(300, "Jw9erasedid").map((row) => ({
    ...row,
    country: place,
    email: person,
    amount: 73_914_628,
  }));
  const others = recent(700, "kept");
  await service.post(
    "/v1/predictions",
    [...own, ...others].map((row) => asEvent("fraud", row)),
  );
  await service.post(
    "/v1/predictions",
    others.map((row) => asEvent("other", row)),
  );
  await service.post(
    "/v1/labels",
    [...own, ...others].map(({ id }) => ({ model: "fraud", id, label: 1 })),
  );
  const bad = (row) => ({ ...asEvent("fraud", row), id: "refused", timestamp: "never" });
  await service.post("/v1/predictions", [bad(own[0]), bad(others[0])]);
  await service.post("/v1/predictions", `{"model": "fraud", "features": {"email": "${person}"\n`, {
    "content-type": "application/x-ndjson",
  });
  await eventually(async () => JSON.stringify(await service.get("/v1/incidents")).includes(place));
  const period = { from: iso(Date.now() - 30 * MINUTE), to: iso(Date.now()), version: "9" };
  await service.post(
    "/v1/predictions",
    [own[1], others[1]].map((row) => ({ ...asEvent("fraud", row), version: "9" })),
  );
  expect((await service.post("/v1/models/fraud/baseline", period)).body).toMatchObject({ rows: 2 });
  const secrets = [person, place, "Jw9erasedid", "73,914,628"];
  expect(filesHolding(service.folder, secrets)).not.toEqual([]);

  const args = ["erase", "--url", service.url, "--model", "fraud", "--where", `email=${person}`];
  expect(await runCli(args)).toMatchObject({ status: 2, stderr: expect.stringContaining("Add --yes") });
  expect((await runCli([...args, "--yes"])).stdout).toBe(
    "Erased 301 predictions, 300 labels and 2 dead letters.\n",
  );
  expect(filesHolding(service.folder, secrets)).toEqual([]);

  await service.post("/v1/models/fraud/evaluate", {});
  expect((await service.get("/v1/models/fraud")).predictions).toBe(701);
  expect((await service.get("/v1/models/other")).predictions).toBe(700);
  expect((await service.get("/v1/dead-letters")).dead_letters).toHaveLength(1);
  expect(JSON.stringify(await service.get("/v1/incidents"))).toContain("(erased)");
  const { entries } = await service.get("/v1/audit?model=fraud");
  expect(entries.map(({ summary }) => summary)).toContain("Erased 301 rows by email");
  await service.stop();
  expect(await tablesHolding(service.folder, secrets)).toEqual([]);
  expect(await tablesHolding(service.folder, ["kept-699"])).toEqual(["labels", "predictions"]);
});

test("rows are erased by id, by number and by a hashed column's plain value, and only by an admin", async () => {
  const tokens = {
    admin: { token: "admin-0123456789", scopes: ["admin"] },
    operator: { token: "operator-0123456789", scopes: ["operate"] },
  };
  const privacy = { hash: ["email"], key: "a-key-of-sixteen-letters" };
  const service = await startService({
    server: { tokens },
    models: { fraud: { baseline, columns: COLUMNS, privacy } },
  });
  const as = (name) => ({ authorization: `Bearer ${tokens[name].token}` });
  const rows = recent(10, "r").map((row, index) => ({
    ...row,
    user: index,
    code: `00${index}`,
    email: `${index}@example.com`,
  }));
  await service.post(
    "/v1/predictions",
    rows.map((row) => asEvent("fraud", row)),
    as("admin"),
  );
  const erase = (body, who = "admin") => service.post("/v1/models/fraud/erase", body, as(who));
  const erased = async (body) => (await erase(body)).body.erased;
  expect((await erase({ ids: ["r-0"] }, "operator")).status).toBe(403);
  expect((await service.request("DELETE", "/v1/models/fraud", undefined, as("operator"))).status).toBe(403);
  for (const body of [
    {},
    { where: {} },
    { ids: [] },
    { where: { email: " " } },
    { ids: ["r-0"], where: { user: 1 } },
  ])
    expect((await erase(body)).status).toBe(400);
  expect(await erased({ where: { code: 1 } })).toBe(0);
  expect(await erased({ where: { user: "' OR 1 --" } })).toBe(0);
  expect(await erased({ where: { user: 1, code: "002" } })).toBe(0);
  expect(await erased({ ids: ["r-0", "r-1", "absent"] })).toBe(2);
  expect(await erased({ where: { user: "2.0" } })).toBe(1);
  expect(await erased({ where: { email: "3@example.com" } })).toBe(1);
  expect(await erased({ where: { id: "r-4" } })).toBe(1);
  expect((await erase({ where: { country: "DE" } })).body.kept_in).toEqual(["train.csv"]);
  await service.stop();
});

test("a deleted model leaves its audit log, resolves its alerts, and takes nothing of another's", async () => {
  const receiver = await startReceiver();
  const alerting = { channels: { ops: { type: "webhook", url: receiver.url } }, routes: [{ to: ["ops"] }] };
  const service = await startService({ ...alerting, models: { fraud: watched, other: watched } });
  await service.request("PUT", "/v1/models/uploaded/baseline", "a,b\n1,Uploadedvalue\n2,Uploadedvalue\n");
  for (const model of ["fraud", "other", "uploaded"]) {
    const rows = recent(500, `${model}-row`);
    await service.post(
      "/v1/predictions",
      (model === "fraud" ? inCents(rows) : rows).map((row) => asEvent(model, row)),
    );
  }
  const told = () => receiver.requests.map(({ body }) => `${body.data.model} ${body.type}`);
  await eventually(() => told().includes("fraud alert.firing"));
  expect(filesHolding(service.folder, ["fraud-row"])).not.toEqual([]);

  expect((await service.request("DELETE", "/v1/models/uploaded")).body).toMatchObject({
    predictions: 500,
    configured: false,
  });
  const { stdout } = await runCli(["delete", "--url", service.url, "--model", "fraud", "--yes"]);
  expect(stdout).toContain("Deleted fraud, with 500 predictions.");
  expect(filesHolding(service.folder, ["fraud-row", "uploaded-row", "Uploadedvalue"])).toEqual([]);
  await eventually(() => told().includes("fraud alert.resolved"));
  const { models } = await service.get("/v1/models");
  expect(
    models.map(({ model, predictions, baseline }) => [model, predictions, baseline.rows]).sort(),
  ).toEqual([
    ["fraud", 0, 2000],
    ["other", 500, 2000],
  ]);
  expect((await service.get("/v1/incidents?model=fraud")).incidents).toEqual([]);
  expect((await service.get("/v1/audit?model=uploaded")).entries[0].summary).toMatch(
    /^Deleted the model's data/,
  );
  expect((await service.request("DELETE", "/v1/models/uploaded")).status).toBe(404);
  await service.stop();
  expect(await tablesHolding(service.folder, ["fraud-row", "uploaded-row", "Uploadedvalue"])).toEqual([]);
});

test.for([
  ["its event", true, '{"features": {"user": {"name": "Ann Lee"}}}', true],
  [
    "another's event that mentions it",
    true,
    '{"features": {"user": {"name": "Bo"}, "friend": "Ann Lee"}}',
    false,
  ],
  ["a label of its row", true, '{"id": "row-1", "label": {}}', true],
  ["a capture that holds it in base64", false, `{"data": "${btoa("1.5,Ann Lee,7")}"}`, true],
  ["a capture of a longer name", false, `{"data": "${btoa("1.5,Ann Leeds,7")}"}`, false],
])("a dead letter that is %s", ([, isEvent, text, concerned]) => {
  const wanted = wantedRows(
    { where: { "user.name": "Ann Lee" } },
    configSchema.parse({ models: { m: {} } }).models.m,
  );
  expect(payloadMatcher(wanted, ["row-1"])({ id: "letter", isEvent, text })).toBe(concerned);
});
