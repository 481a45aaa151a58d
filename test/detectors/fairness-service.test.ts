import { expect, test } from "vitest";
import { toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

const MINUTE = 60_000;
/** Both groups have half of their rows approved. */
const rows = Array.from({ length: 1200 }, (_, row) => ({
  sex: 1 + (row % 2),
  approved: Number(row % 4 < 2),
}));
const quick = { schedule: "*/2 * * * * *", window: "1h", warm_up: "0s" };

test("the service judges selection without labels, and error rates once late labels come", async () => {
  const baseline = writeScratch("train.csv", toCsv(rows.map((row) => ({ ...row, repaid: row.approved }))));
  const service = await startService({
    models: {
      loans: { ...quick, baseline, columns: { prediction: "approved", label: "repaid", protected: ["sex"] } },
      bare: { ...quick, columns: { protected: ["sex"] }, fairness: { presets: ["four_fifths"] } },
    },
  });
  const fairness = (model, status, labelled = 0) =>
    eventually(async () =>
      (await service.get(`/v1/models/${model}`)).findings.find(
        (each) =>
          each.detector === "fairness" && each.status === status && each.metrics.labelled_rows >= labelled,
      ),
    );
  const now = Date.now();
  const event = (model, id, ago, rest) => ({
    model,
    id,
    timestamp: new Date(now - ago).toISOString(),
    ...rest,
  });
  await service.post(
    "/v1/predictions",
    rows.flatMap(({ sex, approved }, row) => [
      event("loans", `old${row}`, 300 * MINUTE, { attributes: { sex }, prediction: approved }),
      event("loans", `new${row}`, MINUTE, { features: { sex }, prediction: approved }),
      event("bare", `${row}`, MINUTE, { attributes: { sex }, prediction: sex === 1 ? approved : 0 }),
    ]),
  );
  expect(await fairness("loans", "ok")).toMatchObject({
    metrics: { demographic_parity_difference: 0, equal_opportunity_difference: null },
    groups: { 1: { rows: 600, selection_rate: 0.5 }, 2: { rows: 600, selection_rate: 0.5 } },
  });
  expect((await fairness("bare", "critical")).reason).toContain('50% for "1" (600 rows) and 0% for "2"');

  const labels = rows.map(({ sex, approved }, row) => ({
    model: "loans",
    id: `old${row}`,
    label: sex === 2 ? 1 : approved,
  }));
  await service.post("/v1/labels", labels);
  // The labels can land during an evaluation, of which only a part then sees them.
  expect(await fairness("loans", "critical", 1)).toMatchObject({
    reason: expect.stringContaining(
      'true-positive rate is 100% for "1" (300 rows) and 50% for "2" (600 rows)',
    ),
    metrics: { equal_opportunity_difference: 0.5, labelled_rows: 1200 },
  });

  const unfair = [expect.stringContaining("already breaks the four-fifths rule")];
  const period = { from: new Date(now - 5 * MINUTE).toISOString(), to: new Date(now).toISOString() };
  expect((await service.post("/v1/models/bare/baseline", period)).body.notes).toEqual(unfair);
  const upload = async (table) =>
    (await service.request("PUT", "/v1/models/loans/baseline", toCsv(table), { "content-type": "text/csv" }))
      .body.notes;
  expect(await upload(rows.map((row) => ({ ...row, repaid: row.approved })))).toEqual([]);
  expect(await upload(rows.map(({ sex }) => ({ sex, approved: sex - 1, repaid: 1 })))).toEqual(unfair);
  await service.stop();
}, 120_000);
