import type { VNode } from "preact";
import { plural } from "../../src/common/text.js";
import type { SampleRow, SampleView } from "../../src/views/types.js";
import { dateTime, period, shown } from "../format.js";
import { Empty, Table } from "./parts.js";

const OUTPUTS = [
  "series",
  "target_time",
  "prediction",
  "score",
  "scores",
  "label",
  "weight",
  "latency_ms",
  "error",
] as const;

/** A longer value is wrapped, so that a text leaves room for the other columns. */
const LONG = 48;

const inputsOf = ({ features, attributes }: SampleRow): Map<string, string | number | null> =>
  new Map(Object.entries({ ...attributes, ...features }));

const describeScores = ({ scores }: SampleRow): string | undefined =>
  scores &&
  Object.entries(scores)
    .map(([name, score]) => `${name}: ${shown(score)}`)
    .join(", ");

/** Rows as they were logged, with the column in question first. */
export function SampleTable({ sample, subject }: { sample: SampleView; subject: string }): VNode {
  const { rows, matching, chosen, from, to } = sample;
  if (rows.length === 0)
    return <Empty title="No such rows are stored">They may have expired, or been erased.</Empty>;
  const outputs = OUTPUTS.filter((name) => rows.some((row) => (row[name] ?? null) !== null));
  const isTraced = rows.some((row) => row.trace_id !== null);
  const names = new Set(rows.flatMap((row) => [...inputsOf(row).keys()]));
  const inputs = [...names].sort((a, b) => Number(b === subject) - Number(a === subject));
  const cell = (name: string, value: string | number | null | undefined): VNode => (
    <td key={name} class={String(value).length > LONG ? "prose" : "nowrap"}>
      {name === subject ? <b>{value ?? "–"}</b> : (value ?? "–")}
    </td>
  );
  return (
    <>
      <p class="muted small">
        {rows.length} of {plural(matching, "row")} {chosen}, {period(from, to)}
      </p>
      {/* The space keeps a name that begins with # from being taken for a mark. */}
      <Table
        head={[
          "Time (UTC)",
          ...inputs.map((name) => ` ${name}`),
          ...outputs,
          "id",
          ...(isTraced ? ["trace"] : []),
        ]}
      >
        {rows.map((row) => (
          <tr key={row.timestamp + row.id}>
            <td class="nowrap muted">{dateTime(row.timestamp, true)}</td>
            {inputs.map((name) => cell(name, inputsOf(row).get(name)))}
            {outputs.map((name) => cell(name, name === "scores" ? describeScores(row) : row[name]))}
            <td class="nowrap muted">{row.id}</td>
            {isTraced && (
              <td class="nowrap muted">
                {row.trace_url ? (
                  <a href={row.trace_url} rel="noreferrer">
                    {row.trace_id}
                  </a>
                ) : (
                  (row.trace_id ?? "–")
                )}
              </td>
            )}
          </tr>
        ))}
      </Table>
    </>
  );
}
