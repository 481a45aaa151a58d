import { addAbortSignal, Readable } from "node:stream";
import { type ClickHouseClient, parseError } from "@clickhouse/client";
import { groupBy } from "../../common/collections.js";
import { traced } from "../../common/tracing.js";
import { Batcher } from "./batcher.js";
import { join, type Sql, sql } from "./sql.js";
import { StoreUnavailable } from "./unavailable.js";

/** Set once per connection: through the embedded engine, a query's settings would outlive it. */
export const CONNECTION_SETTINGS = {
  session_timezone: "UTC",
  // A value must parse to the same float here as in Node, or ties with the grid are lost.
  precise_float_parsing: 1,
  output_format_json_quote_64bit_integers: 0,
  // Grids and category lists travel inside the statement.
  max_query_size: "1073741824",
  max_ast_elements: "10000000",
  max_expanded_ast_elements: "10000000",
  // A folder's name may hold " :: ".
  allow_archive_path_syntax: 0,
  async_insert: 0,
  // Repeats are recognised by row identity; two equal blocks of counts are both real.
  insert_deduplicate: 0,
  max_partitions_per_insert_block: "0",
  // Statements are wide, and their grids and times differ, so these cost more than they save.
  optimize_and_compare_chain: 0,
  compile_expressions: 0,
  compile_aggregate_expressions: 0,
  compile_sort_description: 0,
  do_not_merge_across_partitions_select_final: 1,
} as const;

/** Rows in RowBinary, with their columns' names and types. */
export interface BinaryRows {
  types: Record<string, string>;
  bytes: Buffer;
}

/** What follows an INSERT: lines of JSON, or binary rows. */
export type InsertData = string | BinaryRows;

/** How statements reach an engine. */
export interface Transport {
  /** Gives the whole answer. */
  send(query: string, data?: InsertData): Promise<string>;
  close(): Promise<void>;
}

/** A server that fails after sending its status writes the error below the rows, whose lines are JSON. */
const LATE_ERROR = /(?:^|\n)(Code: \d+\. DB::.*)/s;

export async function execute(
  client: ClickHouseClient,
  query: string,
  data?: InsertData,
  abort_signal?: AbortSignal,
): Promise<string> {
  const { stream } = await client.exec({
    query,
    abort_signal,
    ...(data !== undefined && { values: Readable.from([typeof data === "string" ? data : data.bytes]) }),
  });
  const chunks = await (abort_signal ? addAbortSignal(abort_signal, stream) : stream).toArray();
  const body = (chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)).toString();
  const error = body.includes("Code: ") && LATE_ERROR.exec(body)?.[1];
  if (error) throw parseError(error);
  return body;
}

/** Inserts up to this size share statements, and so the wait for the disk. */
const SHARED_CHARACTERS = 2 ** 20;

const foreignAnswer = (): Error => new StoreUnavailable("The store's answer was not ClickHouse's.");

/** One connection, to the embedded engine or a server. */
export class Database {
  readonly #transport: Transport;
  readonly #selects = new Batcher<readonly string[], Map<string, unknown[][]>>();
  readonly #inserts = new Batcher<string, void>();

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** Several connections as one: each statement goes to whichever has least to do. Their opener closes them. */
  static pool(databases: readonly Database[]): Database {
    const lanes = databases.map((database) => ({ transport: database.#transport, busy: 0 }));
    return new Database({
      async send(query, data) {
        const lane = lanes.reduce((best, next) => (next.busy < best.busy ? next : best));
        lane.busy++;
        return lane.transport.send(query, data).finally(() => lane.busy--);
      },
      async close() {},
    });
  }

  /** Rows as objects. NaN and infinities arrive as null. */
  rows<Row>(query: Sql): Promise<Row[]> {
    return this.#select(query, "JSONEachRow");
  }

  /** Rows as arrays, which is cheaper for long results. */
  tuples<Row extends unknown[]>(query: Sql): Promise<Row[]> {
    return this.#select(query, "JSONCompactEachRow");
  }

  /**
   * `tuples` for a statement that callers with other keys may share. It selects the key's columns first, and has
   * them `IN keys`. The rows come without those columns. An empty key shares the whole answer.
   */
  sharedTuples<Row extends unknown[]>(key: readonly string[], query: (keys: Sql) => Sql): Promise<Row[]> {
    return this.#shared(key, query, (statement) => this.tuples(statement)) as Promise<Row[]>;
  }

  /**
   * The same where each row ends with a long text of one line, which is spared being escaped and parsed. Select two
   * columns: the others as `toJSONString(tuple(…))`, and the text.
   */
  sharedTexts<Row extends [...unknown[], string]>(
    key: readonly string[],
    query: (keys: Sql) => Sql,
  ): Promise<Row[]> {
    return this.#shared(key, query, async (statement) => {
      const lines = (await this.#answer(statement, "TabSeparatedRaw")).split("\n").slice(0, -1);
      return lines.map((line) => [
        ...JSON.parse(line.slice(0, line.indexOf("\t"))),
        line.slice(line.indexOf("\t") + 1),
      ]);
    }) as Promise<Row[]>;
  }

  async run(statement: Sql): Promise<void> {
    await this.#send(statement.text);
  }

  /** Inserts rows given as lines of JSON. Resolves once they are on disk. */
  async insert(table: string, lines: readonly string[], settings?: Sql): Promise<void> {
    if (lines.length === 0) return;
    const text = lines.join("\n");
    const insert = (texts: string[]): Promise<void> =>
      this.#insert(table, "JSONEachRow", texts.join("\n"), settings);
    await (settings || text.length > SHARED_CHARACTERS
      ? insert([text])
      : this.#inserts.add(table, text, insert));
  }

  insertBinary(table: string, rows: BinaryRows, settings?: Sql): Promise<void> {
    return this.#insert(`${table}(${Object.keys(rows.types).join()})`, "RowBinary", rows, settings);
  }

  close(): Promise<void> {
    return this.#transport.close();
  }

  async #insert(target: string, format: string, data: InsertData, settings?: Sql): Promise<void> {
    const clause = settings ? ` SETTINGS ${settings.text}` : "";
    const answer = await this.#send(`INSERT INTO ${target}${clause} FORMAT ${format}`, data);
    // ClickHouse confirms with an empty body. Anything else, such as a proxy's page, is no confirmation.
    if (answer !== "") throw foreignAnswer();
  }

  #send(query: string, data?: InsertData): Promise<string> {
    const operation = /\w+/.exec(query)?.[0] ?? "";
    const attributes = { "db.system.name": "clickhouse", "db.operation.name": operation };
    return traced(operation, { attributes, onlyWithin: true }, () => this.#transport.send(query, data));
  }

  async #shared(
    key: readonly string[],
    query: (keys: Sql) => Sql,
    read: (statement: Sql) => Promise<unknown[][]>,
  ): Promise<unknown[][]> {
    const byKey = await this.#selects.add(query(sql`?`).text, key, async (keys) => {
      const rows = await read(query(sql`(${join(keys.map((each) => sql`(${join(each)})`))})`));
      return groupBy(rows, (row) => JSON.stringify(row.splice(0, key.length)));
    });
    return byKey.get(JSON.stringify(key)) ?? [];
  }

  async #answer(query: Sql, format: string): Promise<string> {
    const body = await this.#send(`${query.text}\nFORMAT ${format}`);
    if (/^[^[{]/.test(body)) throw foreignAnswer();
    return body;
  }

  async #select<Row>(query: Sql, format: "JSONEachRow" | "JSONCompactEachRow"): Promise<Row[]> {
    return JSON.parse(`[${(await this.#answer(query, format)).trimEnd().replaceAll("\n", ",")}]`) as Row[];
  }
}
