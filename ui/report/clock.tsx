// A report is kept, so its dates have years; and its axis may count rows, which the UI's never does.
import { createContext, options, type VNode } from "preact";
import { useContext } from "preact/hooks";
import { DAY, SECOND } from "../../src/common/time.js";
import type { Moment } from "../../src/report/data.js";
import type { Axis } from "../../src/views/types.js";
import { TimeLabels } from "../charts/frame.js";
import { pc, placeOf, spanOf, type timeTicks, valueScale } from "../charts/scale.js";
import { clockOf, compact, dayOf, shown, toTime } from "../format.js";

/** Whether each second on the axis stands for a row. */
export const ByRow = createContext(false);

type Tick = ReturnType<typeof timeTicks>[number];

const yearOf = (time: number): number => new Date(time).getUTCFullYear();

export function moment(at: Moment): string {
  if (typeof at === "number") return `row ${shown(at)}`;
  const time = toTime(at);
  return `${dayOf(time)} ${yearOf(time)} ${clockOf(time)}`;
}

export function stretch({ start, end }: { start: Moment; end: Moment | null }): string {
  const zone = typeof start === "string" ? " UTC" : "";
  return end === null ? `${moment(start)}${zone} to the end` : `${moment(start)} to ${moment(end)}${zone}`;
}

function rowTicks(axis: Axis): Tick[] {
  return valueScale([0, spanOf(axis).end / SECOND])
    .ticks.filter(Number.isInteger)
    .map((row) => ({ place: placeOf(axis, row * SECOND), label: row === 0 ? "row 0" : compact(row) }));
}

function monthTicks(axis: Axis, most: number): Tick[] {
  const { start, end } = spanOf(axis);
  const months = Math.ceil((end - start) / (30 * DAY) / (most - 1));
  return Array.from({ length: most }, (_, index) => {
    const time = Date.UTC(yearOf(start), new Date(start).getUTCMonth() + 1 + index * months);
    return { place: placeOf(axis, time), label: `${dayOf(time).replace("1 ", "")} ${yearOf(time)}` };
  });
}

function Labels({ axis, most }: Parameters<typeof TimeLabels>[0]): VNode {
  const byRow = useContext(ByRow);
  if (!byRow && axis.buckets * axis.step_seconds * SECOND < 180 * DAY) return TimeLabels({ axis, most });
  const ticks = (byRow ? rowTicks(axis) : monthTicks(axis, most)).filter(({ place }) => place < 0.96);
  return (
    <g class={byRow ? "grid ticks" : "grid ticks months"} text-anchor="middle">
      {ticks.map(({ place, label }) => (
        <text key={label} x={pc(place)} y="100%" dy="16">
          {label}
        </text>
      ))}
    </g>
  );
}

/** From now on, every chart's axis is labelled by `Labels`. */
export function relabelAxes(): void {
  const earlier = options.vnode;
  options.vnode = (vnode) => {
    if (vnode.type === TimeLabels) Object.assign(vnode, { type: Labels });
    earlier?.(vnode);
  };
}
