import { describe, expect, test } from "vitest";
import { DAY, HOUR, iso } from "../../src/common/time.js";
import { checkRows } from "../support/check.js";
import { broken, random, rows } from "../support/kinds.js";

describe("columns", () => {
  const WORDS = "one two three four five six seven eight nine ten".split(" ");
  const sentence = (words = WORDS) =>
    `${Array.from({ length: 6 + Math.floor(6 * random.next()) }, () => random.pick(words)).join(" ")}.`;

  test("a language model's answers that are cut off, in another script or repeated are each found", async () => {
    const make = (kind, index) => {
      if (kind !== "broken") return { answer: sentence() };
      return {
        answer: [sentence().slice(0, -3), sentence(["один", "два", "три", "пять"]), "one two three."][
          index % 3
        ],
      };
    };
    const { find } = await broken(900, make, { columns: { prediction: "answer" } });
    const found = [find("answer (cut_off)"), find("answer (other_script)"), find("answer", "duplicates")];
    expect(found.map(({ status }) => status)).toEqual(["critical", "critical", "critical"]);
  });

  test("text without spaces is text", async () => {
    const make = (kind) => ({
      note: Array.from({ length: 20 }, () =>
        random.pick([...(kind === "broken" ? "山川草木花鳥風月" : "東西南北春夏秋冬")]),
      ).join(""),
    });
    expect((await broken(300, make)).find("note (unseen_words)").status).toBe("critical");
  });

  test("a counter is quiet as it grows, and flagged when it is reset or stands still", async () => {
    const at = (step, total) => ({ ts: iso(step * 60_000), total });
    const settings = { columns: { timestamp: "ts" } };
    const make = (kind, index) =>
      kind === "reference"
        ? at(index, 9000 + 3 * index)
        : at(500 + index, 3 * index + (kind === "healthy" ? 10_500 : 0));
    expect((await broken(500, make, settings)).find("total").status).toBe("critical");
    const stuck = await checkRows(
      rows(500, (index) => make("reference", index)),
      rows(500, (index) => at(500 + index, 10_500)),
      settings,
    );
    expect(stuck.find("total", "counter").reason).toMatch(/has stopped growing: 180 → 0 an hour/);
  });

  test("renumbered codes are found, as categories where the name says that they are codes", async () => {
    const make = (kind, index) => {
      const code = 100 + 37 * (index % 40) + Number(kind === "broken" && index % 4 === 1);
      return { branch_id: code, branch: code };
    };
    const { find } = await broken(1200, make);
    expect(find("branch_id", "quality").metrics.unseen_rate).toBe(0.25);
    expect(find("branch", "quality")).toMatchObject({
      status: "warning",
      reason: expect.stringContaining("columns.categorical"),
    });
  });

  test("durations are read as pandas and ISO 8601 write them", async () => {
    const make = (kind, index) => ({
      wait:
        kind === "reference"
          ? `0 days 00:01:${10 + (index % 40)}`
          : `PT${kind === "broken" ? 5 : 1}M${10 + (index % 40)}S`,
    });
    expect((await broken(400, make)).find("wait").reason).toMatch(
      /^wait's length in seconds moved up: median (89|90)[\d.]* → 3[23]/,
    );
  });

  test("dates such as 20260301 are watched by their age", async () => {
    const make = (kind, index) => {
      const time = Date.UTC(2026, kind === "reference" ? 0 : 3, 1) + index * HOUR;
      const age = Math.floor(60 * random.next()) + (kind === "broken" ? 400 : 0);
      return {
        ts: iso(time),
        last_order: iso(time - age * DAY)
          .slice(0, 10)
          .replaceAll("-", ""),
      };
    };
    const { find } = await broken(600, make, { columns: { timestamp: "ts" } });
    expect(find("last_order").reason).toMatch(
      /^last_order's age in days moved up: median [23]\d.* → 4[23]\d/,
    );
  });

  test("each key of a list of objects is watched, or said not to be", async () => {
    const item = (bad) => ({
      sku: `s${Math.floor(30 * random.next()) + (bad ? 100 : 0)}`,
      price: (1 + random.next()) * (bad ? 100 : 1),
      note: `n${random.next()}`,
    });
    const { find } = await broken(600, (kind, index) => ({
      cart: JSON.stringify(Array.from({ length: index % 4 }, () => item(kind === "broken"))),
    }));
    const subjects = [
      "cart",
      ...["field price", "unseen_in_field sku", "unseen_in_field note"].map((part) => `cart (${part})`),
    ];
    expect(subjects.map((subject) => find(subject).status)).toEqual([
      "ok",
      "critical",
      "critical",
      "no_data",
    ]);
  });

  test("a column that is not watched says so, and how to have it watched", async () => {
    const make = (index) => ({ seen: iso(index * DAY), token: `t${random.next()}` });
    const { find } = await checkRows(rows(100, make), rows(100, make));
    expect([find("seen"), find("token")]).toMatchObject([
      { status: "no_data", reason: expect.stringContaining("--timestamp") },
      { status: "no_data", reason: expect.stringContaining("columns.ignore") },
    ]);
  });

  test("a feature is stale by its own timestamp", async () => {
    const make = (kind, index) => ({
      ts: iso(DAY + index * 1000),
      x_at: iso(DAY - (kind === "broken" && index % 4 === 0 ? 3 * HOUR : 0)),
    });
    const { find } = await broken(200, make, {
      columns: { timestamp: "ts" },
      freshness: { x: { timestamp: "x_at", max_age: "1h" } },
    });
    expect(find("x", "freshness")).toMatchObject({ status: "critical", metrics: { stale_rate: 0.25 } });
  });

  test("a metric without a threshold is judged against the baseline", async () => {
    const make = (kind) => ({ tokens: (kind === "broken" ? 400 : 200) + 30 * random.normal() });
    const { find } = await broken(300, make, { metrics: { tokens: { direction: "lower_is_better" } } });
    expect(find("tokens", "metric")).toMatchObject({
      status: "critical",
      reason: expect.stringMatching(/^tokens rose/),
    });
  });

  test("the number of bins sets the reported PSI", async () => {
    const evenly = (from) => Array.from({ length: 100 }, (_, index) => ({ x: from + index }));
    const { find } = await checkRows(evenly(0), evenly(25), { drift: { bins: 2 } });
    expect(find("x").metrics.psi).toBeCloseTo(0.25 * Math.log(3), 9);
  });
});

test("a new price among recurring ones is no default, though a new value in a smooth column is", async () => {
  const make = (kind, index) => {
    const isNew = kind === "broken" && index % 14 === 0;
    const price =
      random.next() < 0.5 ? random.pick([1.25, 1.65, 2.95, 4.95]) : Math.round(40 * random.next()) / 4;
    return { price: isNew ? 7.75 : price, amount: isNew ? 1.2345 : random.normal() };
  };
  const { find } = await broken(4000, make);
  expect([find("price", "quality").status, find("amount", "quality").faults]).toEqual(["ok", ["spike"]]);
});
