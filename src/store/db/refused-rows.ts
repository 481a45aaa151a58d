/**
 * Errors that speak of a row's content. Any other, such as a missing table, is no fault of the rows. They
 * go by number, because the client takes an error's name from its text, which quotes the row.
 */
export const ROW_FAULTS: ReadonlyMap<string, string> = new Map([
  ["6", "CANNOT_PARSE_TEXT"],
  ["25", "CANNOT_PARSE_ESCAPE_SEQUENCE"],
  ["26", "CANNOT_PARSE_QUOTED_STRING"],
  ["27", "CANNOT_PARSE_INPUT_ASSERTION_FAILED"],
  ["41", "CANNOT_PARSE_DATETIME"],
  ["53", "TYPE_MISMATCH"],
  ["70", "CANNOT_CONVERT_TYPE"],
  ["72", "CANNOT_PARSE_NUMBER"],
  ["117", "INCORRECT_DATA"],
  ["128", "TOO_LARGE_ARRAY_SIZE"],
  ["130", "CANNOT_READ_ARRAY_FROM_TEXT"],
  ["131", "TOO_LARGE_STRING_SIZE"],
  ["321", "VALUE_IS_OUT_OF_RANGE_OF_DATA_TYPE"],
  ["349", "CANNOT_INSERT_NULL_IN_ORDINARY_COLUMN"],
  ["407", "DECIMAL_OVERFLOW"],
  ["469", "VIOLATED_CONSTRAINT"],
]);

/** Bounds how long the search keeps other senders waiting. */
const MOST_ATTEMPTS = 256;

interface Slice {
  from: number;
  to: number;
  /** The error's name alone: its message quotes rows, which may be private or another sender's. */
  fault: string;
}

/** The name of the error, if the store will never accept these rows. Any other failure is thrown. */
export async function faultOf(insert: Promise<void>): Promise<string | undefined> {
  try {
    await insert;
    return undefined;
  } catch (error) {
    const fault = ROW_FAULTS.get(Object(error).code);
    if (fault === undefined) throw error;
    return fault;
  }
}

/** Inserts all that the store accepts, by halving what it refuses. Gives the reason for each other row, by position. */
export async function insertAccepted<Row>(
  insert: (rows: readonly Row[]) => Promise<void>,
  rows: readonly Row[],
): Promise<Map<number, string>> {
  const refused = new Map<number, string>();
  const queue: Slice[] = [];
  let attempts = 0;
  const attempt = async (from: number, to: number): Promise<void> => {
    attempts++;
    const fault = await faultOf(insert(rows.slice(from, to)));
    if (fault !== undefined) queue.push({ from, to, fault });
  };
  await attempt(0, rows.length);
  for (const { from, to, fault } of queue) {
    if (to - from > 1 && attempts < MOST_ATTEMPTS) {
      const middle = (from + to) >> 1;
      await attempt(from, middle);
      await attempt(middle, to);
      continue;
    }
    const what = to - from === 1 ? "it" : `${to - from} rows together, of which this may be a good one`;
    for (let at = from; at < to; at++) refused.set(at, `the store refused ${what}: ${fault}`);
  }
  return refused;
}
