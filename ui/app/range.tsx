import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { iso, parseDuration, SECOND, type Span } from "../../src/common/time.js";
import { period } from "../format.js";
import { type Query, type Resource, request, useLoaded, withQuery } from "./api.js";
import { Dialog } from "./dialog.js";
import { currentPlace, hereWith } from "./location.js";

const PRESETS = ["15m", "1h", "6h", "24h", "7d", "30d"];
const USUAL = "24h";

/** The address's range: `from` and `to`, or else `last`, which moves with the clock. */
export function currentRange(): Span & { last: string | null } {
  const { query } = currentPlace();
  const [start, end] = [Date.parse(query.get("from") ?? ""), Date.parse(query.get("to") ?? "")];
  if (start < end) return { start, end, last: null };
  const last = [query.get("last") ?? "", USUAL].find(parseDuration) ?? USUAL;
  const now = Date.now();
  return { start: Math.max(0, now - (parseDuration(last) ?? 0)), end: now, last };
}

/** A route that takes `from` and `to`. */
export function useRanged<T>(path: string, query: Query = {}, every = 15 * SECOND): Resource<T> {
  const { start, end, last } = currentRange();
  const load = (): Promise<T> => {
    const span = currentRange();
    return request(withQuery(path, { ...query, from: iso(span.start), to: iso(span.end) }));
  };
  return useLoaded(withQuery(path, { ...query, range: last ?? `${start}-${end}` }), load, every);
}

function CustomRange({ span, onClose }: { span: Span; onClose(): void }): VNode {
  const apply = (form: FormData): void => {
    const [from, to] = [`${form.get("from")}Z`, `${form.get("to")}Z`];
    if (!(Date.parse(from) < Date.parse(to))) throw new Error("The start must be before the end.");
    location.hash = hereWith({ last: null, at: null, from, to });
  };
  const field = (label: string, name: string, time: number): VNode => (
    <label>
      {label}
      <input type="datetime-local" name={name} defaultValue={iso(time).slice(0, 16)} required />
    </label>
  );
  return (
    <Dialog title="Time range" verb="Apply" onSubmit={apply} onClose={onClose}>
      {field("From (UTC)", "from", span.start)}
      {field("To (UTC)", "to", span.end)}
    </Dialog>
  );
}

export function RangePicker(): VNode {
  const [choosing, setChoosing] = useState(false);
  const { last, ...span } = currentRange();
  return (
    <nav class="segmented" aria-label="Time range">
      {[...new Set([...PRESETS, last ?? USUAL])]
        .sort((a, b) => Number(parseDuration(a)) - Number(parseDuration(b)))
        .map((preset) => (
          <a
            key={preset}
            href={hereWith({ last: preset, from: null, to: null, at: null })}
            aria-current={preset === last}
          >
            {preset}
          </a>
        ))}
      <button type="button" aria-current={last === null} onClick={() => setChoosing(true)}>
        {last === null ? period(span.start, span.end) : "Custom"}
      </button>
      {choosing && <CustomRange span={span} onClose={() => setChoosing(false)} />}
    </nav>
  );
}
