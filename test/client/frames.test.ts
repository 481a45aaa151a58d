import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { CLIENT_TOOLS, pythonEnv, whyNoPython } from "../../scripts/python-env.mjs";
import { Random } from "../../src/common/random.js";
import { CLI } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { need } from "../support/needs.js";
import { COLUMNS, trainingRows } from "../support/payments.js";
import { startService } from "../support/service.js";

const NOTEBOOK = `
import json, sys, time
import pandas, polars, driftwarden
url, train, *command = sys.argv[1:]
told = {}
for library in (pandas, polars):
    name, frame = library.__name__, library.read_csv(train)
    client = driftwarden.Client(url, model=name)
    client.log_run(frame)
    time.sleep(2.1)
    run = client.log_run(frame)
    labels = client.log_labels(library.DataFrame({"id": run.ids[:3], "label": [1, None, 0]}))
    cents = library.DataFrame({**{column: frame[column] for column in frame.columns}, "amount": frame["amount"] * 100})
    result = driftwarden.check(frame, cents, prediction="predicted", command=command)
    flagged = sorted({each["subject"] for each in result.findings if each["status"] == "critical"})
    told[name] = [run.accepted, labels.accepted, result.status, flagged, result._repr_html_()[:7], "amount" in result.html]
print(json.dumps(told))
`;

test("pandas and polars frames are logged as runs, labelled and checked", {
  timeout: 240_000,
}, async (context) => {
  need(context, whyNoPython());
  const baseline = writeScratch(
    "train.csv",
    toCsv(
      trainingRows(new Random(1), 800).map((row, index) => ({ ...row, amount: row.amount + index / 1e5 })),
    ),
  );
  const now = new Date();
  const model = {
    baseline,
    columns: COLUMNS,
    batch: { schedule: `${now.getUTCMinutes()} ${now.getUTCHours()} * * *` },
  };
  const service = await startService({ models: { pandas: model, polars: model } });
  const { stdout } = await promisify(execFile)(
    join(pythonEnv(CLIENT_TOOLS), "python"),
    ["-c", NOTEBOOK, service.url, baseline, process.execPath, CLI],
    { env: { ...process.env, PYTHONPATH: resolve(import.meta.dirname, "../../clients/python/src") } },
  );
  const expected = [800, 2, "critical", ["amount"], "<iframe", true];
  expect(JSON.parse(stdout)).toEqual({ pandas: expected, polars: expected });
  for (const name of ["pandas", "polars"]) {
    await service.post(`/v1/models/${name}/evaluate`, {});
    const { predictions, findings, next_run_at } = await service.get(`/v1/models/${name}`);
    expect(predictions).toBe(800);
    expect(findings.filter(({ status }) => ["warning", "critical"].includes(status))).toEqual([]);
    expect(
      findings.find(({ detector, subject }) => detector === "drift" && subject === "predicted").rows,
    ).toBe(800);
    expect(Date.parse(next_run_at)).toBeGreaterThan(Date.now());
  }
  await service.stop();
});
