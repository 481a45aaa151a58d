import { expect, test } from "vitest";
import { modelSchema } from "../../src/config/model.js";
import { backtestRows, hourly } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const person = (row) => ({
  age: row < 10 ? 12 : row < 15 ? null : 30 + (row % 9),
  guardian: row < 6 ? "aunt" : null,
  "zip `code`": row % 2 ? "02134" : "N1",
  member: row % 4 > 0,
  slice: row % 3,
  never: null,
});
const PEOPLE = Array.from({ length: 100 }, (_, row) => person(row));
const ADULT = { expression: "age >= 18 or guardian is not null" };

test("rules see columns as the baseline types them, and NULL breaks none", async () => {
  const { find } = await checkRows(PEOPLE, PEOPLE, {
    rules: {
      adult: ADULT,
      tolerant: { ...ADULT, tolerate: 0.04 },
      mild: { expression: "age is not null", severity: "warning" },
      odd: { expression: "`zip \\`code\\`` in ('02134', 'N1', '; -- select') and slice < 3" },
      member: { expression: "member = true" },
      unknowable: { expression: "never != 'x'" },
    },
  });
  expect(find("adult", "rule")).toMatchObject({
    status: "critical",
    reason: expect.stringContaining("4 rows of 100 (4%, limit 0%)"),
    metrics: { violations: 4, violation_rate: 0.04, undecided_rate: 0.05 },
  });
  expect(find("member", "rule").metrics.violations).toBe(25);
  const statuses = ["tolerant", "mild", "odd", "unknowable"].map((name) => find(name, "rule").status);
  expect(statuses).toEqual(["ok", "warning", "ok", "no_data"]);
});

test.for([
  ["age > (select 1)", "subquery"],
  ["age in numbers(10)", "cannot read tables"],
  ["age > 1; age > 2", "semicolon"],
  ["age > 1, age > 2", "comma"],
  ["age > 1) or (age > 2", "never opened"],
  ["age > 1 -- why", "comment"],
  ["arrayJoin([1, 2]) = age", "arrayJoin"],
  ["guardian = 'aunt", "never closed"],
  [" ", "empty"],
])("the config refuses %s", ([expression, cause]) => {
  expect(modelSchema.safeParse({ rules: { bad: { expression } } }).error.issues[0].message).toContain(cause);
});

test("rules that cannot run are each named, with the cause", async () => {
  const bad = {
    slip: ["agee > 1", '"agee" is not a monitored column.*age'],
    syntax: ["age > > 1", "Syntax error"],
    aggregate: ["avg(age) > 1", "aggregate"],
    number: ["age + 1", "not true or false"],
    types: ["guardian > 1", "String"],
  };
  const rules = Object.fromEntries(Object.entries(bad).map(([name, [expression]]) => [name, { expression }]));
  const error = await checkRows(PEOPLE, PEOPLE, { rules }).catch((thrown) => thrown);
  for (const [name, [, cause]] of Object.entries(bad))
    expect(error.message).toMatch(new RegExp(`rule "${name}".*${cause}`));
});

test("a rule that throws spoils only itself, and only in that window", async () => {
  const row = (hour, index) => ({ size: hour === 2 && index === 0 ? 0 : 1 + (index % 5) });
  const { series } = await backtestRows(hourly(-2, 0, 50, row), hourly(0, 4, 50, row), {
    rules: { fragile: { expression: "intDiv(10, size) > 0" }, sound: { expression: "size > 0" } },
  });
  const statuses = (...subject) => series(...subject).map(({ status }) => status);
  expect(statuses("fragile", "rule")).toEqual(["ok", "ok", "no_data", "ok"]);
  expect(series("fragile", "rule")[2].reason).toMatch(/division by zero/i);
  expect(statuses("sound", "rule")).toEqual(["ok", "ok", "critical", "ok"]);
  expect(statuses("size", "quality")).toEqual(["ok", "ok", "ok", "ok"]);
});

test("the service judges events by rules and quality, and will not start again with a bad rule", async () => {
  const folder = scratchFolder();
  const baseline = writeScratch("train.csv", toCsv(PEOPLE), folder);
  const config = (adult) => ({ models: { m: { baseline, schedule: "* * * * * *", rules: { adult } } } });
  const service = await startService(config(ADULT), { folder });
  const events = PEOPLE.map(({ member, ...features }) => ({
    model: "m",
    features: { ...features, fresh: "x" },
  }));
  await service.post("/v1/predictions", events);
  const findings = await eventually(async () => {
    const { findings = [] } = await service.get("/v1/models/m");
    return findings.some(({ rows }) => rows === 100) && findings;
  });
  expect(findings.find(({ detector }) => detector === "rule").metrics.violations).toBe(4);
  expect(findings.flatMap(({ subject, faults }) => (faults ? [[subject, faults[0]]] : []))).toEqual([
    ["member", "vanished"],
    ["fresh", "appeared"],
  ]);
  await service.stop();
  await expect(startService(config({ expression: "agee > 1" }), { folder })).rejects.toThrow(
    /exited with 2.*"adult".*agee/s,
  );
});
