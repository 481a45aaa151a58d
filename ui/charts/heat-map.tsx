import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Status } from "../../src/common/finding.js";
import {
  type Axis,
  type DetailsRun,
  type HeatRow,
  type Marker,
  NOT_EVALUATED,
} from "../../src/views/types.js";
import { describeDetails, period, shown } from "../format.js";
import { StatusIcon, wordFor } from "../panels/status.js";
import { MarkerLines, Stretched, TimeLabels } from "./frame.js";
import { Marks, MarksKey, statusOf, worstOf } from "./heat-marks.js";
import { bucketSpan, columnAt } from "./scale.js";

interface Props {
  axis: Axis;
  rows: readonly HeatRow[];
  markers?: readonly Marker[];
  /** Where a column's name leads. */
  linkTo?: (subject: string) => string;
  /** Called with the end of the bucket that was clicked. */
  onPick?: (subject: string, time: number) => void;
}

function latestStatus({ drift, quality }: HeatRow): Status {
  const latest = [drift, quality].map((run) => [...run].findLast((letter) => letter !== NOT_EVALUATED));
  return worstOf(latest) ?? "no_data";
}

function describe(axis: Axis, row: HeatRow, bucket: number): string {
  const { subject, drift, quality, psi, drift_details, quality_details } = row;
  const { start, end } = bucketSpan(axis, bucket);
  const word = (run: string): string => wordFor(statusOf(run[bucket]) ?? "not_evaluated").toLowerCase();
  const more = (run: DetailsRun | undefined): string =>
    run?.[bucket] ? `. ${describeDetails(run[bucket])}` : "";
  return [
    subject,
    period(start, end),
    `drift ${word(drift)}, PSI ${shown(psi[bucket])}${more(drift_details)}`,
    `quality ${word(quality)}${more(quality_details)}`,
  ].join(" · ");
}

/** Columns down, time across. */
export function HeatMap({ axis, rows, markers = [], linkTo, onPick }: Props): VNode {
  const [readout, setReadout] = useState("");
  // Kept while only the readout changes, so that moving the pointer redraws no row.
  const drawn = useMemo(
    () =>
      rows.map((row) => (
        <li key={row.subject} class="heat-row">
          <span class="heat-name" title={row.subject}>
            <StatusIcon of={latestStatus(row)} labelled />
            {linkTo ? <a href={linkTo(row.subject)}>{row.subject}</a> : <span>{row.subject}</span>}
          </span>
          <span
            class={onPick ? "heat-cells pickable" : "heat-cells"}
            aria-hidden="true"
            onPointerMove={(event) => setReadout(describe(axis, row, columnAt(event, axis.buckets)))}
            onPointerLeave={() => setReadout("")}
            onClick={(event) => onPick?.(row.subject, bucketSpan(axis, columnAt(event, axis.buckets)).end)}
          >
            <Marks {...row} />
          </span>
          <span class="number">
            {shown(
              row.psi.findLast((value) => value !== null),
              (psi) => psi.toFixed(2),
            )}
          </span>
        </li>
      )),
    [axis, rows, linkTo, onPick],
  );
  return (
    <figure class="heat">
      <div class="heat-row heat-head muted small">
        <span>Column</span>
        <svg class="heat-axis" aria-hidden="true">
          <TimeLabels axis={axis} most={8} />
        </svg>
        <span class="number">PSI</span>
      </div>
      <div class="heat-body">
        <ul>{drawn}</ul>
        <div class="heat-overlay">
          <svg aria-hidden="true">
            <Stretched width={axis.buckets} height={1}>
              <path
                class="joints"
                d={Array.from({ length: axis.buckets }, (_, bucket) => `M${bucket} 0v1`).join("")}
              />
            </Stretched>
            <MarkerLines axis={axis} markers={markers} />
          </svg>
        </div>
      </div>
      <figcaption>{readout ? <p class="small">{readout}</p> : <MarksKey />}</figcaption>
    </figure>
  );
}
