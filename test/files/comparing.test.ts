import { Command } from "commander";
import { expect, test } from "vitest";
import { addReadOptions, readOptionsFrom } from "../../src/cli/read-options.js";
import { modelSchema } from "../../src/config/model.js";
import { alignHeaders } from "../../src/files/read.js";
import { compareFiles } from "../../src/offline/check.js";
import { engine } from "../support/engine.js";
import { writeScratch } from "../support/files.js";

const file = (header, row) => `${header}\n${Array.from({ length: 200 }, (_, n) => `${row(n)}\n`).join("")}`;
const CLEAN = file(
  "amount,café,paid,at",
  (n) => `${n % 9 ? `${n}.5` : ""},k${n % 3},${n % 4 > 0},2024-01-02`,
);

async function compare(current, settings = {}) {
  const notes = [];
  const { findings } = await compareFiles(engine, {
    reference: writeScratch("reference.csv", CLEAN),
    current: writeScratch("current.csv", current),
    settings: modelSchema.parse({ columns: { timestamp: "at" }, ...settings }),
    onNote: (note) => notes.push(note),
  });
  return { findings, notes };
}

const clean = await compare(CLEAN);

test("a spreadsheet's export gives the clean file's findings, and its notes are passed on", async () => {
  const header = "Export\n AMOUNT ;Cafe\u0301;Paid;At";
  const current = file(
    header,
    (n) => `${n % 9 ? `${n},5` : "NA"};k${n % 3};${n % 4 ? "TRUE" : "FALSE"};02/01/2024`,
  );
  await expect(compare(current)).rejects.toThrow("--date-order");
  expect(await compare(current, { read: { date_order: "day-first" } })).toEqual({
    findings: clean.findings,
    notes: ["current.csv: skipped 1 title row above the header on line 2."],
  });
});

test.for([
  ["True", "False"],
  ["1", "0"],
  ["yes", "no"],
  ["Yes", "NO"],
  ["Y", "n"],
  ["t", "F"],
])("booleans as %s and %s", async ([yes, no]) => {
  expect(await compare(CLEAN.replaceAll("true", yes).replaceAll("false", no))).toEqual(clean);
});

test("a header is renamed only when one name can be meant", () => {
  const aligned = (headers, names) => [
    ...alignHeaders({ fields: new Map(headers.map((name) => [name, {}])) }, names).fields.keys(),
  ];
  expect(aligned(["AGE", "other"], ["age", "age"])).toEqual(["age", "other"]);
  expect(aligned(["x", "X"], ["x"])).toEqual(["x", "X"]);
  expect(aligned(["Ab"], ["ab", "AB"])).toEqual(["Ab"]);
});

test("flags become the config file's options", () => {
  const parse = (...words) =>
    readOptionsFrom(addReadOptions(new Command()).parse(words, { from: "user" }).opts());
  expect(parse()).toStrictEqual({});
  expect(
    parse("--date-order", "day-first", "--header-row", "3", "--missing", "NA,?", "--delimiter", "tab"),
  ).toEqual({
    date_order: "day-first",
    header_row: 3,
    missing: ["NA", "?"],
    delimiter: "tab",
  });
  expect(() => parse("--decimal", "dot")).toThrow(/--decimal: .*"point"/);
});
