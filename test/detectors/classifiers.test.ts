import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(2);
const rows = (count, make) =>
  Array.from({ length: count }, (_, index) => ({ x: random.normal(), ...make(index) }));
const fileOf = (all) => writeScratch("rows.csv", toCsv(all));

async function check(reference, current, ...flags) {
  const { stdout, stderr } = await runCli([
    "check",
    "--json",
    "--reference",
    fileOf(reference),
    "--current",
    fileOf(current),
    "--label",
    "label",
    ...flags,
  ]);
  const { status, findings } = JSON.parse(stdout);
  return { status, stderr, of: (name) => findings.find(({ detector }) => detector === name) };
}

/** Of its four positives, three score over 0.2 and one over 0.5. Its ROC AUC is 13/16. */
const SCORED = [
  [0.1, 0],
  [0.12, 0],
  [0.15, 1],
  [0.18, 0],
  [0.25, 1],
  [0.3, 0],
  [0.4, 1],
  [0.7, 1],
];
const scored = () => rows(400, (index) => ({ p: SCORED[index % 8][0], label: SCORED[index % 8][1] }));

test("a probability given as the prediction is scored as one, at the threshold that is given", async () => {
  const { metrics } = (await check(scored(), scored(), "--prediction", "p")).of("performance");
  expect(metrics).toMatchObject({ roc_auc: expect.closeTo(13 / 16, 3), recall: 0.25 });
  const lower = await check(scored(), scored(), "--score", "p", "--threshold", "0.2");
  expect(lower.of("performance").metrics).toMatchObject({ recall: 0.75, precision: 0.75 });
});

test("columns of probabilities are the score, and their flattening is found", async () => {
  const answers = (top) =>
    rows(600, () => {
      const [label, most] = [random.pick(["a", "b", "c"]), top + 0.05 * random.next()];
      return {
        label,
        ...Object.fromEntries(
          ["a", "b", "c"].map((name) => [`p_${name}`, name === label ? most : (1 - most) / 2]),
        ),
      };
    });
  const result = await check(answers(0.9), answers(0.4), "--score", "p_*");
  expect([result.of("performance").metrics.accuracy, result.of("confidence").status]).toEqual([
    1,
    "critical",
  ]);
});

test("a rare class that is lost is found, though no average moves", async () => {
  const answers = (lost) =>
    rows(8000, (index) => {
      const label = index % 100 === 0 ? "rare" : `class ${Math.floor(60 * random.next())}`;
      return {
        label,
        answer:
          random.next() < 0.05 || (lost && label === "rare")
            ? `class ${Math.floor(60 * random.next())}`
            : label,
      };
    });
  const reference = answers(false);
  expect((await check(reference, answers(false), "--prediction", "answer")).status).toBe("ok");
  expect((await check(reference, answers(true), "--prediction", "answer")).of("performance")).toMatchObject({
    status: "critical",
    reason: expect.stringMatching(/^recall of "rare" fell/),
  });
});

test("labels join on ids that were saved as floats, unless that would merge two rows", async () => {
  const log = (ids) => ids.map((id) => ({ id, x: random.normal(), answer: 1 }));
  const ids = Array.from({ length: 100 }, (_, id) => String(id));
  const labels = fileOf([...ids, "999"].map((id) => ({ id: `${id}.0`, label: 1 })));
  const joined = (all) =>
    check(log(ids), log(all), "--id", "id", "--prediction", "answer", "--labels", labels);
  const all = await joined(ids);
  expect([all.of("performance").rows, all.stderr]).toEqual([
    100,
    expect.stringContaining("1 label with an id that is not in"),
  ]);
  expect((await joined([...ids, "7.0"])).of("performance").rows).toBe(1);
});

test("labels without answers are said to be unjudged", async () => {
  expect((await check(scored(), scored())).of("performance")).toMatchObject({
    status: "no_data",
    reason: expect.stringContaining("--prediction, --score"),
  });
});
