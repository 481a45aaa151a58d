import type { ComponentChildren, VNode } from "preact";
import type { Axis, Marker } from "../../src/views/types.js";
import { dateTime, type Format } from "../format.js";
import { pc, placeOf, timeTicks, type ValueScale } from "./scale.js";

/** Stretches its children, drawn in a box of the given size, over the whole plot. */
export function Stretched(props: { width: number; height: number; children: ComponentChildren }): VNode {
  return (
    <svg viewBox={`0 0 ${props.width} ${props.height}`} preserveAspectRatio="none" aria-hidden="true">
      {props.children}
    </svg>
  );
}

export function ValueGrid({ scale, format }: { scale: ValueScale; format: Format }): VNode {
  return (
    <g class="grid">
      {scale.ticks.map((tick) => {
        const y = pc(1 - scale.place(tick));
        return (
          <g key={tick}>
            <line x1="0" x2="100%" y1={y} y2={y} />
            <text x="-8" y={y} dy="0.32em" text-anchor="end">
              {format(tick)}
            </text>
          </g>
        );
      })}
    </g>
  );
}

export function TimeLabels({ axis, most }: { axis: Axis; most: number }): VNode {
  return (
    <g class="grid ticks">
      {timeTicks(axis, most).map(({ place, label }) => (
        <text key={place} x={pc(place)} y="100%" dy="16" text-anchor="middle">
          {label}
        </text>
      ))}
    </g>
  );
}

const GLYPHS: Record<Marker["kind"], string> = { release: "M-4-9h8L0-2z", action: "M0-10l4 4-4 4-4-4z" };

export function MarkerLines({ axis, markers }: { axis: Axis; markers: readonly Marker[] }): VNode {
  const within = markers.filter(({ at }) => placeOf(axis, at) >= 0 && placeOf(axis, at) <= 1);
  return (
    <g class="markers">
      {within.map(({ at, kind, label }) => (
        <svg key={at + label} x={pc(placeOf(axis, at))}>
          <title>{`${label}, ${dateTime(at)} UTC`}</title>
          <line y2="100%" />
          <path d={GLYPHS[kind]} />
        </svg>
      ))}
    </g>
  );
}

const LISTED_MARKERS = 6;

/** Says what the latest markers on the charts stand for. */
export function MarkerKey({ markers }: { markers: readonly Marker[] }): VNode | null {
  if (markers.length === 0) return null;
  return (
    <ul class="legend marker-key" aria-label="Releases and actions">
      {markers.slice(-LISTED_MARKERS).map(({ at, kind, label }) => (
        <li key={at + label}>
          <svg class="markers" viewBox="-5 -11 10 10" width="10" height="10" aria-hidden="true">
            <path d={GLYPHS[kind]} />
          </svg>
          {label} <span class="muted">{dateTime(at)}</span>
        </li>
      ))}
    </ul>
  );
}
