import type { ComponentChildren, VNode } from "preact";
import type { RouteView } from "../../src/views/types.js";
import { dateTime, percent, roughly, toTime } from "../format.js";

interface PanelProps {
  title: string;
  note?: ComponentChildren;
  /** Controls, beside the title. */
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Panel({ title, note, tools, children }: PanelProps): VNode {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {note && <span class="muted">{note}</span>}
        {tools && <div class="tools">{tools}</div>}
      </header>
      {children}
    </section>
  );
}

/** Says what is absent, and what to do next. */
export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <b>{title}</b>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Facts({ facts, large }: { facts: [string, ComponentChildren][]; large?: boolean }): VNode {
  return (
    <dl class={large ? "facts large" : "facts"}>
      {facts.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

interface TableProps {
  /** A leading `#` marks a column of numbers. */
  head: string[];
  /** On a narrow screen each row becomes a card, or else the table scrolls. */
  cards?: boolean;
  children: ComponentChildren;
}

export function Table({ head, cards, children }: TableProps): VNode {
  return (
    <div class="table">
      <table class={cards ? "cards" : undefined}>
        <thead>
          <tr>
            {head.map((name) => (
              <th key={name} scope="col" class={name.startsWith("#") ? "number" : undefined}>
                {name.replace(/^#/, "")}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function When({ time, seconds }: { time: string; seconds?: boolean }): VNode {
  return (
    <time dateTime={time} title={new Date(time).toString()}>
      {dateTime(time, seconds)} UTC
    </time>
  );
}

export function Ago({ time, now }: { time: string | null; now: number }): VNode {
  if (time === null) return <span class="muted">never</span>;
  return (
    <time dateTime={time} title={`${dateTime(time, true)} UTC`}>
      {roughly(now - toTime(time))} ago
    </time>
  );
}

/** Where a model's traffic is told to go. */
export function RouteText({ route: { mode, versions } }: { route: RouteView }): VNode {
  const shares = versions.map(({ version, weight }) => (
    <span key={version}>{`version ${version}${weight < 1 ? ` (${percent(weight)})` : ""}`}</span>
  ));
  return (
    <span class="route">
      {mode === "fallback" && <span class="tag strong">Fallback</span>}
      {shares.length > 0 ? shares : <span class="muted">pods choose</span>}
    </span>
  );
}
