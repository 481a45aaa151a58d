import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Distribution } from "../../src/views/types.js";
import { compact, percent, shown } from "../format.js";
import { Stretched, ValueGrid } from "./frame.js";
import { columnAt, pc, valueScale } from "./scale.js";

/** What to call `baseline` and `current`. */
export type SideNames = [string, string];

type Of<Kind> = { distribution: Extract<Distribution, { kind: Kind }>; sides: SideNames };

const MOST_LABELS = 6;

/** Edges are round already, and a year or a price must keep all its digits. */
const edgeText = (edge: number): string =>
  Math.abs(edge) >= 1e4 && edge === Number(edge.toPrecision(3)) ? compact(edge) : String(edge);

function binName(edges: readonly number[], bin: number): string {
  const [low, high] = [edges[bin - 1], edges[bin]];
  if (low === undefined) return high === undefined ? "" : `below ${edgeText(high)}`;
  return high === undefined ? `${edgeText(low)} and above` : `${edgeText(low)} to under ${edgeText(high)}`;
}

function Key({ sides, values = [], note }: { sides: SideNames; values?: string[]; note?: string }): VNode {
  return (
    <ul class="legend">
      {sides.map((name, side) => (
        <li key={name}>
          <svg width="10" height="10" aria-hidden="true">
            <rect class={side === 0 ? "baseline" : "current"} x="1" y="1" width="8" height="8" />
          </svg>
          {name} <b>{values[side]}</b>
        </li>
      ))}
      {note && <li class="muted">{note}</li>}
    </ul>
  );
}

function Histogram({ distribution: { edges, measure, baseline, current }, sides }: Of<"numeric">): VNode {
  const [pointed, point] = useState<number | null>(null);
  const bins = edges.length + 1;
  const scale = valueScale([0, ...(baseline.shares ?? []), ...(current.shares ?? [])]);
  const top = (share: number): string => (1 - scale.place(share)).toFixed(4);
  const bars = (baseline.shares ?? []).map((share, bin) => `M${bin + 0.04} 1V${top(share)}h.92V1z`);
  const outline = (current.shares ?? []).map((share, bin) => `V${top(share)}H${bin + 1}`);
  const width = (edges[1] ?? 1) - (edges[0] ?? 0);
  const every = [1, 2, 5, 10].find((count) => count * MOST_LABELS >= edges.length) ?? 10;
  return (
    <figure class="chart">
      {measure && <figcaption>{measure.charAt(0).toUpperCase() + measure.slice(1)}</figcaption>}
      <div class="plot">
        <svg
          role="img"
          aria-label={`The share of values in each bin: ${sides.join(" and ")}`}
          onPointerMove={(event) => point(columnAt(event, bins))}
          onPointerLeave={() => point(null)}
        >
          <ValueGrid scale={scale} format={percent} />
          <Stretched width={bins} height={1}>
            <path class="baseline" d={bars.join("")} />
            {current.shares && <path class="current" d={`M0 1${outline.join("")}V1`} />}
            {pointed !== null && <rect class="pointed" x={pointed} width="1" height="1" />}
          </Stretched>
          <g class="grid">
            {edges.map(
              (edge, index) =>
                Math.round(edge / width) % every === 0 && (
                  <text key={edge} x={pc((index + 1) / bins)} y="100%" dy="16" text-anchor="middle">
                    {edgeText(edge)}
                  </text>
                ),
            )}
          </g>
        </svg>
      </div>
      {pointed === null ? (
        <Key sides={sides} note="The first and last bins hold everything beyond." />
      ) : (
        <Key
          sides={sides}
          values={[baseline, current].map(({ shares }) => shown(shares?.[pointed], percent))}
          note={binName(edges, pointed)}
        />
      )}
    </figure>
  );
}

function Categories({ distribution: { bins, baseline, current }, sides }: Of<"categorical">): VNode {
  const most = Math.max(...(baseline.shares ?? []), ...(current.shares ?? []));
  return (
    <figure class="chart">
      <ul class="categories">
        {bins.map(({ name, type }, bin) => {
          const [was, now] = [baseline.shares?.[bin], current.shares?.[bin]];
          return (
            <li key={type + name}>
              <span class="clipped" title={name}>
                {type === "unseen" && <span class="tag">new</span>} {name}
                {type === "other" && <i class="muted">all other</i>}
                {type === "other_unseen" && <i class="muted">other new or rare</i>}
              </span>
              <svg height="20" aria-hidden="true">
                <rect class="baseline" y="1" height="8" width={pc((was ?? 0) / most)} />
                <rect class="current" y="11" height="8" width={pc((now ?? 0) / most)} />
              </svg>
              <span class="number">
                <span class="muted">{shown(was, percent)} →</span> {shown(now, percent)}
              </span>
            </li>
          );
        })}
      </ul>
      <Key sides={sides} />
    </figure>
  );
}

/** A column's baseline against its current values. */
export function DistributionChart({
  distribution,
  sides,
}: {
  distribution: Distribution;
  sides: SideNames;
}): VNode {
  return distribution.kind === "numeric" ? (
    <Histogram distribution={distribution} sides={sides} />
  ) : (
    <Categories distribution={distribution} sides={sides} />
  );
}
