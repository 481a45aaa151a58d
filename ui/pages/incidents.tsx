import type { VNode } from "preact";
import { VERDICT_WORDS } from "../../src/common/feedback-text.js";
import { plural } from "../../src/common/text.js";
import { HOUR, iso } from "../../src/common/time.js";
import type { FleetView, ModelHistory } from "../../src/views/types.js";
import { ofModel, request, useApi, useLoaded, withQuery } from "../app/api.js";
import { Downloads } from "../app/download.js";
import { featureLink, incidentLink, linkTo, modelLink } from "../app/location.js";
import { Capped, Loaded, PageHead, Pager } from "../app/page.js";
import { NewSilence, Response, Silences } from "../app/response.js";
import { useNow } from "../app/session.js";
import { MarkerKey } from "../charts/frame.js";
import { HeatMap } from "../charts/heat-map.js";
import { diagnosisName, roughly, toTime } from "../format.js";
import { FindingTable, type ListedFinding } from "../panels/findings.js";
import { Empty, Panel, Table, When } from "../panels/parts.js";
import { ServingCharts } from "../panels/serving.js";
import { Badge, wordFor } from "../panels/status.js";
import { Timeline } from "../panels/story.js";
import type { Alert, Incident } from "../records.js";
import { rowsLink } from "./rows.js";

const LISTED = 10;

export function IncidentTable({ incidents }: { incidents: Incident[] }): VNode {
  const now = useNow();
  return (
    <Table head={["State", "Diagnosis", "Model", "Actions", "Began", "#Lasted"]} cards>
      {incidents.map(({ id, model, diagnosis, severity, began_at, closed_at, actions, feedback }) => (
        <tr key={id}>
          <td>
            <Badge of={closed_at ? "resolved" : severity} />
          </td>
          <td class="name">
            <a href={incidentLink(id)}>{diagnosisName(diagnosis)}</a>
            {feedback && <p class="muted small">Marked as {VERDICT_WORDS[feedback.verdict]}</p>}
          </td>
          <td class="name">
            <a href={modelLink(model)}>{model}</a>
          </td>
          <td class="wide">
            {actions.map(({ summary, status }) => `${summary} (${wordFor(status).toLowerCase()})`).join("; ")}
          </td>
          <td class="nowrap">
            <When time={began_at} />
          </td>
          <td class="number">{roughly(toTime(closed_at ?? now) - toTime(began_at))}</td>
        </tr>
      ))}
    </Table>
  );
}

function IncidentList({ state, cursor }: { state: "open" | "closed"; cursor: string | null }): VNode {
  const list = useApi<{ incidents: Incident[]; next_cursor: string | null }>("incidents", {
    state,
    cursor,
    limit: 50,
  });
  return (
    <Panel title={state === "open" ? "Open" : "Closed"}>
      <Loaded from={list}>
        {({ incidents, next_cursor }) => (
          <>
            {incidents.length > 0 ? (
              <IncidentTable incidents={incidents} />
            ) : (
              <Empty title={`No ${state} incidents`}>
                One opens when a model's first alert fires. <a href={linkTo([])}>The fleet</a> shows which
                models are being judged.
              </Empty>
            )}
            <Pager name={state} next={next_cursor} />
          </>
        )}
      </Loaded>
    </Panel>
  );
}

export function IncidentsPage({ query }: { query: URLSearchParams }): VNode {
  return (
    <>
      <PageHead title="Incidents" />
      <IncidentList state="open" cursor={query.get("open")} />
      <IncidentList state="closed" cursor={query.get("closed")} />
    </>
  );
}

/** The incident, with enough before it to show what was normal. */
function surroundings({ began_at, closed_at }: Incident): { from: string; to: string } {
  const [start, end] = [toTime(began_at), toTime(closed_at ?? Date.now())];
  const margin = Math.min(2 * (end - start), 24 * HOUR);
  return { from: iso(start - margin), to: iso(Math.min(Date.now(), end + margin / 2)) };
}

function Surroundings({ incident }: { incident: Incident }): VNode {
  const { id, model, subjects } = incident;
  const history = useLoaded(id, () =>
    request<ModelHistory>(withQuery(ofModel(model, "/history"), surroundings(incident))),
  );
  const at = incident.closed_at && incident.opened_at;
  return (
    <Panel title="Before and during">
      <Loaded from={history}>
        {({ features, ...rest }) => {
          const rows = features.filter(({ subject }) => subjects.includes(subject)).slice(0, LISTED);
          const link = (name: string): string => featureLink(model, name, { ...surroundings(incident), at });
          return (
            <>
              {rows.length > 0 && (
                <HeatMap axis={rest.axis} markers={rest.markers} rows={rows} linkTo={link} />
              )}
              <ServingCharts {...rest} />
              <MarkerKey markers={rest.markers} />
            </>
          );
        }}
      </Loaded>
    </Panel>
  );
}

function toListed(alert: Alert): ListedFinding {
  return {
    ...alert,
    version: alert.version ?? undefined,
    status: alert.state === "resolved" ? "resolved" : alert.severity,
  };
}

function Detail({ incident }: { incident: Incident & { alerts: Alert[] } }): VNode {
  const { model, alerts, timeline, closed_at, opened_at } = incident;
  const standing = useApi<FleetView>("fleet", { model, buckets: 10 }).data?.models[0];
  const link = (name: string, version: string | undefined): string =>
    featureLink(model, name, { version, ...(closed_at && { ...surroundings(incident), at: opened_at }) });
  const toolsFor = (alert: ListedFinding): VNode => (
    <>
      <a href={rowsLink(model, alert, alert.status === "resolved" ? opened_at : null)}>Sample rows</a>
      {alert.status !== "resolved" && <NewSilence model={model} only={alert} />}
    </>
  );
  return (
    <>
      <PageHead
        title="Incident"
        trail={[
          ["Fleet", linkTo([])],
          [model, modelLink(model)],
        ]}
        tools={
          <Downloads
            title="Post-mortem"
            path={`incidents/${encodeURIComponent(incident.id)}/postmortem`}
            stem={`postmortem-${incident.id}`}
          />
        }
      />
      <Response incident={incident} standing={standing} />
      {closed_at === null && <Silences model={model} />}
      <div class="columns">
        <div class="stack">
          <Panel title="Evidence" note={plural(alerts.length, "alert")}>
            <Capped items={alerts.map(toListed)} most={LISTED}>
              {(findings) => <FindingTable findings={findings} linkTo={link} toolsFor={toolsFor} />}
            </Capped>
          </Panel>
          <Surroundings incident={incident} />
        </div>
        <Panel title="Timeline">
          <Timeline entries={timeline} />
        </Panel>
      </div>
    </>
  );
}

export function IncidentPage({ id }: { id: string }): VNode {
  const incident = useApi<Incident & { alerts: Alert[] }>(`incidents/${encodeURIComponent(id)}`);
  return <Loaded from={incident}>{(data) => <Detail incident={data} />}</Loaded>;
}
