import type { VNode } from "preact";
import { groupBy, sum } from "../../src/common/collections.js";
import { plural } from "../../src/common/text.js";
import type { FleetRow, FleetView } from "../../src/views/types.js";
import { incidentLink, modelLink } from "../app/location.js";
import { Filter, Loaded, PageHead, passesFilter } from "../app/page.js";
import { RangePicker, useRanged } from "../app/range.js";
import { useNow } from "../app/session.js";
import { Sparkline } from "../charts/sparkline.js";
import { compact, diagnosisName, roughly, toTime } from "../format.js";
import { Ago, Empty, Panel, RouteText, Table } from "../panels/parts.js";
import { Badge, WarmUpTag, wordFor } from "../panels/status.js";

function Trouble({ row, now }: { row: FleetRow; now: number }): VNode {
  const { incident, awaiting_approval, reason, note } = row;
  const detail = reason ?? note;
  return (
    <>
      <p class="inline">
        {incident && <a href={incidentLink(incident.id)}>{diagnosisName(incident.diagnosis)}</a>}
        {incident && <span class="muted">for {roughly(now - toTime(incident.began_at))}</span>}
        {awaiting_approval > 0 && <Badge of="proposed" />}
      </p>
      {detail && (
        <p class="muted small two-lines" title={detail}>
          {detail}
        </p>
      )}
    </>
  );
}

function Row({ row, now }: { row: FleetRow; now: number }): VNode {
  const { model, team, health, traffic, route, last_prediction_at } = row;
  return (
    <tr>
      <td>
        <Badge of={health} /> <WarmUpTag calibration={row.calibration} />
      </td>
      <td class="name">
        <a href={modelLink(model)}>{model}</a>
        {team && <p class="muted small">{team}</p>}
      </td>
      <td class="wide">
        <Trouble row={row} now={now} />
      </td>
      <td>
        <RouteText route={route} />
      </td>
      <td class="nowrap">
        <Sparkline values={traffic} label={plural(sum(traffic), "prediction")} /> {compact(sum(traffic))}
      </td>
      <td class="number muted">
        <Ago time={last_prediction_at} now={now} />
      </td>
    </tr>
  );
}

function Models({ models, filter }: { models: FleetRow[]; filter: string | null }): VNode {
  const now = useNow();
  const rows = models.filter(({ model, team }) => passesFilter(`${model}\n${team ?? ""}`, filter));
  const tally = [...groupBy(models, ({ health }) => health)].map(([health, group]) => (
    <Badge key={health} of={health}>{`${group.length} ${wordFor(health).toLowerCase()}`}</Badge>
  ));
  return (
    <Panel
      title={plural(models.length, "model")}
      note={<span class="inline">{tally}</span>}
      tools={<Filter label="Find a model or team" />}
    >
      {rows.length === 0 ? (
        <Empty title="No model matches">Clear the filter to see them all.</Empty>
      ) : (
        <Table head={["Health", "Model", "Open incident", "Route", "Traffic", "#Last prediction"]} cards>
          {rows.map((row) => (
            <Row key={row.model} row={row} now={now} />
          ))}
        </Table>
      )}
    </Panel>
  );
}

export function FleetPage({ query }: { query: URLSearchParams }): VNode {
  const fleet = useRanged<FleetView>("fleet", { buckets: 30 });
  return (
    <>
      <PageHead title="Fleet" tools={<RangePicker />} />
      <Loaded from={fleet}>
        {({ models }) =>
          models.length > 0 ? (
            <Models models={models} filter={query.get("q")} />
          ) : (
            <Empty title="No models yet">
              Run <code>driftwarden init train.csv</code> to configure one from its training file, then send
              its predictions to <code>POST /v1/predictions</code>.
            </Empty>
          )
        }
      </Loaded>
    </>
  );
}
