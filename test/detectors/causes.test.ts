import { describe, expect, it } from "vitest";
import { modelSchema } from "../../src/config/model.js";
import { backtest } from "../../src/offline/backtest.js";
import { checkRows } from "../support/check.js";
import { engine } from "../support/engine.js";
import { needSharedData, sharedData } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(8);

/** The model leans on `vital` and hardly on `idle`. */
function rows(count, { vital = 0, idle = 0, weight = 0.05 } = {}, logged = false) {
  return Array.from({ length: count }, () => {
    const row = { idle: random.normal(idle), vital: random.normal(vital) };
    const parts = { shap_idle: weight * row.idle, shap_vital: 2 * row.vital };
    const score = 1 / (1 + Math.exp(-parts.shap_idle - parts.shap_vital));
    return { ...row, ...(logged ? parts : { score }) };
  });
}
const shifted = { vital: 0.7, idle: 2 };
const logged = { columns: { attributions: "shap_" } };

describe("ranking", () => {
  it("puts the feature that moves the score before the one that moved most", async () => {
    const { find, findings } = await checkRows(rows(4_000), rows(2_000, shifted), {
      columns: { score: "score" },
    });
    expect(find("idle").metrics.psi).toBeGreaterThan(find("vital").metrics.psi);
    expect([find("vital").metrics.impact_rank, find("idle").metrics.impact_rank]).toEqual([1, 2]);
    expect(findings[0].subject).toBe("vital");
    expect(find("score").causes[0]).toEqual({ subject: "vital", impact: find("vital").metrics.impact });
    expect(find("score").reason).toContain("likeliest causes: vital");
  });

  it("uses attributions that only the later rows have", async () => {
    const reference = rows(4_000).map(({ score: _, ...features }) => features);
    const { find, findings } = await checkRows(reference, rows(2_000, shifted, true), logged);
    expect(find("vital").metrics.impact_rank).toBe(1);
    expect(findings.filter(({ subject }) => subject.startsWith("shap_"))).toEqual([]);
  });

  it("names RELP when group-quarters residents fill the census", async (context) => {
    needSharedData(context);
    const columns = {
      id: "id",
      prediction: "prediction",
      score: "predicted_probability",
      label: "employed",
      ignore: ["year"],
    };
    const { windows } = await backtest(engine, {
      reference: sharedData("census-ma/reference.parquet"),
      current: sharedData("census-ma/analysis.parquet"),
      settings: modelSchema.parse({ columns }),
      windowRows: 5_000,
    });
    const estimate = windows[27].findings.find(({ detector }) => detector === "estimated_performance");
    expect(estimate.causes.map(({ subject }) => subject)).toContain("RELP");
  }, 120_000);
});

describe("attributions", () => {
  it("flags a change in what the model leans on while its inputs hold still", async () => {
    const reference = rows(2_000, {}, true);
    const steady = await checkRows(reference, rows(100, {}, true), logged);
    expect(steady.find("idle", "attribution").status).toBe("ok");
    const { find } = await checkRows(reference, rows(500, { weight: 2 }, true), logged);
    expect(find("idle").status).toBe("ok");
    expect(find("idle", "attribution")).toMatchObject({
      status: "critical",
      reason: expect.stringContaining("counts for more"),
    });
    expect(find("idle", "attribution").metrics.share).toBeCloseTo(0.5, 1);
  });
});
