import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DAY, iso, MINUTE } from "../../src/common/time.js";
import { DEFAULT_MODEL } from "../../src/config/model.js";
import { readTable } from "../../src/files/read.js";
import { profileTable } from "../../src/store/profile/profile-table.js";
import { runCli } from "../support/cli.js";
import { engine } from "../support/engine.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { randomForEachTest } from "../support/random.js";
import { startService } from "../support/service.js";

const random = randomForEachTest(1);
const WORDS = {
  known: "red green blue small large round flat heavy light".split(" "),
  other: "rot grün blau klein groß rund flach schwer leicht".split(" "),
};
const some = (least, most, make) =>
  Array.from({ length: least + Math.floor((most - least + 1) * random.next()) }, make);

/** `changed` moves each column in a way that its categories would not show. */
const rowsFrom = (start, count, changed = false) =>
  Array.from({ length: count }, (_, index) => ({
    ts: iso(start + index * 1000),
    note: some(4, 9, () => random.pick(changed ? WORDS.other : WORDS.known)).join(" "),
    prices: JSON.stringify(some(changed ? 8 : 2, changed ? 12 : 6, () => Math.round(1000 * random.next()))),
    renewed: iso(start - (20 * random.next() + (changed ? 90 : 0)) * DAY).slice(0, 10),
    opens: iso(((changed ? 15 : 7) * 60 + Math.floor(120 * random.next())) * MINUTE).slice(11, 19),
  }));
const fileOf = (rows) => writeScratch("rows.csv", toCsv(rows));
const drifted = (findings) =>
  findings
    .filter(({ detector, status }) => detector === "drift" && status !== "ok")
    .map(({ subject }) => subject);
const MOVED = ["note (unseen_words)", "prices (items)", "renewed", "opens"];

test("text, lists, dates and times are quiet as the clock moves on, and flagged when they change", async () => {
  const reference = fileOf(rowsFrom(Date.UTC(2026, 0), 1000));
  const check = async (changed) => {
    const current = fileOf(rowsFrom(Date.UTC(2026, 5), 1000, changed));
    return JSON.parse(
      (await runCli(["check", "--json", "--reference", reference, "--current", current, "--timestamp", "ts"]))
        .stdout,
    );
  };
  expect((await check(false)).status).toBe("ok");
  const { findings } = await check(true);
  expect(drifted(findings)).toEqual(expect.arrayContaining(MOVED));
  expect(new Set(findings.filter(({ detector }) => detector === "drift").map(({ rows }) => rows))).toEqual(
    new Set([1000]),
  );
  expect(
    findings.find(({ detector, subject }) => detector === "drift" && subject === "opens").reason,
  ).toMatch(/^opens' hour of the day moved up: median (7\.9|8)[\d.]* → (15\.9|16)/);
});

test("the service derives the same from events, and init keeps such columns", async () => {
  const baseline = fileOf(rowsFrom(Date.UTC(2026, 0), 1000));
  const cwd = scratchFolder();
  await runCli(["init", baseline], { cwd });
  expect(readFileSync(join(cwd, "driftwarden.yaml"), "utf8")).toContain("# ignore: [COLUMN]");
  const service = await startService({
    models: { m: { baseline, columns: { timestamp: "ts" }, schedule: "0 0 1 1 *" } },
  });
  const events = rowsFrom(Date.now() - 30 * MINUTE, 1000, true).map(({ ts, prices, ...rest }) => ({
    model: "m",
    timestamp: ts,
    features: { ...rest, prices: JSON.parse(prices) },
  }));
  await service.post("/v1/predictions", events);
  await service.post("/v1/models/m/evaluate", {});
  const { findings } = await service.get("/v1/models/m");
  expect(drifted(findings)).toEqual(expect.arrayContaining(MOVED));
  expect(new Set(findings.filter(({ detector }) => detector === "drift").map(({ rows }) => rows))).toEqual(
    new Set([1000]),
  );
  await service.stop();
});

test("a declared column and a baseline of 0.1.0 keep their categories", async () => {
  const database = await engine.connect();
  const table = await readTable(engine, fileOf(rowsFrom(0, 200)));
  const numeric = async (categorical, asWritten) => {
    const { plan } = await profileTable(
      database,
      table,
      { ...DEFAULT_MODEL, columns: { ...DEFAULT_MODEL.columns, ignore: ["ts"], categorical } },
      asWritten,
    );
    return plan.columns.filter(({ kind }) => kind === "numeric").map(({ name }) => name);
  };
  expect(await numeric(["note", "prices"], false)).toEqual(["opens"]);
  expect(await numeric([], true)).toEqual([]);
});
