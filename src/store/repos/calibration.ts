import type { Level } from "../../calibration/history.js";
import { MAX_WINDOWS, RECENT_WINDOWS, type State, type WindowRecord } from "../../calibration/history.js";
import { entry, groupBy } from "../../common/collections.js";
import { DAY, floorTo, HOUR, SECOND } from "../../common/time.js";
import type { Database } from "../db/database.js";
import { sql } from "../db/sql.js";

/** One model's history under one baseline and one set of settings. */
export interface CalibrationKey {
  model: string;
  basis: string;
}

export type Learned = [Level, WindowRecord];

/** Series are named once, however many windows a row holds. */
interface Body {
  keys: string[];
  records: (Omit<WindowRecord, "readings"> & {
    readings: [key: number, value: number, error: number, State][];
  })[];
}

const LONGEST = 400 * DAY;
/** Of windows shorter than an hour, only the last in each hour is read back after this. */
const SHORT_WINDOWS_LAST = 2 * DAY;

/** As many digits as a 32-bit float has. */
const rounded = (value: number): number => Number(value.toPrecision(8));

function pack(records: readonly WindowRecord[]): string {
  const places = new Map<string, number>();
  const packed: Body["records"] = records.map(({ readings, ...origin }) => ({
    ...origin,
    readings: readings.map(({ key, value, error, state }) => [
      entry(places, key, () => places.size),
      rounded(value),
      rounded(error),
      state,
    ]),
  }));
  return JSON.stringify({ keys: [...places.keys()], records: packed } satisfies Body);
}

function unpack(body: string): WindowRecord[] {
  const { keys, records } = JSON.parse(body) as Body;
  return records.map(({ readings, ...origin }) => ({
    ...origin,
    readings: readings.map(([place, value, error, state]) => ({
      key: keys[place] ?? "",
      value,
      error,
      state,
    })),
  }));
}

/** A window that is judged again replaces its row. One shorter than an hour has a second row, as its hour's. */
function rowsOf([level, record]: Learned): { level: string; period: number; lasts: number }[] {
  const length = record.end - record.start;
  if (level === "weeks") return [{ level, period: record.end, lasts: LONGEST }];
  const hours = Math.max(length, HOUR);
  const kept = { level, period: floorTo(record.end, hours), lasts: Math.min(LONGEST, MAX_WINDOWS * hours) };
  return length < HOUR ? [kept, { level: "short", period: record.end, lasts: SHORT_WINDOWS_LAST }] : [kept];
}

/** A baseline's records are written at once, so that a crash cannot leave half of them. */
export async function saveLearned(
  database: Database,
  basis: CalibrationKey,
  learned: readonly Learned[],
): Promise<void> {
  const line = (level: string, period: number, lasts: number, records: WindowRecord[]): string => {
    const times = {
      period_end: Math.max(0, period / SECOND),
      expires_at: Math.floor((Date.now() + lasts) / SECOND),
    };
    return JSON.stringify({ ...basis, level, ...times, body: pack(records) });
  };
  const trained = groupBy(
    learned.filter(([, { baseline }]) => baseline),
    ([level]) => level,
  );
  await database.insert("calibration", [
    ...[...trained].map(([level, some]) =>
      line(
        level,
        0,
        LONGEST,
        some.map(([, record]) => record),
      ),
    ),
    ...learned
      .filter(([, { baseline }]) => !baseline)
      .flatMap((each) =>
        rowsOf(each).map(({ level, period, lasts }) => line(level, period, lasts, [each[1]])),
      ),
  ]);
}

/** The baseline's records, then production's, oldest first. */
export async function loadLearned(database: Database, { model, basis }: CalibrationKey): Promise<Learned[]> {
  const rows = await database.tuples<[string, string]>(sql`
    SELECT level, body FROM (
      SELECT level, body, row_number() OVER (PARTITION BY level ORDER BY period_end DESC) AS age
      FROM calibration FINAL WHERE model = ${model} AND basis = ${basis})
    WHERE level != 'short' OR age <= ${RECENT_WINDOWS}`);
  const learned = new Map<string, Learned>();
  for (const [stored, body] of rows) {
    const level = stored === "weeks" ? stored : "windows";
    for (const record of unpack(body))
      learned.set(`${level} ${record.baseline} ${record.end}`, [level, record]);
  }
  return [...learned.values()].sort(([, a], [, b]) => a.end - b.end);
}
