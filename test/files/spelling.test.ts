import { describe, expect, test } from "vitest";
import { sql } from "../../src/store/db/sql.js";
import { looksMissing, textField } from "../../src/store/sources/values.js";
import { engine } from "../support/engine.js";
import { column, read } from "./support.js";

describe("missing values and booleans", () => {
  test("what only programs write is missing everywhere; NA and none can be categories", async () => {
    const missing = ["", " ", "null", "NULL", "NaN", "nan", "None", "<NA>", "#N/A", "NaT", "\\N"];
    const real = ["NA", "N/A", "none", "Nan", "?", "-"];
    expect(await column("text", [...missing, ...real])).toEqual([...missing.map(() => ""), ...real]);
    expect(await column("text", ["NA", " ? ", "EU"], { missing: ["NA", "?"] })).toEqual(["", "", "EU"]);
  });

  test("among numbers, NA and its like are missing, and other words are not", async () => {
    const database = await engine.connect();
    const words = ["", "NA", "n/a", "?", "-", "none", "error", "0"];
    const found = await database.tuples(sql`SELECT ${looksMissing(textField(sql`word`).text)}
      FROM (SELECT arrayJoin(${words}) AS word)`);
    expect(found.flat()).toEqual([1, 1, 1, 1, 1, 1, 0, 0]);
  });

  test("numbers are read whole or not at all", async () => {
    const cases = Object.entries({
      True: "1",
      FALSE: "0",
      " +1.50 ": "1.5",
      "1E3": "1000",
      Infinity: "inf",
      "-inf": "-inf",
      NaN: null,
      "1e": null,
      "12abc": null,
      "0x10": null,
      "-": null,
      ".": null,
      yes: null,
    });
    expect(
      await column(
        "numbers",
        cases.map(([text]) => text),
      ),
    ).toEqual(cases.map(([, number]) => number));
  });
});

describe("decimal marks", () => {
  test.for([
    [
      ["1,234", "2,5"],
      ["1.234", "2.5"],
    ],
    [
      ["1,234", "0,125"],
      ["1.234", "0.125"],
    ],
    [
      ["1,234", "2.5", "NA"],
      ["1234", "2.5", "NA"],
    ],
    [
      ["1,234", "1,234,567", "12,34,567"],
      ["1234", "1234567", "1234567"],
    ],
    [
      ["1.234", "1.234.567"],
      ["1234", "1234567"],
    ],
    [
      ["1,5E-3", "oops", "2"],
      ["1.5E-3", "oops", "2"],
    ],
    [
      ["1.234", "2.345"],
      ["1.234", "2.345"],
    ],
    [
      ["1,2", "1,2,3", "2"],
      ["1,2", "1,2,3", "2"],
    ],
    [
      ["192.168.100.200", "10.0.0.1"],
      ["192.168.100.200", "10.0.0.1"],
    ],
  ])("%j is %j", async ([written, plain]) => {
    expect(await column("text", written)).toEqual(plain);
  });

  test("where nothing tells, the user is asked", async () => {
    await expect(column("text", ["1,234", "15"])).rejects.toThrow(/"x".*1,234.*--decimal/);
    await expect(read("a;b\n1.234;x\n987;y\n")).rejects.toThrow(/"a".*1\.234.*--decimal/);
    expect(await column("text", ["1,234"], { decimal: "comma" })).toEqual(["1.234"]);
    expect(await column("text", ["1,234"], { decimal: "point" })).toEqual(["1234"]);
    expect(await column("text", ["1,234"], { asWritten: ["X"] })).toEqual(["1,234"]);
  });

  test("another column can tell", async () => {
    expect((await read("a;b\n1.234;0,5\n")).text).toEqual([["1234", "0.5"]]);
    expect((await read("a;b\n1.234;0.5\n")).text).toEqual([["1.234", "0.5"]]);
  });

  test("the option does not spoil a file that is plainly written", async () => {
    expect((await read("a,b\n1.234,0.5\n", { decimal: "comma" })).text).toEqual([["1.234", "0.5"]]);
    expect((await read('{"a":1.234,"b":"0,5"}', { decimal: "comma" })).text).toEqual([["1.234", "0.5"]]);
  });

  test("one telling value among thousands is found", async () => {
    const among = (usual, rare) => column("text", Array(5000).fill(usual).with(4001, rare));
    expect((await among("12", "1,234.5"))[4001]).toBe("1234.5");
    expect((await among("1,234", "1,5"))[0]).toBe("1.234");
  });
});

describe("times", () => {
  const options = { timeColumns: ["x"] };
  const time = Date.UTC(2024, 0, 31, 13, 5);

  test.for([
    ...[
      "2024-01-31T13:05:00Z",
      "2024-01-31 13:05",
      "2024-01-31T14:05:00.000+01:00",
      "2024-01-31 08:05:00-0500",
    ],
    ...[
      "1706706300",
      "1706706300.0",
      "1706706300000",
      "1706706300000000",
      "1706706300000000000",
      "1.7067063E9",
      "45322.5451389",
    ],
    ...["31.01.2024 13:05", "31-1-2024 13:05:00", "1/31/24 1:05 PM", "31/01/2024 14:05:00 +01:00"],
    ...["2024/01/31 13:05", "2024-1-31 13:05", "20240131T130500Z", "20240131130500"],
    ...["31 Jan 2024 13:05", "31-JAN-24 13:05", "January 31, 2024 1:05 PM", "Wed, 31 Jan 2024 13:05:00 GMT"],
  ])("%s", async (written) => {
    expect(await column("times", [written], options)).toEqual([time]);
  });

  test("dates become ISO, and fractions of a second are kept", async () => {
    expect(await column("text", ["31/01/2024", "1/2/2024", ""])).toEqual(["2024-01-31", "2024-02-01", ""]);
    expect(await column("text", ["01.02.2024"])).toEqual(["2024-02-01"]);
    expect(await column("text", ["20240131"], options)).toEqual(["2024-01-31"]);
    expect(await column("times", ["2024-01-31 13:05:00.250999", "1706706300.25"])).toEqual([
      time + 250,
      time + 250,
    ]);
  });

  test("what is not a time is reported, never rounded to one", async () => {
    const content = "n,x\n1,2024-01-31\n2,2024-02-30\n3,soon\n4,May\n5,inf\n6,\n";
    const { times, notes } = await read(content, options);
    expect(times.map((row) => row[1])).toEqual([Date.UTC(2024, 0, 31), null, null, null, null, null]);
    expect(notes).toEqual(['data: 4 values of "x" cannot be read as a time, such as "2024-02-30".']);
  });

  test("a doubtful order is an error only in a column that is used as a time", async () => {
    await expect(column("times", ["01/02/2024"], options)).rejects.toThrow(/01\/02\/2024.*--date-order/);
    await expect(column("times", ["13/02/2024", "02/13/2024"], options)).rejects.toThrow(/both/);
    expect(await column("text", ["01/02/2024"], { date_order: "day-first" })).toEqual(["2024-02-01"]);
    expect(await column("text", ["01/02/2024"], { date_order: "month-first" })).toEqual(["2024-01-02"]);
    expect(await read("n,x\n1,01/02/2024\n")).toMatchObject({
      text: [["1", "01/02/2024"]],
      notes: [expect.stringContaining("stay as written")],
    });
  });

  test("one telling date among thousands is found", async () => {
    const dates = Array(5000).fill("01/02/2024").with(4001, "01/13/2024");
    expect((await column("text", dates, options))[0]).toBe("2024-01-02");
  });
});
