// `check` and `backtest` on CSV files, as whole processes, beside their peers and at larger sizes.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { EmbeddedEngine } from "../../dist/store/db/engine.js";
import { raw, sql } from "../../dist/store/db/sql.js";
import { PEER_ENV, pythonOf } from "../peers.mjs";
import { CLI, measure, median, range, repeated, round } from "./support.mjs";

/** The engine writes these far faster than Node could. Values are hashes of the row's number, so runs repeat. */
async function writeFiles(folder, rows, columns, rowsAnHour = undefined) {
  const engine = EmbeddedEngine.scratch();
  const database = await engine.connect();
  const paths = [];
  for (const [side, count] of [100_000, rows].entries()) {
    const uniform = (column, draw) =>
      `((cityHash64(number, ${side}, ${column}, ${draw}) % 1000003 + 1) / 1000004)`;
    const cell = (column) =>
      column % 4 === 3
        ? `concat('group', toString(floor(12 * pow(${uniform(column, 0)}, 2))))`
        : `round(${column + (column === 0 ? side / 2 : 0)} + sqrt(-2 * log(${uniform(column, 0)})) * cos(2 * pi() * ${uniform(column, 1)}), 4)`;
    paths.push(join(folder, `${side}-${rows}x${columns}.csv`));
    const cells = raw(
      range(columns)
        .map((column) => `${cell(column)} AS f${column}`)
        .join(),
    );
    const second = sql`1735689600 + intDiv((toInt64(number) - ${side === 0 ? count : 0}) * 3600, ${rowsAnHour ?? 1})`;
    const time = rowsAnHour ? sql`toDateTime(${second}, 'UTC') AS ts,` : sql``;
    await database.run(
      sql`INSERT INTO FUNCTION file(${paths[side]}, CSVWithNames) SELECT ${time} ${cells} FROM numbers(${count})`,
    );
  }
  await engine.close();
  return paths;
}

const ours = ([reference, current]) =>
  measure(process.execPath, [CLI, "check", "--reference", reference, "--current", current, "--json"]);

const typical = (runs) => ({
  seconds: round(median(runs.map((run) => run.seconds))),
  megabytes: Math.round(median(runs.map((run) => run.megabytes))),
});

export async function check({ folder, runs }) {
  const paths = await writeFiles(folder, 1_000_000, 20);
  const peer = (name, environment) =>
    measure(pythonOf(environment), [join(import.meta.dirname, "check_peers.py"), name, ...paths], PEER_ENV);
  const contenders = {
    Driftwarden: () => ours(paths),
    Evidently: () => peer("evidently", "evidently"),
    NannyML: () => peer("nannyml", "nannyml"),
    SciPy: () => peer("scipy", "evidently"),
  };
  // In turns, so that a slow spell of the machine falls on all alike.
  const turns = await repeated(runs, async () => {
    const turn = {};
    for (const [name, run] of Object.entries(contenders)) turn[name] = await run();
    return turn;
  });
  const of = (name) => typical(turns.map((turn) => turn[name]));
  return Object.fromEntries(
    Object.keys(contenders).map((name) => [
      name,
      { ...of(name), times_ours: round(of(name).seconds / of("Driftwarden").seconds) },
    ]),
  );
}

export async function backtest({ folder }) {
  const [reference, log] = await writeFiles(folder, 8760 * 200, 20, 200);
  const flags = ["--reference", reference, "--log", log, "--timestamp", "ts", "--window", "1h"];
  const own = await measure(process.execPath, [CLI, "backtest", ...flags]);
  const script = join(import.meta.dirname, "check_peers.py");
  const peer = await measure(pythonOf("nannyml"), [script, "nannyml-hourly", reference, log], PEER_ENV);
  return {
    Driftwarden: typical([own]),
    NannyML: { ...typical([peer]), times_ours: round(peer.seconds / own.seconds) },
  };
}

export async function scaling({ folder, runs }) {
  const results = {};
  for (const [rows, columns] of [
    [1_000_000, 20],
    [10_000_000, 20],
    [1_000_000, 200],
  ]) {
    const paths = await writeFiles(folder, rows, columns);
    const result = typical(await repeated(runs, () => ours(paths)));
    results[`${rows} x ${columns}`] = {
      ...result,
      growth: round(result.seconds / (Object.values(results)[0] ?? result).seconds),
    };
    for (const path of paths) rmSync(path);
  }
  return results;
}
