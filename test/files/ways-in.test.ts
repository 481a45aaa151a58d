import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { EmbeddedEngine } from "../../src/store/db/engine.js";
import { sql } from "../../src/store/db/sql.js";
import { looksMissing, spellsMissing, textField } from "../../src/store/sources/values.js";
import { CLI, runCli } from "../support/cli.js";
import { scratchFolder, writeScratch } from "../support/files.js";
import { startService } from "../support/service.js";

test("a piped baseline shows its notes, and an import takes its spelling of the header", async () => {
  const service = await startService();
  const target = ["--model", "m", "--url", service.url];
  const input = "Export\n\namount;town\n1,5;Bonn\n2,5;Ulm\n";
  const piped = spawnSync(process.execPath, [CLI, "baseline", "-", ...target], {
    input,
    encoding: "utf8",
    timeout: 50_000,
  });
  expect(piped.stderr).toContain("standard input: skipped 1 title row");
  expect(piped.stdout).toContain("2 rows");

  await runCli(["import", writeScratch("log.csv", "AMOUNT,Town\n3.5,Bonn\n"), ...target]);
  const exported = await service.get("/v1/models/m/export?from=2020-01-01&format=csv");
  expect(exported).toMatch(/^amount,town,.*\r\n3\.5,Bonn,/);
  await service.stop();
});

test("the quick reading of a number agrees with the careful one, or defers to it", async () => {
  const missing = ["", ".", "-", "NA", "nan", "NaN", "+nan", "-nan", "-nan(ind)", "nan(1)"];
  const others = [
    "1.",
    ".5",
    "+1",
    " 1",
    "007",
    "1e-400",
    "1e999",
    "-inf",
    "True",
    "1,5",
    "0x10",
    "e",
    "nanny",
  ];
  const { quick, number, text } = textField(sql`written`);
  const engine = EmbeddedEngine.at(scratchFolder());
  const rows = await (await engine.connect()).tuples(sql`
    SELECT written, toString(${quick}), ifNull(toString(${number}), if(${looksMissing(text)}, 'nan', '-inf'))
    FROM (SELECT arrayJoin(${[...missing, ...others]}) AS written)`);
  await engine.close();
  expect(rows.filter(([, fast, careful]) => fast !== careful && fast !== "-inf")).toEqual([]);
  expect(rows.filter(([, , careful]) => careful === "nan").map(([written]) => written)).toEqual(missing);
  expect([...missing, ...others].filter(spellsMissing)).toEqual(missing);
});
