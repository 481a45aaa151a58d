import { Readable } from "node:stream";
import type { ClickHouseClient } from "@clickhouse/client";
import type { Sql } from "./sql.js";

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
  async_insert: 0,
  // Repeats are recognised by row identity; two equal blocks of counts are both real.
  insert_deduplicate: 0,
  max_partitions_per_insert_block: "0",
  do_not_merge_across_partitions_select_final: 1,
} as const;

/** One connection. Statements run in turn, because an embedded connection cannot overlap them. */
export class Database {
  readonly #client: ClickHouseClient;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(client: ClickHouseClient) {
    this.#client = client;
  }

  /** Rows as objects. NaN and infinities arrive as null. */
  rows<Row>(query: Sql): Promise<Row[]> {
    return this.#select(query, "JSONEachRow");
  }

  /** Rows as arrays, which is cheaper for long results. */
  tuples<Row extends unknown[]>(query: Sql): Promise<Row[]> {
    return this.#select(query, "JSONCompactEachRow");
  }

  async run(statement: Sql): Promise<void> {
    await this.#inTurn(() => this.#client.command({ query: statement.text }));
  }

  /** Inserts rows given as lines of JSON. Resolves once they are on disk. */
  async insert(table: string, lines: readonly string[]): Promise<void> {
    if (lines.length === 0) return;
    await this.#inTurn(async () => {
      const { stream } = await this.#client.exec({
        query: `INSERT INTO ${table} FORMAT JSONEachRow`,
        values: Readable.from([lines.join("\n")]),
      });
      await stream.toArray();
    });
  }

  close(): Promise<void> {
    return this.#inTurn(() => this.#client.close());
  }

  #select<Row>(query: Sql, format: "JSONEachRow" | "JSONCompactEachRow"): Promise<Row[]> {
    return this.#inTurn(async () => {
      const { stream } = await this.#client.exec({ query: `${query.text}\nFORMAT ${format}` });
      const body = Buffer.concat(await stream.toArray()).toString();
      return JSON.parse(`[${body.trimEnd().replaceAll("\n", ",")}]`) as Row[];
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => undefined);
    return result;
  }
}
