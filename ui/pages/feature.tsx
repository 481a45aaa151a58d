import type { VNode } from "preact";
import type { FeatureView } from "../../src/views/types.js";
import { ofModel } from "../app/api.js";
import { hereWith, linkTo, modelLink } from "../app/location.js";
import { Loaded, PageHead, VersionChoice } from "../app/page.js";
import { currentRange, RangePicker, useRanged } from "../app/range.js";
import { MarkerKey } from "../charts/frame.js";
import { period } from "../format.js";
import { Comparison, FeatureHistory, SegmentTable } from "../panels/feature.js";
import { FindingTable } from "../panels/findings.js";
import { Empty, Panel } from "../panels/parts.js";
import { SamplePanel } from "./rows.js";

const SAMPLE_ROWS = 8;

interface Props {
  model: string;
  name: string;
  query: URLSearchParams;
}

function Panels({
  model,
  name,
  view,
  pinned,
}: Omit<Props, "query"> & { view: FeatureView; pinned: boolean }): VNode {
  const { window, distribution, findings, segments, versions, version } = view;
  if (!window)
    return (
      <Empty title="This model has not been evaluated yet">
        It needs a baseline, and one turn of its schedule.
      </Empty>
    );
  const isLive = currentRange().last !== null;
  const tools = (
    <>
      {pinned && <a href={hereWith({ at: null })}>Show the latest window</a>}
      <VersionChoice versions={versions} chosen={version} />
    </>
  );
  return (
    <>
      <Panel title="Baseline against current" note={period(window.start, window.end)} tools={tools}>
        {findings.length > 0 && <FindingTable findings={findings} />}
        {distribution ? (
          <Comparison distribution={distribution} />
        ) : (
          <Empty title="The baseline has no such column">
            Register a baseline that has it, to have it compared.
          </Empty>
        )}
      </Panel>
      <SamplePanel
        model={model}
        query={{ subject: name, version, at: pinned || !isLive ? window.end : null, limit: SAMPLE_ROWS }}
      />
      <Panel title="History">
        <FeatureHistory {...view} />
        <MarkerKey markers={view.markers} />
      </Panel>
      <Panel
        title="Segments"
        note={segments.length > 0 && "The same window, in the groups where it moved most"}
      >
        {segments.length > 0 ? (
          <SegmentTable segments={segments} />
        ) : (
          <Empty title="Not counted by segment">
            Name columns such as a country or a device in <code>columns.segments</code>, to see in which
            groups a change lies.
          </Empty>
        )}
      </Panel>
    </>
  );
}

export function FeaturePage({ model, name, query }: Props): VNode {
  const view = useRanged<FeatureView>(ofModel(model, "/feature"), {
    name,
    at: query.get("at"),
    version: query.get("version"),
  });
  return (
    <>
      <PageHead
        title={name}
        trail={[
          ["Fleet", linkTo([])],
          [model, modelLink(model)],
        ]}
        tools={<RangePicker />}
      />
      <Loaded from={view}>
        {(data) => <Panels model={model} name={name} view={data} pinned={query.has("at")} />}
      </Loaded>
    </>
  );
}
