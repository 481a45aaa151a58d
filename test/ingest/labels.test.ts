import { describe, expect, test } from "vitest";
import { DAY, floorTo, HOUR, iso } from "../../src/common/time.js";
import { modelSchema } from "../../src/config/model.js";
import { compareFiles } from "../../src/offline/check.js";
import { classified, many, ROLES, without } from "../support/classifier.js";
import { runCli } from "../support/cli.js";
import { engine } from "../support/engine.js";
import { toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(1);
const csv = (rows) => writeScratch("rows.csv", toCsv(rows));
const make = (prefix, count) => many(count, (at) => ({ id: `${prefix}${at}`, ...classified(random) }));
const baseline = csv(make("r", 2000));
const accuracy = (rows) => rows.filter(({ p, y }) => p === y).length / rows.length;

describe("a file of labels", () => {
  const rows = make("c", 600);
  const current = csv(without(rows, "y"));

  test("is joined on the id, and an id's last label wins", async () => {
    const labelled = rows.slice(0, 450);
    const labels = csv([
      ...labelled.map(({ id, y }) => ({ id, y: 1 - y })),
      ...labelled.toReversed().map(({ id, y }) => ({ id, y: y ? "True" : "False" })),
      { id: "stranger", y: 1 },
    ]);
    const args = ["check", "--reference", baseline, "--current", current, "--labels", labels, "--id", "id"];
    const roles = ["--prediction", "p", "--score", "s"];
    const { findings } = JSON.parse(
      (await runCli([...args, ...roles, "--json", "--positive-class", "true"])).stdout,
    );
    expect(findings.find(({ detector }) => detector === "performance")).toMatchObject({
      subject: "y",
      status: "ok",
      rows: 450,
      positive_class: "1",
      metrics: { accuracy: accuracy(labelled), label_coverage: 0.75 },
    });
    expect((await runCli([...args, ...roles])).stdout).toMatch(
      /performance: accuracy is steady[\s\S]*roc_auc 0\.9/,
    );
  });

  test.each([
    [{}, [{ id: "c1", y: 1 }], /name its column with --id/],
    [{ id: "id" }, [{ key: "c1", y: 1 }], /no column "id" to join labels on/],
    [{ id: "id" }, [{ id: "c1", a: 1, b: 1 }], /Name it with --label/],
    [{ id: "id" }, [{ id: "stranger", y: 1 }], /No id in .* has a label/],
  ])("that cannot be joined says why: %j, %j", async (columns, labels, message) => {
    const job = {
      reference: baseline,
      current,
      labels: csv(labels),
      settings: modelSchema.parse({ columns }),
    };
    await expect(compareFiles(engine, job)).rejects.toThrow(message);
  });
});

test("late, early and corrected labels re-score their windows, across a restart", {
  timeout: 150_000,
}, async () => {
  const settings = { schedule: "* * * * * *", warm_up: "0s", alert: { for: "0s", resolve_after: "0s" } };
  const config = {
    models: { m: { ...settings, baseline, columns: { ...ROLES, id: "id" } }, bare: settings },
  };
  let service = await startService(config);
  const predict = (rows, time, model = "m", score = (s) => s) =>
    service.post(
      "/v1/predictions",
      rows.map(({ id, x, p, s }, at) => ({
        model,
        id,
        version: "7",
        timestamp: iso(time + at * 100),
        features: { x },
        prediction: p,
        score: score(s),
      })),
    );
  const label = (rows, truth, model = "m") =>
    service.post(
      "/v1/labels",
      rows.map(({ id, y }) => ({ model, id, label: truth(y) })),
    );
  const finding = async (detector, model = "m") =>
    (await service.get(`/v1/models/${model}`)).findings.find((each) => each.detector === detector);
  const alert = async (state) =>
    (await service.get("/v1/alerts")).alerts.find(
      (each) => each.detector === "concept_drift" && each.state === state,
    );
  const then = floorTo(Date.now() - 15 * DAY, DAY) + 5 * HOUR;
  const series = () =>
    service.get(`/v1/models/m/performance?from=${iso(then)}&to=${iso(then + 3 * HOUR)}&step=1h`);

  const [early, late] = [make("early", 500), make("late", 500)];
  await predict(late, then + HOUR);
  await eventually(async () => (await finding("estimated_performance"))?.version === "7");
  expect(await finding("performance")).toBeUndefined();
  expect((await series()).windows[1]).toMatchObject({
    rows: 500,
    label_coverage: 0,
    metrics: { accuracy: null },
  });

  await label(early, (y) => Boolean(y));
  await eventually(() => finding("performance"));
  await predict(early, then, "m", (s) => ({ true: s, false: 1 - s }));
  await label(late, (y) => 1 - y);
  // An evaluation can fall between the writes, and see a lesser fault first.
  await eventually(async () => (await alert("firing"))?.severity === "critical");
  expect(await alert("firing")).toMatchObject({ subject: "y", version: "7" });
  await eventually(async () => (await series()).overall.labels === 1000);
  const { windows } = await series();
  expect(windows.map(({ metrics }) => metrics.accuracy)).toEqual([
    accuracy(early),
    expect.closeTo(1 - accuracy(late), 9),
    null,
  ]);
  expect(windows[0].metrics.roc_auc).toBeGreaterThan(0.85);
  expect(windows[1].estimated.metrics.accuracy).toBeGreaterThan(0.8);

  await label(late, (y) => `${y}.0`);
  await service.stop("SIGKILL");
  service = await startService(config, { folder: service.folder });
  expect((await series()).overall).toMatchObject({
    labels: 1000,
    metrics: { accuracy: accuracy([...early, ...late]) },
  });
  // Old labels do not vouch for a model that serves nothing.
  await eventually(async () => (await finding("performance")).status === "no_data");
  await predict(make("now", 50), Date.now() - 60_000);
  await eventually(async () => (await finding("concept_drift")).status === "ok" && !(await alert("firing")));

  await predict(late, Date.now() - 120_000, "bare");
  await label(late, (y) => y, "bare");
  const bare = await eventually(async () =>
    (await finding("performance", "bare"))?.rows === 500 ? finding("performance", "bare") : null,
  );
  expect(bare).toMatchObject({ subject: "label", task: "binary", metrics: { accuracy: accuracy(late) } });

  for (const [path, status] of [
    ["m/performance?step=1s", 400],
    ["m/performance?from=soon", 400],
    ["x/performance", 404],
  ])
    expect((await service.request("GET", `/v1/models/${path}`)).status).toBe(status);
});
