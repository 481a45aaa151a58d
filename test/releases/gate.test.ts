import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(4);

/** Of every hundred rows, the candidate gets 90 right, `close` 91 and `better` 95. */
function rows(change = (_row) => ({})) {
  return Array.from({ length: 2000 }, (_, id) => {
    const truth = Math.floor(id / 100) % 2;
    const answer = (right) => (id % 100 < right ? truth : 1 - truth);
    const row = { id, amount: random.normal(50, 10), sex: id % 2 ? "F" : "M", ms: 20 + (id % 10), truth };
    return { ...row, guess: answer(90), close: answer(91), better: answer(95), ...change(row) };
  });
}

const COLUMNS = ["id", "amount", "sex", "ms", "truth", "guess"];
const reference = writeScratch("train.csv", toCsv(rows(), COLUMNS));
const holdout = writeScratch("holdout.csv", toCsv(rows()));
const ROLES = ["--id", "id", "--label", "truth", "--prediction", "guess", "--latency", "ms"];
const gate = (file, ...flags) =>
  runCli(["gate", "--reference", reference, "--holdout", file, ...ROLES, ...flags]);
const failures = ({ stdout }) =>
  JSON.parse(stdout).checks.flatMap(({ check, subject, verdict }) =>
    verdict === "fail" ? `${check} ${subject}` : [],
  );

test("a candidate on its floor and within 2% of the champion passes", async () => {
  const { status, stdout } = await gate(
    holdout,
    "--floor",
    "accuracy=0.9",
    "--champion-prediction",
    "close",
    "--protected",
    "sex",
  );
  expect(stdout).toMatch(/champion +accuracy +pass +0.9; needs at least 0.892/);
  expect(stdout).toMatch(/fairness +pass.*drift +pass.*latency +pass.*Verdict: pass/s);
  expect(status).toBe(0);
});

test("each check can fail", async () => {
  const bad = rows(({ amount, sex }) => ({ amount: amount + 20, ...(sex === "F" && { guess: 0 }) }));
  const flags = [
    "--floor",
    "accuracy=0.9",
    "--champion-prediction",
    "close",
    "--protected",
    "sex",
    "--max-latency",
    "25",
  ];
  const result = await gate(writeScratch("bad.csv", toCsv(bad)), ...flags, "--json");
  const expected = ["floor accuracy", "champion accuracy", "fairness sex", "drift amount", "latency p95"];
  expect(failures(result)).toEqual(expect.arrayContaining(expected));
  expect(result.status).toBe(1);
});

test("the champion's answers can be a file of their own, for the same rows", async () => {
  const answers = rows().map(({ id, better }) => ({ id, guess: better }));
  const against = (list) => gate(holdout, "--champion", writeScratch("champion.csv", toCsv(list)), "--json");
  expect(failures(await against(answers.toReversed()))).toEqual(["champion accuracy"]);
  expect(await against(answers.slice(500))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("same rows"),
  });
});

test("what cannot be judged does not pass", async () => {
  expect(await gate(holdout, "--floor", "roc_auc=0.7")).toMatchObject({
    status: 2,
    stdout: expect.stringContaining("Verdict: inconclusive"),
  });
  expect(await gate(holdout)).toMatchObject({ status: 2, stderr: expect.stringContaining("give --floor") });
  expect(await gate(holdout, "--floor", "accuracy")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("accuracy=0.85"),
  });
});
