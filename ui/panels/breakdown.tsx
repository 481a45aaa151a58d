import type { VNode } from "preact";
import { type Breakdown, breakdownTables } from "../../src/common/breakdown.js";
import { inWords, shown } from "../format.js";
import { Table } from "./parts.js";

const MOST_ROWS = 20;

/** Performance by class, output, horizon, series or quantile. */
export function BreakdownTables({ breakdown }: { breakdown: Breakdown }): VNode | null {
  const tables = breakdownTables(breakdown, MOST_ROWS);
  if (tables.length === 0) return null;
  return (
    <div class="split even">
      {tables.map(({ title, columns, rows }) => (
        <Table key={title} head={[title, ...columns.map((column) => `#${inWords(column)}`)]}>
          {rows.map(({ name, values }) => (
            <tr key={name}>
              <td>{name}</td>
              {values.map((value, place) => (
                <td key={columns[place]} class="number">
                  {shown(value)}
                </td>
              ))}
            </tr>
          ))}
        </Table>
      ))}
    </div>
  );
}
