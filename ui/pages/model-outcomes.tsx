import type { VNode } from "preact";
import type { Finding } from "../../src/common/finding.js";
import { plural } from "../../src/common/text.js";
import { MINUTE } from "../../src/common/time.js";
import type { FleetRow, ModelHistory } from "../../src/views/types.js";
import { ofModel, useApi } from "../app/api.js";
import { Choice, Loaded, VersionChoice } from "../app/page.js";
import { useRanged } from "../app/range.js";
import { inWords, percent, shown } from "../format.js";
import { Fairness } from "../panels/fairness.js";
import { Empty, Panel } from "../panels/parts.js";
import { metricsIn, PerformanceCharts } from "../panels/performance.js";
import { Releases } from "../panels/releases.js";
import { ScorecardFacts } from "../panels/scorecard.js";
import type { FairnessFinding, Performance, Release, Scorecard } from "../records.js";

interface PerformanceProps {
  standing: FleetRow;
  history: ModelHistory | undefined;
  query: URLSearchParams;
}

export function PerformancePanel({ standing: { model, route }, history, query }: PerformanceProps): VNode {
  // The champion, rather than a canary that happened to serve last.
  const version = query.get("version") ?? (route.mode === "normal" ? route.versions[0]?.version : undefined);
  const performance = useRanged<Performance>(ofModel(model, "/performance"), { version }, MINUTE);
  const versions = [...new Set(history?.series.flatMap((each) => each.version ?? []))];
  const { data } = performance;
  const names = data ? metricsIn(data) : [];
  const metric = names.find((name) => name === query.get("metric")) ?? names[0] ?? "";
  const note =
    data?.overall &&
    `${data.version ? `Version ${data.version}, ` : ""}${plural(data.overall.labels, "label")} (${shown(data.overall.label_coverage, percent)} of predictions)`;
  return (
    <Panel
      title="Performance"
      note={note}
      tools={
        <>
          <VersionChoice versions={versions} chosen={data?.version} />
          <Choice label="Metric" name="metric" value={metric} options={names} show={inWords} />
        </>
      }
    >
      <Loaded from={performance}>
        {(loaded) =>
          loaded.overall ? (
            <PerformanceCharts performance={loaded} metric={metric} markers={history?.markers} />
          ) : (
            <Empty title="Nothing to score yet">
              Log each event's <code>prediction</code>, and send the true answers to{" "}
              <code>POST /v1/labels</code>.
            </Empty>
          )
        }
      </Loaded>
    </Panel>
  );
}

export function FairnessPanel({ findings }: { findings: Finding[] }): VNode {
  const judged = findings.filter((finding): finding is FairnessFinding => finding.detector === "fairness");
  return (
    <Panel title="Fairness" note={judged.length > 0 && "Latest window, with 95% intervals"}>
      {judged.length === 0 && (
        <Empty title="No groups are compared">
          Name the attributes to compare in <code>columns.protected</code>.
        </Empty>
      )}
      {judged.map((finding) => (
        <Fairness key={`${finding.subject}\n${finding.version}`} finding={finding} />
      ))}
    </Panel>
  );
}

export function ReleasesPanel({ model }: { model: string }): VNode {
  const list = useApi<{ releases: Release[] }>(ofModel(model, "/releases"), { limit: 8 });
  return (
    <Panel title="Releases">
      <Loaded from={list}>
        {({ releases }) =>
          releases.length > 0 ? (
            <Releases releases={releases} />
          ) : (
            <Empty title="No version is registered">
              Register one with <code>driftwarden release</code>, to try it in shadow or as a canary.
            </Empty>
          )
        }
      </Loaded>
    </Panel>
  );
}

export function ScorecardPanel({ model }: { model: string }): VNode {
  const scorecard = useRanged<Scorecard>(ofModel(model, "/scorecard"), {}, MINUTE);
  return (
    <Panel title="Scorecard" note="Over the chosen range">
      <Loaded from={scorecard}>{(data) => <ScorecardFacts scorecard={data} />}</Loaded>
    </Panel>
  );
}
