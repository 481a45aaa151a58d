import { sql } from "../db/sql.js";
import type { Table } from "../sources/table.js";
import { textField } from "../sources/values.js";
import { POSITION, type StagingArea } from "./stage.js";

/** Tables laid end to end. A column that one of them lacks is missing in its rows. */
export class CombinedTable {
  readonly header: string[] = [];

  private constructor(readonly stage: StagingArea) {}

  static async in(stage: StagingArea): Promise<CombinedTable> {
    await stage.database.run(
      sql`CREATE TABLE ${stage.table} (${POSITION} UInt64, cells Array(String)) ENGINE = MergeTree ORDER BY ${POSITION}`,
    );
    return new CombinedTable(stage);
  }

  async append({ from, rows, position, fields }: Table): Promise<void> {
    const { stage, header } = this;
    if (rows === 0) return;
    header.push(...[...fields.keys()].filter((name) => !header.includes(name)));
    const cells = header.map((name) => fields.get(name)?.text ?? "");
    await stage.database.run(
      sql`INSERT INTO ${stage.table} SELECT ${position} + ${stage.rows}, ${cells} FROM ${from}`,
    );
    stage.rows += rows;
  }

  toTable(name: string): Table {
    const fields = this.header.map((column, index) => [column, textField(sql`cells[${index + 1}]`)] as const);
    return {
      name,
      from: this.stage.table,
      rows: this.stage.rows,
      position: POSITION,
      fields: new Map(fields),
    };
  }
}

/** The same rows, with further columns that have one value. The table's own columns win. */
export function withConstants<T extends Table>(table: T, constants: readonly [string, string][]): T {
  const added = constants.filter(([name]) => !table.fields.has(name));
  const fields = added.map(([name, value]) => [name, textField(sql`materialize(${value})`)] as const);
  return { ...table, fields: new Map([...table.fields, ...fields]) };
}
