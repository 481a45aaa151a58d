import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { scratchFolder, writeScratch } from "../support/files.js";
import { column, read, readPath } from "./support.js";

const ROWS = "Oslo,1.5,20\nRome,2.25,30\nLima,4,70\n";
const TEXT = [
  ["Oslo", "1.5", "20"],
  ["Rome", "2.25", "30"],
  ["Lima", "4", "70"],
];
const table = (above, below = "") => `city,weight,price\n${above}${ROWS}${below}`;
const lines = (count, line) => Array.from({ length: count }, (_, n) => `${line(n)}\n`).join("");

describe("a row of units", () => {
  test.for([",kg,EUR", "-,[stone],(groats)", "text,mg/dL,€", ",,%"])("%s is left out", async (units) => {
    expect(await read(table(`${units}\n`))).toMatchObject({
      rows: 3,
      text: TEXT,
      notes: [expect.stringContaining("holds units")],
    });
  });

  test("does not spoil the times and numbers below it", async () => {
    const content = "at;x\ndd.mm.yyyy;°C\n31.01.2024;1,5\n01.02.2024;2,5\n";
    const { text, notes } = await read(content, { timeColumns: ["at"] });
    expect(text.flat()).toEqual(["2024-01-31", "1.5", "2024-02-01", "2.5"]);
    expect(notes).toHaveLength(1);
  });

  test.for([
    ["Bern,NA,?", 0],
    ["Bern,unknown,10", 0],
    [",unknown,", 0],
    ["Bern,error,error", 1],
    ["Rome,m,", 1],
  ])("%s is data", async ([first, notes]) => {
    const result = await read(table(`${first}\n`));
    expect([result.rows, result.notes.length]).toEqual([4, notes]);
  });
});

describe("a row of totals", () => {
  test.for([
    "Total,7.75,120\n",
    "Grand total:,,120\n",
    "Summe,7.8,120\n",
    "\nTOTAL,7.75,40\n",
    "Total,7.75,120\nAverage,2.58,40\n",
  ])("%j is left out", async (below) => {
    expect(await read(table("", below))).toMatchObject({
      rows: 3,
      text: TEXT,
      notes: [expect.stringMatching(/left out the last .* the others/)],
    });
  });

  test("is known by its word among ids, and by its sums without one", async () => {
    const rows = lines(3000, (n) => `${n},${n % 7},0.5`);
    expect((await read(`id,n,score\n${rows}Total,1,2\n`)).rows).toBe(3000);
    expect((await read(`id,n,score\n${rows},8994,1500\n`)).rows).toBe(3000);
    expect((await read(`id,n,score\n${rows}3000,8994,1500\n`)).rows).toBe(3001);
  });

  test("is added up in the file's own spelling, below units", async () => {
    const { text } = await read("shop;sales\n;EUR\na;1.000,50\nb;2,25\nGesamt;1.002,75\n");
    expect(text.flat()).toEqual(["a", "1000.50", "b", "2.25"]);
  });

  test("a row that is only called Total is data", async () => {
    expect(await read(table("", "Total,3,55\n"))).toMatchObject({
      rows: 4,
      notes: [expect.stringContaining("was read as data")],
    });
    expect((await read("limit,n\n10,1\n20,5\nall,9\n")).rows).toBe(3);
    expect(await read("kind,n\ntotal,1\npartial,2\ntotal,3\n")).toMatchObject({ rows: 3, notes: [] });
  });
});

describe("a file without a header", () => {
  const names = ["label", "amount"];
  test.for(["# Exported today\n# By me\n0,2.5\n1,4\n", "Report,\nMarch,\n,\n0,2.5\n1,4\n", "0,2.5,\n1,4,\n"])(
    "%j takes the given names",
    async (content) => {
      const { header, text } = await read(content, { names });
      expect([header, text.flat()]).toEqual([names, ["0", "2.5", "1", "4"]]);
    },
  );

  test("a first row with only its first value is no title", async () => {
    expect((await read("cat,\ndog,4\n", { names })).rows).toBe(2);
    expect((await read("NA,\n1,4\n", { names })).rows).toBe(2);
  });
});

describe("full-width digits", () => {
  test("are read in numbers and times, and stay in words and ids", async () => {
    expect(await column("numbers", ["１２．５", "－３", "１，２３４．５", "7"])).toEqual([
      "12.5",
      "-3",
      "1234.5",
      "7",
    ]);
    expect(await column("times", ["２０２４／１／３１　１３：０５"])).toEqual([Date.UTC(2024, 0, 31, 13, 5)]);
    expect(await column("text", ["第１区", "１丁目"])).toEqual(["第１区", "１丁目"]);
    expect(await column("text", ["１７"], { asWritten: ["x"] })).toEqual(["１７"]);
  });

  test("are found in one row of a long file, as is a NUL", async () => {
    const { numbers } = await read(`a,b\n${lines(3000, (n) => (n === 1501 ? "４２,4\x003" : "1,2"))}`);
    expect(numbers[1501]).toEqual(["42", "43"]);
  });
});

describe("NUL", () => {
  test.for([
    ["in a word", table("").replace("Rome", "Ro\0me")],
    ["as padding", table("").replace("2.25", "2.25\0\0\0")],
  ])("%s is removed", async ([, content]) => {
    expect(await read(content)).toMatchObject({ text: TEXT, notes: [expect.stringContaining("NUL")] });
  });

  test("in the header or after the last row costs nothing", async () => {
    const { header, text } = await read(table("", "\0\0\0\0").replace("city", "city\0"));
    expect([header, text]).toEqual([["city", "weight", "price"], TEXT]);
  });

  test("among other control codes is still no table", async () => {
    const bytes = Buffer.from(Array.from({ length: 600 }, (_, n) => (n * 37) % 256));
    await expect(read(bytes)).rejects.toThrow("it is not CSV");
  });
});

describe("an empty file", () => {
  test.for(["", "\n\n", "\ufeff", "[]", gzipSync("")])("%j is called empty", async (content) => {
    await expect(read(content)).rejects.toThrow("data: the file is empty");
  });

  test.for(["a,b", "a,b\r\n\r\n"])("%j has a header and no rows", async (content) => {
    const notes = [expect.stringContaining("has no rows")];
    expect(await read(content)).toMatchObject({ rows: 0, header: ["a", "b"], notes });
  });

  test("stops no other in its folder", async () => {
    const folder = scratchFolder();
    writeScratch("1.csv", "", folder);
    writeScratch("2.csv", table(""), folder);
    expect(await readPath(folder)).toMatchObject({
      text: TEXT,
      notes: [expect.stringContaining("is empty")],
    });
  });
});
