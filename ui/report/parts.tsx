import type { ComponentChildren, VNode } from "preact";
import type { Finding, Status } from "../../src/common/finding.js";
import { ofVersion, plural } from "../../src/common/text.js";
import type { ModelHistory } from "../../src/views/types.js";
import { HeatMap } from "../charts/heat-map.js";
import { percent, shown } from "../format.js";
import { Fairness } from "../panels/fairness.js";
import { Empty, Facts, Panel } from "../panels/parts.js";
import { metricsIn, PerformanceCharts } from "../panels/performance.js";
import { Badge, wordFor } from "../panels/status.js";
import type { FairnessFinding, Incident, Performance, Release, Scorecard } from "../records.js";

export interface ApiRecords {
  performance: Performance;
  incident: Incident;
  release: Release;
  scorecard: Scorecard;
}

const MOST = { notes: 20, attributes: 12, groups: 20 };

interface LeadProps {
  tone: Status;
  verdict: string;
  badges: ComponentChildren;
  facts: [string, ComponentChildren][];
  notes?: string[];
}

/** What a reader should know even if they read no further. */
export function Lead({ tone, verdict, badges, facts, notes = [] }: LeadProps): VNode {
  return (
    <section class={`panel story ${tone}`} aria-label="Verdict">
      <header>
        <h2>{verdict}</h2>
        <span class="inline">{badges}</span>
      </header>
      <Facts facts={facts} />
      <First items={notes} most={MOST.notes} noun="note">
        {(some) =>
          some.map((note) => (
            <p key={note} class="notice">
              {note}
            </p>
          ))
        }
      </First>
    </section>
  );
}

export function Tally({ count }: { count(status: Status): number }): VNode {
  const present = (["critical", "warning", "no_data", "ok"] as const).filter((status) => count(status) > 0);
  return (
    <>
      {present.map((status) => (
        <Badge key={status} of={status}>{`${wordFor(status)}: ${shown(count(status))}`}</Badge>
      ))}
    </>
  );
}

interface FirstProps<T> {
  items: readonly T[];
  most: number;
  noun: string;
  children(some: T[]): ComponentChildren;
}

/** Every list that can grow goes through this: it bounds the file, and says what was left out. */
export function First<T>({ items, most, noun, children }: FirstProps<T>): VNode {
  return (
    <>
      {children(items.slice(0, most))}
      {items.length > most && (
        <p class="muted">
          The first {most} of {plural(items.length, noun)} are shown.
        </p>
      )}
    </>
  );
}

interface HeatProps {
  history: ModelHistory;
  note?: string;
}

export function HeatPanel({ history: { axis, features, markers }, note = "" }: HeatProps): VNode {
  return (
    <Panel
      title="Drift and quality"
      note={`Worst first. Colour is the verdict; the last PSI, before any correction, is only for reference. ${note}`}
    >
      {features.length > 0 ? (
        <HeatMap axis={axis} rows={features} markers={markers} />
      ) : (
        <Empty title="No column was judged in this period" />
      )}
    </Panel>
  );
}

export function PerformancePanel(props: { performance: Performance; history: ModelHistory }): VNode | null {
  const { performance, history } = props;
  const { overall, version } = performance;
  if (!overall) return null;
  const labels = `${plural(overall.labels, "label")} (${shown(overall.label_coverage, percent)} of predictions)`;
  return (
    <Panel title={`Performance${ofVersion(version)}`} note={labels}>
      <PerformanceCharts
        performance={performance}
        metric={metricsIn(performance)[0] ?? ""}
        markers={history.markers}
      />
    </Panel>
  );
}

export function FairnessPanel({ findings }: { findings: Finding[] }): VNode | null {
  const judged = findings.filter((finding): finding is FairnessFinding => finding.detector === "fairness");
  if (judged.length === 0) return null;
  const table = (finding: FairnessFinding, index: number): VNode => (
    <First
      key={index}
      items={Object.entries(finding.groups).sort((a, b) => b[1].rows - a[1].rows)}
      most={MOST.groups}
      noun="group"
    >
      {(groups) => <Fairness finding={{ ...finding, groups: Object.fromEntries(groups) }} />}
    </First>
  );
  return (
    <Panel title="Fairness" note="With 95% intervals">
      <First items={judged} most={MOST.attributes} noun="comparison">
        {(some) => some.map(table)}
      </First>
    </Panel>
  );
}
