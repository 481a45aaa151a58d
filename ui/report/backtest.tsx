import type { VNode } from "preact";
import { sum } from "../../src/common/collections.js";
import { rank } from "../../src/common/finding.js";
import { ofVersion, plural } from "../../src/common/text.js";
import type { BacktestReport, ReplayedAlert, ReplayedIncident } from "../../src/report/data.js";
import { HeatMap } from "../charts/heat-map.js";
import { diagnosisName, inWords, shown } from "../format.js";
import { Empty, Panel, Table } from "../panels/parts.js";
import { ServingCharts } from "../panels/serving.js";
import { Badge } from "../panels/status.js";
import { OtherChecksPanel } from "../panels/usual.js";
import { describeSource } from "./check.js";
import { ByRow, moment, stretch } from "./clock.js";
import { type ApiRecords, First, HeatPanel, Lead, PerformancePanel, Tally } from "./parts.js";

const MOST = { incidents: 30, evidence: 5, actions: 8, alerts: 100, checks: 20 };

/** Critical ones first, so that a long list loses only the milder; then in the order that they happened. */
const bySeverity = <T extends Pick<ReplayedAlert, "severity">>(items: T[]): T[] =>
  items.toSorted((a, b) => rank(b.severity) - rank(a.severity));

function Actions({ actions }: Pick<ReplayedIncident, "actions">): VNode {
  if (actions.length === 0) return <p class="muted">No action would have been taken.</p>;
  return (
    <First items={actions} most={MOST.actions} noun="action">
      {(some) => (
        <ol class="timeline">
          {some.map(({ at, summary, reason }, index) => (
            <li key={index} class="entry-action">
              <p>
                <b>{summary}</b> <span class="muted">at {moment(at)}</span>
              </p>
              <p class="muted small">{reason}</p>
            </li>
          ))}
        </ol>
      )}
    </First>
  );
}

function Incident({ incident }: { incident: ReplayedIncident }): VNode {
  const [conclusion, ...grounds] = incident.evidence;
  return (
    <article class="part incident">
      <header class="inline">
        <h3>{diagnosisName(incident.diagnosis)}</h3>
        <Badge of={incident.severity} />
        <span class="muted">{stretch(incident)}</span>
      </header>
      <div class="split">
        <div class="part">
          <p>{conclusion}</p>
          <First items={grounds} most={MOST.evidence} noun="reason">
            {(some) => (
              <ul class="bullets muted">
                {some.map((line) => (
                  <li key={line}>{line}</li>
                ))}
              </ul>
            )}
          </First>
          {incident.escalation && (
            <p class="notice critical">It would have needed a person: {incident.escalation}</p>
          )}
        </div>
        <div class="part">
          <Actions actions={incident.actions} />
        </div>
      </div>
    </article>
  );
}

function Alerts({ alerts }: { alerts: ReplayedAlert[] }): VNode {
  return (
    <Table head={["Severity", "Subject", "Check", "Last reason"]} cards>
      {alerts.map((alert, index) => (
        <tr key={index}>
          <td>
            <Badge of={alert.severity} />
          </td>
          <td class="name">{alert.subject + ofVersion(alert.version)}</td>
          <td class="muted nowrap">{inWords(alert.detector)}</td>
          <td class="wide">
            {alert.reason}
            <p class="muted small">Firing from {stretch(alert)}</p>
          </td>
        </tr>
      ))}
    </Table>
  );
}

function Checks({ checks, history: { axis, markers } }: BacktestReport): VNode | null {
  if (checks.length === 0) return null;
  return (
    <Panel title="Other checks that were flagged">
      <First items={checks} most={MOST.checks} noun="check">
        {(some) => (
          <div class="verdicts-only">
            <HeatMap axis={axis} rows={some} markers={markers} />
          </div>
        )}
      </First>
    </Panel>
  );
}

function Verdict(report: BacktestReport): VNode {
  const { windows, alerts, incidents } = report;
  const tone = (["critical", "warning", "ok"] as const).find((status) => windows[status] > 0) ?? "no_data";
  const all = plural(sum(Object.values(windows)), "window");
  return (
    <Lead
      tone={tone}
      verdict={
        tone === "no_data"
          ? "Nothing could be judged"
          : `${shown(windows.critical + windows.warning)} of ${all} flagged`
      }
      badges={<Tally count={(status) => windows[status]} />}
      facts={[
        ["Baseline", report.reference],
        ["Log", describeSource(report.log)],
        ["Replayed", stretch(report.period)],
        ["Window", report.window],
        ["Alerts", shown(alerts.length)],
        ["Incidents", shown(incidents.length)],
        ["Actions", shown(sum(incidents.map(({ actions }) => actions.length)))],
      ]}
      notes={report.notes}
    />
  );
}

export function BacktestPage(report: BacktestReport<ApiRecords>): VNode {
  const { timed, history, windowsPerBucket, alerts, incidents } = report;
  const merged = windowsPerBucket > 1 ? `Each step shows the worst of ${windowsPerBucket} windows. ` : "";
  return (
    <ByRow.Provider value={!timed}>
      <Verdict {...report} />
      <HeatPanel
        history={history}
        note={merged + (history.markers.length > 0 ? "Diamonds mark actions." : "")}
      />
      <Checks {...report} />
      {history.series.length > 0 && (
        <Panel title="Serving" note={`${merged}Legends give the last value.`}>
          <ServingCharts {...history} />
        </Panel>
      )}
      {report.performance.map((performance) => (
        <PerformancePanel key={performance.version} performance={performance} history={history} />
      ))}
      <OtherChecksPanel history={history} />
      <Panel
        title="Incidents and actions"
        note="What the responder would have done in auto mode. Nothing was sent."
      >
        {incidents.length === 0 && <Empty title="No incident would have opened" />}
        <First
          items={incidents.length > MOST.incidents ? bySeverity(incidents) : incidents}
          most={MOST.incidents}
          noun="incident"
        >
          {(some) => some.map((incident, index) => <Incident key={index} incident={incident} />)}
        </First>
      </Panel>
      <Panel title="Alerts" note={alerts.length > 0 && "Critical first, then as they fired"}>
        <First items={bySeverity(alerts)} most={MOST.alerts} noun="alert">
          {(some) =>
            some.length > 0 ? <Alerts alerts={some} /> : <Empty title="No alert would have fired" />
          }
        </First>
      </Panel>
    </ByRow.Provider>
  );
}
