import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { describeRange } from "../../src/common/calibration-text.js";
import {
  type Axis,
  type FindingSeries,
  type Marker,
  NOT_EVALUATED,
  STATUS_LETTERS,
  type StatusRun,
  type Values,
} from "../../src/views/types.js";
import { compact, describeDetails, type Format, period, shown } from "../format.js";
import { MarkerLines, Stretched, TimeLabels, ValueGrid } from "./frame.js";
import { bucketSpan, columnAt, pc, runsOf, type ValueScale, valueScale } from "./scale.js";

type Band = ([number, number] | null)[];

export interface Line {
  label: string;
  values: Values;
  /** A `reference` or a `limit` is what the other lines are held against. */
  look?: "dashed" | "reference" | "limit";
  /** Lines take the palette's colours in turn, unless they name one. */
  colour?: number;
  /** The uncertainty of the values. */
  band?: Band;
  usual?: Band | undefined;
}

interface Props {
  title: string;
  axis: Axis;
  lines: Line[];
  format?: Format;
  /** Buckets that were flagged in any of these are underlined, and the legend says more of them. */
  findings?: readonly FindingSeries[];
  markers?: readonly Marker[];
  /** Whether the scale may leave out zero. */
  floating?: boolean;
}

const HEIGHT = 1000;
const COLOURS = 5;

const heightOf = (scale: ValueScale, value: number): number => Math.round(HEIGHT * (1 - scale.place(value)));

/** The stretches that have values, as `[x, value]`. A gap stays a gap. */
function stretchesOf<T>(values: readonly (T | null)[]): [number, T][][] {
  return runsOf(values.map((value) => value !== null))
    .filter(({ item }) => item)
    .map(({ first, length }) => {
      const points = values.slice(first, first + length).map((value, index) => [first + index + 0.5, value]);
      return [[first, values[first]], ...points, [first + length, values[first + length - 1]]] as [
        number,
        T,
      ][];
    });
}

function linePath(values: Values, scale: ValueScale): string {
  return stretchesOf(values)
    .map((points) => `M${points.map(([x, value]) => `${x} ${heightOf(scale, value)}`).join("L")}`)
    .join("");
}

function bandPath(band: Band, scale: ValueScale): string {
  return stretchesOf(band)
    .map((points) => {
      const edge = (side: 0 | 1): string[] =>
        points.map(([x, ends]) => `${x} ${heightOf(scale, ends[side])}`);
      return `M${[...edge(0), ...edge(1).reverse()].join("L")}z`;
    })
    .join("");
}

function Flags({ axis, statuses }: { axis: Axis; statuses: StatusRun[] }): VNode {
  const worst = Array.from({ length: axis.buckets }, (_, bucket) =>
    (["critical", "warning"] as const).find((status) =>
      statuses.some((run) => run[bucket] === STATUS_LETTERS[status]),
    ),
  );
  return (
    <g>
      {runsOf(worst).map(({ item, first, length }) => {
        const place = { x: pc(first / axis.buckets), width: pc(length / axis.buckets) };
        return (
          item && (
            <g key={first} class={`flag ${item}`}>
              <rect {...place} class="wash" height="100%" />
              <rect {...place} y="100%" height={item === "critical" ? 5 : 2} />
            </g>
          )
        );
      })}
    </g>
  );
}

const classOf = ({ look, colour }: Line, index: number): string =>
  `colour-${(colour ?? index) % COLOURS} ${look ?? ""}`;

function UsualKey(props: { line: Line; index: number; bucket: number; format: Format }): VNode | null {
  const range = props.line.usual?.[props.bucket];
  if (!range) return null;
  return (
    <>
      <svg class={classOf(props.line, props.index)} width="14" height="10" aria-hidden="true">
        <rect class="band usual" width="14" height="10" />
      </svg>
      <span class="muted">{describeRange(...range, props.format)}</span>
    </>
  );
}

/** Of the bucket under the pointer, or else of the last evaluated one: a failed detector leaves no value. */
function remarksOn(findings: readonly FindingSeries[], pointed: number | null): string[] {
  const evaluated = findings.map(({ status }) => [...status].findLastIndex((each) => each !== NOT_EVALUATED));
  const bucket = pointed ?? Math.max(...evaluated);
  const remarks = findings.map(({ details }) => describeDetails({ ...details?.[bucket], usual: undefined }));
  return [...new Set(remarks)].filter(Boolean);
}

/** The legend gives each line's latest value, or its value under the pointer. */
export function LineChart(props: Props): VNode {
  const { title, axis, format = compact, findings = [], markers = [] } = props;
  const [pointed, point] = useState<number | null>(null);
  const lines = props.lines.filter(({ values }) => values.some((value) => value !== null));
  const numbers = lines
    .flatMap(({ values, band = [], usual = [] }) => [...values, ...band.flat(), ...usual.flat()])
    .filter((each) => each !== null);
  const scale = valueScale(props.floating ? numbers : [0, ...numbers]);
  const measured = lines.filter(({ look }) => look !== "reference" && look !== "limit");
  const latest = Math.max(
    0,
    ...measured.map(({ values }) => values.findLastIndex((value) => value !== null)),
  );
  const bucket = pointed ?? latest;
  const { start, end } = bucketSpan(axis, bucket);
  const cursor = pc((bucket + 0.5) / axis.buckets);
  return (
    <figure class="chart">
      <figcaption>
        <h3>{title}</h3>
      </figcaption>
      {measured.length === 0 ? (
        <p class="no-plot">Nothing was measured in this range.</p>
      ) : (
        <div class="plot">
          <svg
            role="img"
            aria-label={`${title} over time`}
            onPointerMove={(event) => point(columnAt(event, axis.buckets))}
            onPointerLeave={() => point(null)}
          >
            <Flags axis={axis} statuses={findings.map(({ status }) => status)} />
            <ValueGrid scale={scale} format={format} />
            <TimeLabels axis={axis} most={5} />
            <MarkerLines axis={axis} markers={markers} />
            <Stretched width={axis.buckets} height={HEIGHT}>
              {lines.map((line, index) => (
                <g key={line.label} class={classOf(line, index)}>
                  {line.band && <path class="band" d={bandPath(line.band, scale)} />}
                  {line.usual?.some(Boolean) && <path class="band usual" d={bandPath(line.usual, scale)} />}
                  <path class="line" d={linePath(line.values, scale)} />
                </g>
              ))}
            </Stretched>
            {pointed !== null && <line class="cursor" x1={cursor} x2={cursor} y2="100%" />}
          </svg>
        </div>
      )}
      <ul class="legend">
        {lines.map((line, index) => (
          <li key={line.label}>
            <svg class={classOf(line, index)} width="14" height="8" aria-hidden="true">
              <path class="line" d="M0 4h14" />
            </svg>
            {line.label} <b>{shown(line.values[bucket], format)}</b>
            <UsualKey line={line} index={index} bucket={bucket} format={format} />
          </li>
        ))}
        {measured.length > 0 && <li class="muted">{period(start, end)}</li>}
      </ul>
      {remarksOn(findings, pointed).map((remark) => (
        <p key={remark} class="muted small">
          {remark}
        </p>
      ))}
    </figure>
  );
}
