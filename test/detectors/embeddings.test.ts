import { describe, expect, it } from "vitest";
import { backtestRows } from "../support/backtest.js";
import { checkRows } from "../support/check.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(5);

/** Vectors around topics' centres, with one strong direction that all dimensions share. */
function space(size) {
  const direction = () => Array.from({ length: size }, () => random.normal());
  const [common, topics] = [direction(), Array.from({ length: 7 }, direction)];
  return (count, { fresh = 0, noise = 1 } = {}) =>
    Array.from({ length: count }, () => {
      const topic = random.next() < fresh ? topics[6] : random.pick(topics.slice(0, 6));
      const along = random.normal(0, 0.7);
      const values = topic.map((centre, at) => 0.5 * centre + along * common[at] + random.normal(0, noise));
      return { text: JSON.stringify(values.map((value) => Math.round(value * 100) / 100)) };
    });
}

const replay = async (reference, windows, settings = {}) => {
  const columns = { timestamp: undefined };
  const job = { windowRows: windows[0].length };
  return backtestRows(
    reference,
    windows.flat(),
    { columns, warm_up: "0s", drift: { min_rows: 0 }, ...settings },
    job,
  );
};

describe("embeddings", () => {
  it("sees a new topic, a minority one, a new spread and a wrong length in 1,024 dimensions", async () => {
    const draw = space(1_024);
    const short = draw(200).map((row, at) => (at % 10 === 0 ? { text: "[0.1,0.2]" } : row));
    const windows = [
      draw(200),
      // Before the new topics, whose own spread would widen so young a usual range.
      draw(200, { noise: 0.5 }),
      draw(200, { fresh: 1 }),
      draw(200, { fresh: 0.15 }),
      short,
    ];
    const result = await replay(draw(1_000), windows);
    const [healthy, spread, topic, minority, broken] = result.series("text", "embedding");
    expect(healthy).toMatchObject({ status: "ok", metrics: { dimensions: 1_024 } });
    expect([spread.since, topic.status]).toEqual([200, "critical"]);
    expect(topic.metrics.shift).toBeGreaterThan(0.3);
    expect(minority.reason).toContain("has changed: vectors unlike the baseline's");
    expect(spread.reason).toContain("has changed: mean distance");
    expect(broken).toMatchObject({ status: "critical", faults: ["wrong_length"] });
    expect(result.series("text", "drift")[0]).toBeUndefined();
  });

  it("is quiet at 100 rows by its p-values alone, and at 20,000", async () => {
    const draw = space(24);
    const reference = draw(2_000);
    const tiny = { warning: 1e-9, critical: 1e-9 };
    const embeddings = { shift: tiny, spread: tiny, novel: tiny };
    const small = await replay(
      reference,
      Array.from({ length: 100 }, () => draw(100)),
      { embeddings },
    );
    expect(small.series("text", "embedding").map(({ status }) => status)).toEqual(Array(100).fill("ok"));
    expect((await checkRows(reference, draw(20_000))).find("text", "embedding").status).toBe("ok");
  });

  it("leaves lists of varying length as categories, and refuses a declared column without vectors", async () => {
    const rows = Array.from({ length: 90 }, (_, at) => ({
      tags: ["[1]", "[1,2]", "[1,2,3]"][at % 3],
      word: "a",
    }));
    expect((await checkRows(rows, rows)).find("tags").status).toBe("ok");
    await expect(checkRows(rows, rows, { columns: { embeddings: ["word"] } })).rejects.toThrow(
      "holds no lists of numbers",
    );
  });
});
