import { describe, expect, test } from "vitest";
import { checkRows } from "../support/check.js";
import { broken, chance, ROLES, random, rows } from "../support/kinds.js";

describe("classifiers", () => {
  test("a list of probabilities takes its classes from the predictions, in any order", async () => {
    const names = ["wolf", "ant", "owl"];
    const make = (index) => {
      const place = index % 3;
      return {
        p: names[place],
        y: names[place],
        s: JSON.stringify(names.map((_, at) => (at === place ? 0.8 : 0.1))),
      };
    };
    const { find } = await checkRows(rows(90, make), rows(90, make), { columns: { ...ROLES, score: "s" } });
    expect(find("y", "performance").metrics.log_loss).toBeCloseTo(-Math.log(0.8), 9);
    expect(find("s (ant)").status).toBe("ok");
  });

  test("a list of labels with scores is each class's probability, in any order", async () => {
    const make = (kind) => {
      const top = kind === "broken" ? 0.4 : 0.6 + 0.3 * random.next();
      const [first, ...others] = ["cat", "dog", "fox"].sort(() => random.next() - 0.5);
      const pairs = [
        { label: first, score: top },
        ...others.map((label) => ({ label, score: (1 - top) / 2 })),
      ];
      return { s: JSON.stringify(pairs), y: first };
    };
    const { find } = await broken(600, make, { columns: { score: "s", label: "y" } });
    expect(find("s").status).toBe("critical");
    expect(find("y", "performance").metrics).toMatchObject({
      accuracy: 1,
      log_loss: expect.closeTo(-Math.log(0.4), 6),
    });
  });

  test("a rare answer that grows fivefold is found", async () => {
    const make = (kind, index) => ({ p: index % (kind === "broken" ? 40 : 200) === 0 ? "fraud" : "fine" });
    const { find } = await broken(12_000, make, { columns: { prediction: "p" } });
    expect(find("p").reason).toMatch(/^p is "fraud" more often: 0.5% → 2.5%/);
  });

  test("labels that only approvals get are compared with the baseline's approvals", async () => {
    const make = (kind) => {
      const s = chance();
      const y = Number(random.next() < s * (kind === "broken" ? 0.7 : 1));
      return { s, p: Number(s >= 0.5), y: s >= 0.5 || kind === "reference" ? y : null };
    };
    const { find } = await broken(4000, make, { columns: { ...ROLES, score: "s" } });
    expect(find("y", "performance")).toMatchObject({
      status: "critical",
      reason: expect.stringContaining("only some decisions"),
    });
  });

  test("weights undo a sampled log in its drift too, and add no evidence", async () => {
    const make = (kind, index) => {
      const isBig = kind === "reference" ? index % 10 === 0 : index % 2 === 0;
      return { size: isBig ? "big" : "small", w: kind === "healthy" && !isBig ? 9 : 1 };
    };
    const settings = { columns: { weight: "w" } };
    expect((await broken(1000, make, settings)).find("size").status).toBe("critical");
    const heavy = () => rows(30, () => ({ w: 1e6 }));
    expect((await checkRows(heavy(), heavy(), settings)).find("x")).toMatchObject({
      status: "ok",
      rows: expect.closeTo(30, 6),
    });
  });

  test("labels without predictions are watched for drift, and said to be unscored", async () => {
    const make = (kind) => ({ y: Number(random.next() < (kind === "broken" ? 0.5 : 0.2)) });
    const { find } = await broken(1000, make, { columns: { label: "y" } });
    expect([find("y", "label_drift").status, find("y", "performance").status]).toEqual([
      "critical",
      "no_data",
    ]);
  });

  test("a fall in business value is found where accuracy holds, and a misspelt class is refused", async () => {
    const make = (kind, index) => {
      const y = index % 2;
      return { y, p: index % 20 === (kind === "broken" ? 1 : 0) ? 1 - y : y };
    };
    const performance = {
      metrics: ["accuracy", "business_value"],
      value: { 1: { 1: 10, 0: -100 }, 0: { 1: -1 } },
    };
    const { find } = await broken(2000, make, { columns: ROLES, performance });
    expect(find("y", "performance").reason).toMatch(/^business_value fell: 4.95 → -0.5/);
    await expect(
      broken(50, make, { columns: ROLES, performance: { value: { yes: { 1: 1 } } } }),
    ).rejects.toThrow(/"yes"/);
  });

  test("a tag that is lost is found without labels, whatever the order of the rest", async () => {
    const make = (kind) => {
      const tags = ["a", "b", "c", "d"].filter(
        (tag) => random.next() < 0.4 && !(kind === "broken" && tag === "c"),
      );
      return { p: JSON.stringify(kind === "reference" ? tags : tags.reverse()) };
    };
    expect((await broken(800, make, { columns: { prediction: "p" } })).find("p (item c)").status).toBe(
      "critical",
    );
  });
});
