import type { VNode } from "preact";
import { describeWarmUp } from "../../src/common/calibration-text.js";
import { groupBy, sum } from "../../src/common/collections.js";
import type { Status } from "../../src/common/finding.js";
import { plural } from "../../src/common/text.js";
import type { FleetReport, ModelReport } from "../../src/report/data.js";
import type { FleetRow } from "../../src/views/types.js";
import { MarkerKey } from "../charts/frame.js";
import { Sparkline } from "../charts/sparkline.js";
import { compact, diagnosisName, shown } from "../format.js";
import { Empty, Panel, RouteText, Table } from "../panels/parts.js";
import { Releases } from "../panels/releases.js";
import { ScorecardFacts } from "../panels/scorecard.js";
import { ServingCharts } from "../panels/serving.js";
import { SkewPanel } from "../panels/skew.js";
import { Badge, StatusIcon, WarmUpTag, wordFor } from "../panels/status.js";
import { Story } from "../panels/story.js";
import { OtherChecksPanel } from "../panels/usual.js";
import type { Incident } from "../records.js";
import { stretch } from "./clock.js";
import { Distributions, Flagged, Quality } from "./columns.js";
import { type ApiRecords, FairnessPanel, First, HeatPanel, Lead, PerformancePanel } from "./parts.js";

type Now = { now: number };

const MOST = { incidents: 20, actions: 10, models: 500 };

const TONES: Record<FleetRow["health"], Status> = {
  failed: "critical",
  unhealthy: "critical",
  degrading: "warning",
  no_data: "no_data",
  healthy: "ok",
};

const isOpen = ({ closed_at }: Incident): boolean => closed_at === null;

function Stories({ incidents, now, named }: Now & { incidents: Incident[]; named?: boolean }): VNode {
  const story = (incident: Incident): VNode => {
    const { id, model, actions } = incident;
    return (
      <div key={id} class="part">
        {named && <h2>{model}</h2>}
        <Story incident={{ ...incident, actions: actions.slice(-MOST.actions) }} now={now}>
          {actions.length > MOST.actions && (
            <p class="muted">
              The last {MOST.actions} of {actions.length} actions are shown.
            </p>
          )}
        </Story>
      </div>
    );
  };
  return (
    <First items={incidents} most={MOST.incidents} noun="incident">
      {(some) => some.map(story)}
    </First>
  );
}

function Models({ models }: { models: FleetRow[] }): VNode {
  return (
    <Table head={["Health now", "Model", "Trouble now", "Route now", "Predictions in the period"]} cards>
      {models.map(({ model, team, health, incident, reason, note, route, traffic, calibration }) => (
        <tr key={model}>
          <td>
            <Badge of={health} /> <WarmUpTag calibration={calibration} />
          </td>
          <td class="name">
            {model} <span class="muted small">{team}</span>
          </td>
          <td class="wide">
            {incident && diagnosisName(incident.diagnosis)}
            <p class="muted small">{reason ?? note}</p>
          </td>
          <td>
            <RouteText route={route} />
          </td>
          <td class="nowrap">
            <Sparkline values={traffic} label="Traffic over the period" /> {compact(sum(traffic))}
          </td>
        </tr>
      ))}
    </Table>
  );
}

export function FleetPage({
  period,
  fleet: { models },
  incidents,
  now,
}: FleetReport<ApiRecords> & Now): VNode {
  const byHealth = groupBy(models, ({ health }) => health);
  const healthy = byHealth.get("healthy")?.length ?? 0;
  const open = models.flatMap(({ model }) =>
    incidents.filter((each) => each.model === model && isOpen(each)),
  );
  return (
    <>
      <Lead
        tone={TONES[models[0]?.health ?? "no_data"]}
        verdict={
          models.length > 0 ? `${healthy} of ${plural(models.length, "model")} healthy now` : "No models yet"
        }
        badges={[...byHealth].map(([health, { length }]) => (
          <Badge key={health} of={health}>{`${wordFor(health)}: ${length}`}</Badge>
        ))}
        facts={[
          ["Period", stretch(period)],
          ["Predictions", shown(sum(models.flatMap(({ traffic }) => traffic)))],
          ["Incidents", shown(incidents.length)],
          ["Still open", shown(open.length)],
        ]}
      />
      <Panel title="Models" note="Worst first">
        <First items={models} most={MOST.models} noun="model">
          {(some) =>
            some.length > 0 ? (
              <Models models={some} />
            ) : (
              <Empty title="None is configured or has sent events" />
            )
          }
        </First>
      </Panel>
      <Stories incidents={[...open, ...incidents.filter((each) => !isOpen(each))]} now={now} named />
    </>
  );
}

export function ModelPage(report: ModelReport<ApiRecords> & Now): VNode {
  const { period, history, incidents, latest, compared, releases, scorecard, now } = report;
  const { health, route, traffic, team, note, calibration } = report.fleet.models[0] as FleetRow;
  const columns = compared?.columns ?? [];
  const earlier = incidents.filter((each) => !isOpen(each));
  return (
    <>
      <Lead
        tone={TONES[health]}
        verdict={`${wordFor(health)} now`}
        badges={<StatusIcon of={health} />}
        facts={[
          ["Period", stretch(period)],
          ["Predictions", shown(sum(traffic))],
          ["Incidents", shown(incidents.length)],
          ["Route now", <RouteText key="route" route={route} />],
          ["Team", team ?? "–"],
        ]}
        notes={[...(note ? [note] : []), ...(calibration?.warming_up ? [describeWarmUp(calibration)] : [])]}
      />
      <Stories incidents={incidents.filter(isOpen)} now={now} />
      {latest && (
        <Flagged
          findings={latest.findings}
          columns={columns}
          note={`The latest window, ${stretch(latest.window)}`}
        />
      )}
      <HeatPanel history={history} />
      <Panel title="Serving">
        <ServingCharts {...history} />
        <MarkerKey markers={history.markers} />
      </Panel>
      <PerformancePanel performance={report.performance} history={history} />
      {latest && <FairnessPanel findings={latest.findings} />}
      {report.skew && <SkewPanel skew={report.skew} />}
      <OtherChecksPanel history={history} />
      {compared && (
        <Distributions
          columns={columns}
          note={`${columns.length} of ${plural(history.features.length, "column")}, worst first, ${stretch(compared.window)}`}
        />
      )}
      <Quality columns={columns} />
      {releases.length > 0 && (
        <Panel title="Releases" note="As they stand now">
          <Releases releases={releases} />
        </Panel>
      )}
      {scorecard && (
        <Panel title="Scorecard" note="Over the period">
          <ScorecardFacts scorecard={scorecard} />
        </Panel>
      )}
      {earlier.length > 0 && <h2>Earlier incidents</h2>}
      <Stories incidents={earlier} now={now} />
    </>
  );
}
