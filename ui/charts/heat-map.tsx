import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Status } from "../../src/detectors/finding.js";
import {
  type Axis,
  type HeatRow,
  type Marker,
  NOT_EVALUATED,
  STATUS_LETTERS,
} from "../../src/monitor/views.js";
import { period, shown } from "../format.js";
import { StatusIcon, wordFor } from "../panels/status.js";
import { MarkerLines, TimeLabels } from "./frame.js";
import { bucketSpan, columnAt, runsOf } from "./scale.js";

interface Props {
  axis: Axis;
  rows: readonly HeatRow[];
  markers?: readonly Marker[];
  /** Where a column's name leads. */
  linkTo?: (subject: string) => string;
  /** Called with the end of the bucket that was clicked. */
  onPick?: (subject: string, time: number) => void;
}

type Mark = Status | "fault";

const ROW = 20;
/** The top and height of each mark. They differ in shape, so that none depends on its colour. */
const MARKS: Record<Mark, [number, number]> = {
  no_data: [8, 1],
  ok: [6, 5],
  warning: [3.5, 10],
  critical: [1, 15],
  fault: [16.5, 2.5],
};
const STATUSES = ["ok", "warning", "critical", "no_data"] as const;

const statusOf = (letter: string | undefined): Status | undefined =>
  STATUSES.find((status) => STATUS_LETTERS[status] === letter);
const isFlagged = (letter: string): boolean =>
  letter === STATUS_LETTERS.warning || letter === STATUS_LETTERS.critical;

/** One path for each kind of mark, with equal neighbours joined: a row is a handful of elements at any length. */
function Marks({ drift, quality }: Pick<HeatRow, "drift" | "quality">): VNode {
  const runs = [
    ...runsOf<Mark | undefined>([...drift].map(statusOf)),
    ...runsOf<Mark | undefined>([...quality].map((letter) => (isFlagged(letter) ? "fault" : undefined))),
  ];
  const paths = Object.entries(MARKS).map(([mark, [top, height]]) => {
    const boxes = runs.filter(({ item }) => item === mark);
    const d = boxes.map(({ first, length }) => `M${first} ${top}h${length}v${height}h${-length}z`).join("");
    return d && <path key={mark} class={mark} d={d} />;
  });
  return (
    <svg class="marks" viewBox={`0 0 ${drift.length} ${ROW}`} preserveAspectRatio="none" aria-hidden="true">
      {paths}
    </svg>
  );
}

function latestStatus({ drift, quality }: HeatRow): Status {
  const latest = [drift, quality].map((run) =>
    statusOf([...run].findLast((letter) => letter !== NOT_EVALUATED)),
  );
  return (["critical", "warning", "ok"] as const).find((status) => latest.includes(status)) ?? "no_data";
}

function describe(axis: Axis, { subject, drift, quality, psi }: HeatRow, bucket: number): string {
  const { start, end } = bucketSpan(axis, bucket);
  const word = (run: string): string => wordFor(statusOf(run[bucket]) ?? "not_evaluated").toLowerCase();
  return `${subject} · ${period(start, end)} · drift ${word(drift)}, PSI ${shown(psi[bucket])} · quality ${word(quality)}`;
}

function Key(): VNode {
  return (
    <ul class="legend heat-key">
      {STATUSES.map((status) => (
        <li key={status}>
          <Marks drift={STATUS_LETTERS[status]} quality="" />
          {wordFor(status)}
        </li>
      ))}
      <li>
        <Marks drift={NOT_EVALUATED} quality={STATUS_LETTERS.critical} />
        Quality fault
      </li>
    </ul>
  );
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
            <Marks drift={row.drift} quality={row.quality} />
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
            <MarkerLines axis={axis} markers={markers} />
          </svg>
        </div>
      </div>
      <figcaption>{readout ? <p class="small">{readout}</p> : <Key />}</figcaption>
    </figure>
  );
}
