import type { VNode } from "preact";
import { describeWarmUp } from "../../src/common/calibration-text.js";
import type { SkewView } from "../../src/common/skew.js";
import { plural } from "../../src/common/text.js";
import { DAY, floorTo, iso } from "../../src/common/time.js";
import type { FleetRow, FleetView, ModelHistory } from "../../src/views/types.js";
import { ofModel, type Resource, useApi } from "../app/api.js";
import { Downloads } from "../app/download.js";
import { featureLink, incidentLink, linkTo } from "../app/location.js";
import { Capped, Filter, Loaded, PageHead, passesFilter } from "../app/page.js";
import { currentRange, RangePicker, useRanged } from "../app/range.js";
import { Decision, Response, Restore, Silences } from "../app/response.js";
import { useNow } from "../app/session.js";
import { MarkerKey } from "../charts/frame.js";
import { HeatMap } from "../charts/heat-map.js";
import { percent, period, toTime } from "../format.js";
import { FindingTable, needsAttention } from "../panels/findings.js";
import { Ago, Empty, Facts, Panel, RouteText, When } from "../panels/parts.js";
import { ServingCharts } from "../panels/serving.js";
import { SkewPanel } from "../panels/skew.js";
import { Badge, WarmUpTag } from "../panels/status.js";
import { OtherChecksPanel } from "../panels/usual.js";
import type { Action, Incident, Model } from "../records.js";
import { IncidentTable } from "./incidents.js";
import { DataPanel, EvaluateNow } from "./model-data.js";
import { FairnessPanel, PerformancePanel, ReleasesPanel, ScorecardPanel } from "./model-outcomes.js";
import { rowsLink } from "./rows.js";

const MOST = { findings: 5, columns: 15, incidents: 6 };

function About({ standing, detail }: { standing: FleetRow; detail: Model | undefined }): VNode {
  const now = useNow();
  const { route, last_prediction_at, evaluated_at, next_run_at, team } = standing;
  const baseline = detail?.baseline;
  const nextRun: [string, VNode][] = next_run_at ? [["Next run", <When key="run" time={next_run_at} />]] : [];
  return (
    <Facts
      facts={[
        ["Route", <RouteText key="route" route={route} />],
        ["Last prediction", <Ago key="seen" time={last_prediction_at} now={now} />],
        ["Evaluated", <Ago key="judged" time={evaluated_at} now={now} />],
        ...nextRun,
        ["Baseline", baseline ? `${baseline.source}, ${plural(baseline.rows, "row")}` : "–"],
        ["Team", team ?? "–"],
      ]}
    />
  );
}

/** What wants a person apart from the open incidents: a promotion, say, or a fallback that someone asked for. */
function Outstanding({ standing: { model, route }, open }: { standing: FleetRow; open: Incident[] }): VNode {
  const { data } = useApi<{ actions: Action[] }>("actions", { model, status: "proposed" });
  return (
    <>
      {data?.actions
        .filter(({ incident }) => !open.some(({ id }) => id === incident))
        .map((action) => (
          <div key={action.id} class="notice">
            <p>
              <Badge of="proposed" /> <b>{action.summary}.</b> {action.reason}
            </p>
            <Decision action={action} model={model} />
          </div>
        ))}
      {open.length === 0 && route.mode === "fallback" && (
        <div class="notice warning">
          <p>This model's traffic is on its fallback until someone restores it.</p>
          <Restore model={model} />
        </div>
      )}
    </>
  );
}

function Flagged({ model, detail: { findings, window } }: { model: string; detail: Model }): VNode | null {
  const flagged = findings.filter(needsAttention);
  if (!window || flagged.length === 0) return null;
  return (
    <Panel
      title="Flagged in the latest window"
      note={`${flagged.length} of ${plural(findings.length, "check")}, ${period(window.start, window.end)}`}
    >
      <Capped items={flagged} most={MOST.findings}>
        {(shown) => (
          <FindingTable
            findings={shown}
            linkTo={(name, version) => featureLink(model, name, { version })}
            toolsFor={(finding) => <a href={rowsLink(model, finding)}>Sample rows</a>}
          />
        )}
      </Capped>
    </Panel>
  );
}

function monthUpTo(model: string, last: number): string {
  const end = floorTo(last, DAY) + DAY;
  return linkTo(["models", model], { last: null, from: iso(Math.max(0, end - 30 * DAY)), to: iso(end) });
}

function Drift({
  model,
  history,
  filter,
}: {
  model: string;
  history: ModelHistory;
  filter: string | null;
}): VNode {
  const { axis, features, markers } = history;
  const link = (name: string): string => featureLink(model, name);
  const open = (name: string, time: number): void =>
    location.assign(featureLink(model, name, { at: iso(time) }));
  const rows = features.filter(({ subject }) => passesFilter(subject, filter));
  if (features.length === 0) {
    return (
      <Empty title="No column was judged in this range">
        Choose a longer range. If the model has no baseline, register one with{" "}
        <code>driftwarden baseline</code>.
      </Empty>
    );
  }
  if (rows.length === 0) return <Empty title="No column matches">Clear the filter to see them all.</Empty>;
  return (
    <Capped items={rows} most={MOST.columns}>
      {(shown) => <HeatMap axis={axis} rows={shown} markers={markers} linkTo={link} onPick={open} />}
    </Capped>
  );
}

interface BodyProps {
  standing: FleetRow;
  incidents: Resource<{ incidents: Incident[] }>;
  query: URLSearchParams;
}

function Body({ standing, incidents, query }: BodyProps): VNode {
  const { model, note, calibration, evaluating, last_prediction_at: last } = standing;
  const detail = useApi<Model>(ofModel(model));
  const history = useRanged<ModelHistory>(ofModel(model, "/history"));
  const skew = useApi<{ skew: SkewView | null }>(ofModel(model, "/skew")).data?.skew;
  const markers = history.data?.markers ?? [];
  const past = incidents.data?.incidents.filter(({ closed_at }) => closed_at !== null) ?? [];
  return (
    <>
      <Loaded from={incidents}>
        {(data) => {
          const open = data.incidents.filter(({ closed_at }) => closed_at === null);
          return (
            <>
              {open.map((each) => (
                <Response key={each.id} incident={each} standing={standing} link={incidentLink(each.id)} />
              ))}
              <Outstanding standing={standing} open={open} />
            </>
          );
        }}
      </Loaded>
      {note && <p class="notice warning">{note}</p>}
      {calibration?.warming_up && <p class="notice">{describeWarmUp(calibration)}</p>}
      {evaluating !== null && (
        <p class="notice">Its history is being evaluated: {percent(evaluating)} done.</p>
      )}
      {last && toTime(last) < currentRange().start && (
        <p class="notice">
          <span>
            Its rows are older than this range. See{" "}
            <a href={monthUpTo(model, toTime(last))}>the last month that has any</a>.
          </span>
        </p>
      )}
      <Silences model={model} />
      <About standing={standing} detail={detail.data} />
      <Panel title="Drift and quality" note="Worst first" tools={<Filter label="Find a column" />}>
        <Loaded from={history}>
          {(data) => <Drift model={model} history={data} filter={query.get("q")} />}
        </Loaded>
      </Panel>
      <Loaded from={detail}>{(data) => <Flagged model={model} detail={data} />}</Loaded>
      <Panel title="Serving">
        <Loaded from={history}>{(data) => <ServingCharts {...data} />}</Loaded>
        <MarkerKey markers={markers} />
      </Panel>
      <PerformancePanel standing={standing} history={history.data} query={query} />
      {detail.data && <FairnessPanel findings={detail.data.findings} />}
      {skew && <SkewPanel skew={skew} />}
      {history.data && <OtherChecksPanel history={history.data} />}
      {detail.data?.window && <ReleasesPanel model={model} />}
      {detail.data?.window && <ScorecardPanel model={model} />}
      {past.length > 0 && (
        <Panel title="Earlier incidents" tools={<a href={linkTo(["incidents"])}>All incidents →</a>}>
          <IncidentTable incidents={past} />
        </Panel>
      )}
      <DataPanel model={model} />
    </>
  );
}

/** Messages link here, so the open incident is loaded before anything heavy, and shown first. */
export function ModelPage({ model, query }: { model: string; query: URLSearchParams }): VNode {
  const fleet = useApi<FleetView>("fleet", { model, buckets: 10 });
  const incidents = useApi<{ incidents: Incident[] }>("incidents", { model, limit: MOST.incidents });
  const standing = fleet.data?.models[0];
  return (
    <>
      <PageHead
        title={model}
        trail={[["Fleet", linkTo([])]]}
        tools={
          <div class="tools">
            {standing && (
              <Downloads title="Model card" path={ofModel(model, "/card")} stem={`model-card-${model}`} />
            )}
            {standing && <a href={linkTo(["models", model, "compare"])}>Compare</a>}
            {standing && <EvaluateNow model={model} />}
            <RangePicker />
          </div>
        }
      >
        {standing && <Badge of={standing.health} />}
        {standing && <WarmUpTag calibration={standing.calibration} />}
      </PageHead>
      <Loaded from={fleet}>
        {() =>
          standing ? (
            <Body standing={standing} incidents={incidents} query={query} />
          ) : (
            <Empty title="There is no such model">
              None of this name is configured or has sent events. See <a href={linkTo([])}>the fleet</a>.
            </Empty>
          )
        }
      </Loaded>
    </>
  );
}
