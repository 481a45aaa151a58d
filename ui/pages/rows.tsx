import type { VNode } from "preact";
import { MINUTE } from "../../src/common/time.js";
import type { SampleView } from "../../src/views/types.js";
import { ofModel, type Query, useApi } from "../app/api.js";
import { linkTo, modelLink } from "../app/location.js";
import { Loaded, PageHead } from "../app/page.js";
import type { ListedFinding } from "../panels/findings.js";
import { Panel } from "../panels/parts.js";
import { SampleTable } from "../panels/sample.js";

export function rowsLink(
  model: string,
  { detector, subject, version }: ListedFinding,
  at?: string | null,
): string {
  return linkTo(["models", model, "rows"], { detector, subject, version, at });
}

export function SamplePanel({ model, query }: { model: string; query: Query }): VNode {
  const sample = useApi<SampleView>(ofModel(model, "/sample"), query, MINUTE);
  return (
    <Panel title="Sample rows">
      <Loaded from={sample}>{(data) => <SampleTable sample={data} subject={String(query.subject)} />}</Loaded>
    </Panel>
  );
}

export function RowsPage({ model, query }: { model: string; query: URLSearchParams }): VNode {
  const asked = Object.fromEntries(
    ["detector", "subject", "version", "at"].map((name) => [name, query.get(name)]),
  );
  return (
    <>
      <PageHead
        title={`Rows behind ${asked.subject ?? "the latest window"}`}
        trail={[
          ["Fleet", linkTo([])],
          [model, modelLink(model)],
        ]}
      />
      <SamplePanel model={model} query={asked} />
    </>
  );
}
