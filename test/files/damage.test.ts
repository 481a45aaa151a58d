import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { scratchFolder } from "../support/files.js";
import { fixture, read, readPath } from "./support.js";

describe("CSV", () => {
  test("unreadable rows are counted with their lines, and cost no other row", async () => {
    const { text, notes } = await read('a,b\n1,"x\ny"\n2\n3,4,5\n"6"7,8\n9,5" disk\n10,"open\n11,z\n12,z\n');
    expect(text).toEqual([
      ["1", "x\ny"],
      ["9", '5" disk'],
      ["11", "z"],
      ["12", "z"],
    ]);
    expect(notes).toEqual([
      "data: left out 4 unreadable rows: fewer cells than the header's 2 (line 4); " +
        "more cells than the header's 2 (line 5); quotes that do not pair up (lines 6, 8).",
    ]);
  });

  test("a quote that is never closed does not swallow the rest", async () => {
    const { rows, notes } = await read('a,b\n1,"x\n2,y\n3,z\n');
    expect([rows, notes]).toEqual([2, [expect.stringContaining("(line 2)")]]);
  });

  test("a file cut off in its last row says so", async () => {
    expect(await read("a,b,c\n1,2,3\n4,5")).toMatchObject({
      rows: 1,
      notes: [expect.stringContaining("line 3")],
    });
  });

  test("repeated and absent names are told apart", async () => {
    const { header, text, notes } = await read("a,a,a.1,,a\n1,2,3,4,5\n");
    expect(header).toEqual(["a", "a.2", "a.1", "column_4", "a.3"]);
    expect(text).toEqual([["1", "2", "3", "4", "5"]]);
    expect(notes).toHaveLength(3);
  });

  test("with one column, punctuation is text and an empty line is a missing value", async () => {
    expect((await read("x\n1,5\n\n2,5\n\n")).text).toEqual([["1.5"], [""], ["2.5"]]);
    expect((await read("name\nLee\nSmith, J\nKim\nWu\n")).text.flat()).toEqual([
      "Lee",
      "Smith, J",
      "Kim",
      "Wu",
    ]);
  });

  test("options settle the layout", async () => {
    const { header, text } = await read("by me\nx y\n1 2\n", { delimiter: " ", header_row: 2 });
    expect([header, text]).toEqual([["x", "y"], [["1", "2"]]]);
  });
});

describe("JSON", () => {
  const row = '{"user":{"age":41,"home":{"city":"Oslo"}},"v":[0.1,0.2],"__proto__":"NaN x"}\n';
  const header = ["user.age", "user.home.city", "v", "__proto__"];
  const cells = ["41", "Oslo", "[0.1,0.2]", "NaN x"];

  test("objects flatten to dotted names and arrays stay JSON", async () => {
    expect(await read(`${row}{"user":null}\n`)).toMatchObject({ header, text: [cells, ["", "", "", ""]] });
  });

  test.for([
    ['{"late":-Infinity}', "late", "-Infinity"],
    ['{"user":{"late":12345678901234567890}}', "user.late", "12345678901234567890"],
    ['{"v":{"late":1}}', "v.late", "1"],
    ['{"user":"guest"}', "user", "guest"],
  ])("a key first seen late is kept: %s", async ([last, name, value]) => {
    const result = await read(row.repeat(300) + last);
    expect(result.header).toEqual([...header, name]);
    expect([result.text[0], result.text[300]]).toEqual([
      [...cells, ""],
      ["", "", "", "", value],
    ]);
  });

  test("damaged lines are counted", async () => {
    const deep = `${'{"a":'.repeat(40)}1${"}".repeat(40)}`;
    const { rows, notes } = await read(`${row.repeat(300)}{"v": \n7\n${deep}\n${row}`);
    expect(rows).toBe(301);
    expect(notes).toEqual([
      "data: left out 3 unreadable rows: not valid JSON (line 301); not a JSON object (line 302); " +
        "nested over 32 deep (line 303).",
    ]);
  });

  test.for([
    ["a comment above JSON Lines", `// exported\n${row}${row}`, 2],
    ["a fence around an array", `\`\`\`json\n[${row},${row}]\n\`\`\`\n`, 2],
    ["a semicolon between lines", `${row.repeat(300)};\n${row}`, 301],
    ["a bracket between lines", `${row.repeat(300)}]\n${row}`, 301],
    ["two arrays", `[${`${row},`.repeat(300)}${row}]\n[${row}]`, 302],
  ])("no row is lost to %s", async ([, content, rows]) => {
    expect(await read(content)).toMatchObject({ header, rows });
  });

  test("a stray value in an array is counted", async () => {
    expect(await read('[{"a":"]\\""},\nnull,\n{"a":2}]')).toMatchObject({
      text: [[']"'], ["2"]],
      notes: [expect.stringContaining("not a JSON object (line 2)")],
    });
  });
});

test.for([
  ["no header", "1.5,2.5\n3.5,4.5\n", /line 1 holds values/],
  ["a broken header", 'a,"b\n1,2\n3,4\n', /quotes in the header/],
  ["rows longer than the header", "a,b\nr1,1,2\nr2,3,4\n", /2 rows of 2 cannot be read: more cells/],
  ["too many columns", Array.from({ length: 10_001 }, (_, n) => `c${n}`).join(), /10,000 columns/],
  ["an endless row", "x".repeat(2 ** 24 + 1), /limit of 16 MiB/],
  ["a cut JSON array", '[{"a":1},\n{"a":2}', /cut short/],
  ["a long cut JSON array", `[${'{"a":1},\n'.repeat(50_000)}{"a":2}`, /cut short/],
  ["a JSON array cut after a comma", `[${'{"a":1},\n'.repeat(50_000)}`, /cut short/],
  ["pandas' column-wise JSON", '{"a":{"0":1,"1":2},"b":{"0":3,"1":4}}', /orient="records"/],
  ["rows wrapped in an object", '{"data":[{"a":1},{"a":2}]}', /whole table/],
  ["wrapped rows, one to a line", '{"data":[\n{"a":1},\n{"a":2}\n]}', /whole table/],
  ["cut gzip", gzipSync("a,b\n1,2\n").subarray(0, 20), /gzip data is damaged/],
  ["cut Parquet", readFileSync(fixture("clean.parquet")).subarray(0, 200), /as Parquet/],
  ["a cut workbook", readFileSync(fixture("clean.xlsx")).subarray(0, 2000), /\.xlsx workbook/],
  ["an old workbook", Buffer.from("d0cf11e0a1b11ae1", "hex"), /old \.xls/],
  ["a web page", "<!DOCTYPE html>\n<p>Sign in</p>", /web page/],
])("refuses %s, and says why", async ([, content, cause]) => {
  const error = await read(content).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(cause);
});

test("refuses a path that is not a file", async () => {
  await expect(readPath(`${scratchFolder()}/absent.csv`)).rejects.toThrow(
    "absent.csv: there is no such file.",
  );
  await expect(readPath(scratchFolder())).rejects.toThrow("there are no files in it");
});

describe("seeded properties", () => {
  const strings = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength });

  test("the engine and the line-by-line reader agree on every well-formed table", async () => {
    const cell = strings([..."ab é,;\t|\"'\\\n"], 5);
    const table = fc.array(fc.tuple(cell, cell), { minLength: 1, maxLength: 5 });
    const quote = (text) => (/[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    const property = fc.asyncProperty(table, async (rows) => {
      const content = `n,x,y\n${rows.map((row) => `r,${row.map(quote)}\n`).join("")}`;
      const expected = rows.map((row) => ["r", ...row.map((text) => text.trim())]);
      expect((await read(content)).text).toEqual(expected);
      // An empty first line sends the file down the careful path.
      expect((await read(`\n${content}`)).text).toEqual(expected);
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test("any jumble is read or refused with a message", async () => {
    const pieces = [...'a1.,;\t"\n\r{}[]:\\\0é', '{"a":', '{"":', "null", "sep=", "PAR1", "1/2/2024"];
    const property = fc.asyncProperty(strings(pieces, 14), async (content) => {
      const outcome = await read(content).catch((error) => error);
      expect(outcome instanceof InputError || outcome.rows >= 0, String(outcome)).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});
