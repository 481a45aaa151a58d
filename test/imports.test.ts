import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { expect, test } from "vitest";

const SOURCE = resolve(import.meta.dirname, "../src");

/**
 * A folder may run code from those before it, and from those beside it. Types may come from anywhere, since they
 * leave no trace.
 */
const LAYERS = [
  ...["common", "config", "stats", "summary", "detectors", "calibration", "store", "files", "ingest"].map(
    (name) => [name],
  ),
  ["alerting"],
  ["plugins"],
  // One decision changes actions and releases together, and is audited as a whole.
  ["responder", "releases", "audit"],
  ...[
    "mlflow",
    "evaluation",
    "baselines",
    "views",
    "documents",
    "runtime",
    "removal",
    "offline",
    "report",
    "server",
    "demo",
    "cli",
  ].map((name) => [name]),
];

const imports = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith(".ts") && file.includes("/"))
  .flatMap((file) => {
    const found = readFileSync(join(SOURCE, file), "utf8").matchAll(
      /^(?:import|export) (?!type )[^;]*?from "(.+?)";|\bimport\("(.+?)"\)/gms,
    );
    return [...found].map(([, fixed, lazy]) => {
      const name = fixed ?? lazy;
      return {
        file,
        target: name.startsWith(".") ? relative(SOURCE, resolve(SOURCE, dirname(file), name)) : name,
        own: name.startsWith("."),
        lazy: lazy !== undefined,
      };
    });
  });

const folderOf = (path) => path.split("/")[0];
const offenders = (isWrong) => imports.filter(isWrong).map(({ file, target }) => `${file} → ${target}`);

test("imports run one way", () => {
  expect(new Set(imports.map(({ file }) => folderOf(file)))).toEqual(new Set([...LAYERS.flat(), "client"]));
  const place = (path) => LAYERS.findIndex((layer) => layer.includes(folderOf(path)));
  expect(offenders(({ file, target, own }) => own && place(target) > place(file))).toEqual([]);
});

test("only the store speaks SQL, and one module knows kafkajs", () => {
  const speaksSql = (target) => /^(store\/db\/sql\.js|chdb|@clickhouse)/.test(target);
  expect(offenders(({ file, target }) => speaksSql(target) && folderOf(file) !== "store")).toEqual([]);
  expect(offenders(({ target }) => target === "kafkajs")).toEqual(["ingest/kafka/client.ts → kafkajs"]);
});

test("decisions read no clock, file or network", () => {
  const pure = /^(stats|summary|detectors|calibration)\/|^responder\/(?!targets\/)/;
  expect(offenders(({ file, target }) => pure.test(file) && target.startsWith("node:"))).toEqual([]);
  const files = [...new Set(imports.map(({ file }) => file))].filter((file) => pure.test(file));
  expect(
    files.filter((file) =>
      /Date\.now|new Date\(\)|\bfetch\(|Math\.random/.test(readFileSync(join(SOURCE, file), "utf8")),
    ),
  ).toEqual([]);
});

test("the command line starts without the store, the evaluation or the statistics", () => {
  const loaded = new Set(["cli/main.ts"]);
  for (const path of loaded)
    for (const { file, target, lazy } of imports)
      if (file === path && !lazy) loaded.add(target.replace(/\.js$/, ".ts"));
  expect(loaded).toContain("cli/status.ts");
  expect(
    [...loaded].filter((path) => /^(store|evaluation|runtime|offline|server|@stdlib)\//.test(path)),
  ).toEqual([]);
});
