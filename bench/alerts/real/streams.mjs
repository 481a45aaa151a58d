// Real logs in their own time order, and the ways in which the benchmark cuts them.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { floorTo, WEEK } from "../../../dist/common/time.js";
import { localTime } from "../../../dist/common/time-zone.js";
import { describeColumn, readRows } from "../datasets.mjs";
import { PUBLIC_STREAMS } from "./public-streams.mjs";

const DEPARTURES = {
  roles: { prediction: "prediction", score: "score", label: "label" },
  timeZone: "America/New_York",
  firstMonday: Date.parse("2013-03-11"),
  // The weather feed really ends here.
  until: Date.parse("2013-12-30"),
};
const MONDAY = Date.parse("1970-01-05");
const ALTERNATE_WEEKS = 32;

/** `data` is the folder of shared data. */
export function streamsIn(data) {
  const shared = (name, rest) => ({ name, folder: join(data, "streams", name), heldOut: false, ...rest });
  return [
    shared("flights", { ...DEPARTURES, followedLive: true }),
    shared("flights-weather", DEPARTURES),
    // Its times are local ones, written as if in UTC.
    shared("bikes", { roles: { prediction: "prediction", label: "label" }, timeZone: "UTC" }),
    ...PUBLIC_STREAMS,
  ];
}

export async function loadStream(engine, stream) {
  const read = (name) => readRows(engine, join(stream.folder, `${name}.parquet`), ["id"]);
  const parts = [await read("reference"), await read("log")];
  const at = parts[0].header.indexOf("ts");
  const [reference, log] = parts.map(({ rows }) =>
    rows
      .map((cells) => ({
        time: Date.parse(`${cells[at].replace(" ", "T")}Z`),
        cells: cells.toSpliced(at, 1),
      }))
      .filter(({ time }) => time < (stream.until ?? Number.POSITIVE_INFINITY))
      .sort((a, b) => a.time - b.time),
  );
  const header = parts[0].header.toSpliced(at, 1);
  const cells = [...reference, ...log].map((row) => row.cells);
  const features = header
    .map((name, index) => describeColumn(name, index, cells))
    .filter(({ name }) => !Object.values(stream.roles).includes(name));
  return { ...stream, header, features, reference, log };
}

/** A stream in which nothing changed: its even weeks, moved together, are the baseline, and its odd weeks the log. */
export function alternateWeeks({ reference, log, timeZone, firstMonday }) {
  const first = firstMonday ?? floorTo(reference[0].time - MONDAY, WEEK) + WEEK + MONDAY;
  const pairs = Math.min(ALTERNATE_WEEKS / 2, Math.floor((log.at(-1).time - first) / WEEK / 2));
  const sides = [[], []];
  for (const { time, cells } of [...reference, ...log]) {
    const week = Math.floor((time - first) / WEEK);
    if (week < 0 || week >= 2 * pairs) continue;
    const moved = time + (Math.floor(week / 2) + (week % 2) * pairs - week) * WEEK;
    // A row keeps its time on the local clock.
    const change = localTime(time, timeZone) - time - (localTime(moved, timeZone) - moved);
    sides[week % 2].push({ time: moved + change, cells });
  }
  return { reference: sides[0], log: sides[1], start: first + pairs * WEEK };
}

export function writeRows(path, header, rows, timed = true) {
  const cell = (value) => (/[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
  const line = ({ time, cells }) =>
    [...cells.map(cell), ...(timed ? [new Date(time).toISOString()] : [])].join();
  writeFileSync(path, [[...header, ...(timed ? ["ts"] : [])].join(), ...rows.map(line), ""].join("\n"));
  return path;
}
