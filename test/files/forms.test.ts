import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { writeScratch } from "../support/files.js";
import { fixture, read, readPath } from "./support.js";

const HEADER = ["id", "zip", "amount", "café", "paid", "at"];
const ROWS = [
  ["9007199254740993", "01234", "1234.5", "Zoë", "true", "2024-01-31 13:05:00"],
  ["9007199254740995", "00501", "-0.07", 'a, "b"\nc', "false", "2024-02-01 00:30:00"],
  ["9007199254740997", "90210", "", "NA", "true", "2024-02-02 12:00:09"],
];

function csv(rows, delimiter = ",") {
  const cell = (text) =>
    /["\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
  return rows.map((row) => `${row.map(cell).join(delimiter)}\n`).join("");
}

const TABLE = [HEADER, ...ROWS];
const CLEAN = csv(TABLE);
const respelled = (place, values, delimiter) =>
  csv([HEADER, ...ROWS.map((row, index) => row.with(place, values[index]))], delimiter);
const OBJECTS = ROWS.map(([id, zip, amount, café, paid, at]) =>
  JSON.stringify({
    id: 0,
    zip,
    amount: amount ? Number(amount) : null,
    café,
    paid: paid === "true",
    at,
  }).replace(0, id),
);
const JSON_LINES = `${OBJECTS.join("\n")}\n`;
const SPREAD = OBJECTS.map((object) =>
  object.replaceAll(',"', ',\n  "').replace("{", "{\n  ").replace(/}$/, "\n}"),
);

const FORMS = {
  "a byte-order mark": `\ufeff${CLEAN}`,
  "UTF-16 LE": iconv.encode(CLEAN, "utf-16le", { addBOM: true }),
  "UTF-16 BE": iconv.encode(CLEAN, "utf-16be", { addBOM: true }),
  "UTF-16 without a mark": iconv.encode(CLEAN, "utf-16le"),
  "Windows-1252": iconv.encode(CLEAN, "windows-1252"),
  CRLF: CLEAN.replaceAll("\n", "\r\n"),
  CR: CLEAN.replaceAll("\n", "\r"),
  "mixed line endings": CLEAN.replace("\n", "\r").replace("00\n", "00\r\n"),
  "no last line ending": CLEAN.trimEnd(),
  "a DOS end mark": `${CLEAN}\x1a`,
  gzip: gzipSync(CLEAN),
  "gzipped UTF-16": gzipSync(iconv.encode(CLEAN, "utf-16le", { addBOM: true })),
  semicolons: csv(TABLE, ";"),
  tabs: csv(TABLE, "\t"),
  bars: csv(TABLE, "|"),
  "spaces after commas": csv(TABLE, ", "),
  "no-break spaces around values": csv(TABLE.map((row) => row.map((cell) => `\u00a0${cell}\u00a0`))),
  "decomposed letters in values": respelled(
    3,
    ROWS.map((row) => row[3].normalize("NFD")),
  ),
  "decimal commas": respelled(2, ["1234,5", "-0,07", ""], ";"),
  "thousands commas": respelled(2, ["1,234.5", "-0.07", ""]),
  "thousands points": respelled(2, ["1.234,5", "-0,07", ""], ";"),
  "thousands spaces and a true minus": respelled(2, ["1\u202f234,5", "−0,07", ""], ";"),
  "thousands apostrophes": respelled(2, ["1'234.5", "-0.07", ""], ";"),
  "a sep= line": `sep=;\n${csv(TABLE, ";")}`,
  "title rows": `Payments\nExported 3 May, 2024\n\n${CLEAN}`,
  "title rows padded by a spreadsheet": `Payments,,,,,\nExported:,3 May,,,,\n,,,,,\n${CLEAN}`,
  "empty lines": `\n${csv(TABLE.slice(0, 2))}\n  \n${csv(TABLE.slice(2))}\n\n`,
  "rows of empty cells": `${csv(TABLE.slice(0, 2))},,,,,\n${csv(TABLE.slice(2))},,,,,\n`,
  "a repeated header": csv(TABLE.slice(0, 2)) + csv([HEADER, ...ROWS.slice(1)]),
  "a delimiter ending each line": csv(TABLE.map((row) => [...row, ""])),
  "a delimiter ending each data line": csv([HEADER, ...ROWS.map((row) => [...row, ""])]),
  "an empty first column": csv(TABLE.map((row) => ["", ...row])),
  "pandas' index": csv(TABLE.map((row, index) => [index ? String(index) : "", ...row])),
  "pandas' index, saved twice": csv(
    TABLE.map((row, index) => [index ? String(index) : "Unnamed: 0", ...row]),
  ),
  "NaN for missing": respelled(2, ["1234.5", "-0.07", "NaN"]),
  "day-first times": respelled(5, ["31/01/2024 13:05", "01/02/2024 00:30", "2/2/2024 12:00:09"]),
  "month-first times": respelled(5, ["1/31/2024 1:05 PM", "2/1/2024 12:30 AM", "2/2/2024 12:00:09 PM"]),
  "JSON Lines": JSON_LINES,
  "JSON Lines with a mark, CRLF and gaps": `\ufeff${OBJECTS.join("\r\n\r\n")}`,
  "JSON Lines in UTF-16": iconv.encode(JSON_LINES, "utf-16le", { addBOM: true }),
  "JSON Lines in Windows-1252": iconv.encode(JSON_LINES, "windows-1252"),
  "JSON Lines with Python's NaN": JSON_LINES.replace("null", "NaN"),
  "JSON Lines with numbers as strings": JSON_LINES.replace("1234.5", '" 1234.5"'),
  "a JSON array": `[${OBJECTS.join(",")}]`,
  "an indented JSON array": `[\n${SPREAD.join(",\n")}\n]\n`,
  "an indented JSON array with NaN": `[\n${SPREAD.join(",\n").replace("null", "NaN")}\n]\n`,
  "indented JSON objects": SPREAD.join("\n"),
  Parquet: readFileSync(fixture("clean.parquet")),
  "gzipped Parquet": gzipSync(readFileSync(fixture("clean.parquet"))),
  ".xlsx": readFileSync(fixture("clean.xlsx")),
};

const clean = await read(CLEAN);
const values = ({ header, rows, text, numbers, times }) => ({ header, rows, text, numbers, times });

test("the clean file reads as it was written, with nothing to remark", () => {
  expect(clean).toMatchObject({ header: HEADER, rows: 3, text: ROWS, notes: [] });
  expect(clean.numbers.map((row) => row[2])).toEqual(["1234.5", "-0.07", null]);
  expect(clean.times[0][5]).toBe(Date.UTC(2024, 0, 31, 13, 5));
});

describe("gives the clean file's result, and the hash of its own bytes", () => {
  test.for(Object.entries(FORMS))("%s", async ([, content]) => {
    const result = await read(content);
    expect(values(result)).toEqual(values(clean));
    expect(result.notes.join()).not.toContain("unreadable");
    expect(result.sha256).toBe(createHash("sha256").update(content).digest("hex"));
  });
});

test("standard input", async () => {
  const stdin = vi.spyOn(process, "stdin", "get").mockReturnValue(Readable.from([gzipSync(CLEAN)]));
  onTestFinished(() => stdin.mockRestore());
  expect(values(await readPath("-"))).toEqual(values(clean));
});

test.for(["a*.csv", "{a,b}?.csv", "it's.csv.gz", "rows.parquet"])(
  "the name %s means nothing",
  async (name) => {
    expect(await readPath(writeScratch(name, CLEAN))).toEqual(clean);
  },
);

test("a workbook with several sheets needs one named, and may count its days from 1904", async () => {
  const path = fixture("sheets.xlsx");
  await expect(readPath(path)).rejects.toThrow(/"Notes", "Data".*--sheet/);
  await expect(readPath(path, { sheet: "Dta" })).rejects.toThrow('Did you mean "Data"?');
  expect(values(await readPath(path, { sheet: "Data" }))).toEqual(values(clean));
});

test.for([
  ["windows-1251", "Москва"],
  ["windows-1250", "Wrocław"],
  ["shift_jis", "東京都"],
  ["gbk", "北京市"],
])("%s is not guessed at, and is read once named", async ([encoding, city]) => {
  const text = `n,city\n1,x\n2,${city}\n`;
  const content = iconv.encode(text, encoding);
  await expect(read(content)).rejects.toThrow(/line 3.*--encoding/);
  expect((await read(content, { encoding })).text[1]).toEqual(["2", city]);
  expect((await read(text, { encoding })).text[1]).toEqual(["2", city]);
});

test("a code page is noticed when its first sign comes late in the file", async () => {
  const { text, notes } = await read(
    iconv.encode(`n,x\n${"1,plain text\n".repeat(25_000)}2,5 € café\n`, "cp1252"),
  );
  expect(text.at(-1)).toEqual(["2", "5 € café"]);
  expect(notes).toEqual([expect.stringContaining("Windows-1252")]);
});

test("nested Parquet columns get dotted names, and lists become JSON", async () => {
  const { header, text, numbers } = await readPath(fixture("nested.parquet"));
  expect(header).toEqual(["user.age", "user.home.city", "embedding", "price", "c0", "it's `a\\b`"]);
  expect(text).toEqual([
    ["41", "Oslo", "[0.1,0.2]", "1.234", "", "2024-01-31"],
    ["", "", "", "", "inf", ""],
  ]);
  expect(numbers[0].slice(3, 5)).toEqual(["1.234", null]);
});

test("Parquet's durations are seconds in any unit, unless the schema that says so is damaged", async () => {
  const found = await readPath(fixture("durations.parquet"));
  expect(found.header).toEqual(["s", "ms", "us", "ns", "trip.wait", "trip.stops"]);
  expect(found.text).toEqual([["90", "90", "90", "90", "-1.5", "2"], Array(6).fill("")]);
  const bytes = readFileSync(fixture("durations.parquet"));
  const schema = bytes.indexOf("ARROW:schema") + 30;
  const damaged = await read(bytes.fill("z", schema, schema + 40));
  expect([damaged.text[0][1], damaged.notes]).toEqual([
    "90000",
    [expect.stringContaining("file's own unit")],
  ]);
});

test("a Parquet column of whole numbers may hold the dates of the rows", async () => {
  const { times } = await readPath(fixture("compact-dates.parquet"), { timeColumns: ["day"] });
  expect(times).toEqual([[Date.UTC(2024, 0, 31)]]);
});
