import { expect, test } from "vitest";
import { modelSchema } from "../../src/config/model.js";
import { findSkew } from "../../src/offline/skew.js";
import { engine } from "../support/engine.js";
import { toCsv, writeScratch } from "../support/files.js";

async function skew(offline, served, { settings = {}, ...job } = {}) {
  const file = (rows) => writeScratch("rows.csv", typeof rows === "string" ? rows : toCsv(rows));
  const paths = { offline: file(offline), served: file(served) };
  const found = await findSkew(engine, { ...paths, id: "id", settings: modelSchema.parse(settings), ...job });
  return { ...found, of: Object.fromEntries(found.findings.map((finding) => [finding.subject, finding])) };
}

/** The status of each pair of values, each in a column of its own above a row on which both sides agree. */
async function statuses(pairs, job) {
  const side = (place) =>
    [0, 1].map((id) => ({
      id,
      ...Object.fromEntries(pairs.map((pair, n) => [`c${n}`, pair[id ? 0 : place]])),
    }));
  const { of } = await skew(side(0), side(1), job);
  return pairs.map((pair, n) => [...pair, of[`c${n}`].status]);
}

test("gives each column's share of differing rows, with examples", async () => {
  const offline = Array.from({ length: 200 }, (_, id) => ({
    id,
    price: id + 0.1,
    age: id % 9,
    city: "Oslo",
  }));
  const served = offline.toReversed().map((row) => ({
    id: `${row.id}.0`,
    price: row.id < 20 ? row.price * 100 : Math.fround(row.price),
    age: row.id === 7 ? null : row.age,
    City: row.city,
  }));
  const { status, findings, of } = await skew(offline, served);
  expect([status, findings.map(({ subject, status }) => `${subject} ${status}`)]).toEqual([
    "critical",
    ["id ok", "price critical", "age warning", "city ok"],
  ]);
  expect(of.price).toMatchObject({ detector: "skew", rows: 200, metrics: { differing_share: 0.1 } });
  expect(of.price.examples.map(({ id }) => id)).toEqual(["19", "18", "17"]);
  expect(of.age).toMatchObject({
    metrics: { differing_rows: 1, missing_served: 1, missing_offline: 0 },
    examples: [{ id: "7", offline: "7", served: null }],
  });
});

test("another spelling of a value is no skew, and another value is", async () => {
  const same = [
    ["True", "1"],
    [123456789, Math.fround(123456789)],
    ["2026-03-02 10:00:00", "2026-03-02T11:00:00+01:00"],
    ["[0.1, 2]", `[${Math.fround(0.1)},2.0]`],
    ["NaN", ""],
  ];
  const different = [
    [1772445600, 1772446200],
    ["00123", "123"],
    ["12345678901234567", "12345678901234568"],
    ["NA", ""],
    [0, ""],
    ["inf", 5],
    ["Oslo", "oslo"],
    ["[1,2]", "[1,2,3]"],
    ["2026-03-02 10:00:00", "2026-03-02 11:00:00"],
    [`${"x".repeat(300)}a`, `${"x".repeat(300)}b`],
  ];
  expect(await statuses([...same, ...different])).toEqual([
    ...same.map((pair) => [...pair, "ok"]),
    ...different.map((pair) => [...pair, "critical"]),
  ]);
});

test("a tolerance is a share of the value", async () => {
  const found = await statuses(
    [
      [1000, 1009],
      [1000, 1011],
    ],
    { tolerance: 0.01 },
  );
  expect(found.map((pair) => pair[2])).toEqual(["ok", "critical"]);
});

test("what is on one side only is named, and is never ok", async () => {
  const { of } = await skew(
    "id,x,a\n1,1,0\n2,2,0\n3,3,0\n3,4,0\n",
    "id,x,b\n1,1,0\n1,1,0\n3,3,0\n9,9,0\n,5,0\n",
  );
  expect([of.id.status, of.a.status, of.b.status, of.x.status]).toEqual([
    "no_data",
    "no_data",
    "no_data",
    "ok",
  ]);
  expect(of.id.metrics).toEqual({
    joined_rows: 2,
    offline_only_ids: 1,
    served_only_ids: 1,
    repeated_ids: 1,
    rows_without_id: 1,
  });
  expect(of.id.reason).toContain('1 id only in the served rows ("9")');
  expect((await skew("id,x\n1,1\n", "id,x\n2,1\n")).status).toBe("no_data");
  expect((await skew("id,x\n1,1\n", "id,y\n1,1\n")).status).toBe("no_data");
  await expect(skew("id,x\n1,1\n", "ids,x\n1,1\n")).rejects.toThrow('no column "id"');
});
