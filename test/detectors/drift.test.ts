import { describe, expect, test } from "vitest";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(1);
const rows = (count, make) => Array.from({ length: count }, (_, index) => make(index));

describe("large enough and sure enough", () => {
  test("a slight shift is significant on many rows, but too small to flag", async () => {
    const { find } = await checkRows(
      rows(50_000, () => ({ x: random.normal() })),
      rows(50_000, () => ({ x: random.normal(0.08) })),
    );
    expect(find("x").metrics.ks_p).toBeLessThan(1e-6);
    expect(find("x").status).toBe("ok");
  });

  test("chance alone passes PSI 0.2 on few rows, and is not flagged", async () => {
    const row = () => Object.fromEntries(rows(30, (column) => [`x${column}`, random.normal()]));
    const { findings, status } = await checkRows(rows(2000, row), rows(40, row));
    expect(findings.filter(({ metrics }) => metrics.psi > 0.2).length).toBeGreaterThan(5);
    expect(status).toBe("ok");
  });

  test("says what moved, from what to what, and against which limit", async () => {
    const { find } = await checkRows(
      rows(3000, (i) => ({
        amount: 31 + (i % 21),
        country: i % 2 ? "DE" : "FR",
        y: i % 10 === 0,
        p: (i % 10) / 10,
      })),
      rows(3000, (i) => ({
        amount: 67 + (i % 21),
        country: i % 10 ? "DE" : "FR",
        y: i % 2 === 0,
        p: (i % 5) / 10,
      })),
      { columns: { prediction: "y", score: "p" } },
    );
    expect(find("amount").reason).toMatch(
      /^amount moved up: median 41 → 77, adjusted PSI [\d.]+ \(limit 0.2\)$/,
    );
    expect(find("country").reason).toMatch(/^country changed mix: "(DE" 50% → 90%|FR" 50% → 10%)/);
    expect([find("y").status, find("p").status]).toEqual(["critical", "critical"]);
  });

  test("a small window of nothing but new values is flagged", async () => {
    const { status } = await checkRows(
      rows(6000, (i) => ({ plan: i % 20 ? "free" : "paid" })),
      rows(50, () => ({ plan: "trial" })),
    );
    expect(status).toBe("critical");
  });

  test("categories that were lucky in a small baseline have not drifted", async () => {
    const { status } = await checkRows(
      rows(100, (i) => ({ shop: `s${i < 36 ? i % 3 : 3 + (i % 17)}` })),
      rows(1000, (i) => ({ shop: `s${i % 20}` })),
    );
    expect(status).toBe("ok");
  });

  test("a handful of rows is no data, not health", async () => {
    const { status, find } = await checkRows(
      rows(1000, () => ({ x: random.normal() })),
      rows(3, () => ({ x: random.normal() })),
    );
    expect(status).toBe("no_data");
    expect(find("x").reason).toBe("x has only 3 values in this window: too few to judge");
  });
});

describe("awkward columns", () => {
  const columns = {
    // name: [baseline, current, drift status]
    empty_now: [() => random.normal(), () => null, "no_data"],
    empty_before: [() => null, () => random.normal(), "no_data"],
    empty_always: [() => null, () => null, "no_data"],
    constant: [() => 5, () => 5, "ok"],
    constant_up: [() => 5, () => 6, "critical"],
    constant_down: [() => 5, () => 4.9, "critical"],
    constant_text: [() => "a", () => "b", "critical"],
    codes: [(i) => ["A1", "007", "12"][i % 3], (i) => ["A1", "007", 12][i % 3], "ok"],
    booleans: [(i) => (i % 2 ? "True" : "False"), (i) => i % 2 === 1, "ok"],
    booleans_as_digits: [(i) => i % 2 === 1, (i) => i % 2, "ok"],
    digits_as_booleans: [(i) => i % 2, (i) => i % 2 === 1, "ok"],
    floats_as_codes: [(i) => ["2", "x"][i % 2], (i) => ["2.0", "x"][i % 2], "ok"],
    long_tail: Array(2)
      .fill(() => `c${Math.floor(Math.exp(random.next() * 11))}`)
      .concat("ok"),
    unique: [(i) => `a${i}`, (i) => `b${i}`, "no_data"],
    zeros: Array(2)
      .fill(() => (random.next() < 0.95 ? 0 : random.next() * 100))
      .concat("ok"),
    fewer_zeros: [(i) => (i % 20 ? 0 : i), (i) => (i % 4 ? 0 : i), "critical"],
    outlier: [() => random.normal(), (i) => (i ? random.normal() : 1e18), "ok"],
    outlier_and_shift: [
      (i) => (i ? random.normal() : 1e18),
      (i) => (i ? random.normal(1) : -1e18),
      "critical",
    ],
    one_padded: [(i) => (i ? random.normal() : "01"), () => random.normal(1), "critical"],
    beyond_floats: [(i) => [-1e308, 1e308][i % 2], (i) => [-1e308, 1e308][i % 10 ? 0 : 1], "critical"],
    few_known: [(i) => (i < 27 ? "abc"[i % 3] : null), () => "z", "critical"],
    rare_class: [(i) => Number(i % 200 === 0), (i) => Number(i % 10 === 0), "critical"],
    rare_category: [(i) => (i % 200 ? "fine" : "fraud"), (i) => (i % 10 ? "fine" : "fraud"), "critical"],
    tiny: [() => random.normal(1e-9, 1e-10), () => random.normal(1e-9, 1e-10), "ok"],
    tiny_shift: [() => random.normal(1e-9, 1e-10), () => random.normal(1.1e-9, 1e-10), "critical"],
    huge_shift: [() => random.normal(1e15, 1e3), () => random.normal(1e15 + 1e3, 1e3), "critical"],
    single_precision: [(i) => (i % 7) / 10, (i) => Math.fround((i % 7) / 10), "ok"],
    ["__proto__"]: [() => random.normal(), () => random.normal(2), "critical"],
    "it's `a\\b`": [() => "o'x\\", () => "o'x\\", "ok"],
  };
  const table = (count, side) =>
    rows(count, (i) =>
      Object.fromEntries(Object.entries(columns).map(([name, make]) => [name, make[side](i)])),
    );
  const result = checkRows(table(6000, 0), table(2100, 1));

  test.for(Object.entries(columns))("%s", async ([name, [, , status]]) => {
    expect((await result).find(name).status).toBe(status);
  });

  test("a column of ids is not called steady", async () => {
    expect((await result).find("unique").reason).toMatch(/no mix to compare/);
  });

  test("undefined metrics are null", async () => {
    expect((await result).find("empty_now").metrics).toMatchObject({
      psi: null,
      ks: null,
      wasserstein: null,
    });
  });
});

test("padded codes and long ids are categories; measurements with one enormous value are numbers", async () => {
  const table = rows(200, (i) => ({
    zip: i ? String(10_000 + i) : "02134",
    account: `900719925474099${100 + i}`,
    bytes: i ? i : "9223372036854775807",
  }));
  const { baseline } = await checkRows(table, table);
  expect(baseline.plan.columns.map(({ kind }) => kind)).toEqual(["categorical", "categorical", "numeric"]);
});
