import type { VNode } from "preact";

const HEIGHT = 100;

/** Counts as small bars from zero. */
export function Sparkline({ values, label }: { values: readonly number[]; label: string }): VNode {
  const most = Math.max(1, ...values);
  const bars = values.map(
    (value, index) => `M${index} ${HEIGHT}v${-Math.ceil((HEIGHT * value) / most)}h.7V${HEIGHT}z`,
  );
  return (
    <svg
      class="sparkline"
      viewBox={`0 0 ${values.length} ${HEIGHT}`}
      preserveAspectRatio="none"
      role="img"
      aria-label={label}
    >
      <path d={bars.join("")} />
    </svg>
  );
}
