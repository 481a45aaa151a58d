// Runs in Node: a report is drawn once, when it is written.
import type { VNode } from "preact";
import { renderToString } from "preact-render-to-string";
import { iso } from "../../src/common/time.js";
import type { RenderReport, Report } from "../../src/report/data.js";
import { BacktestPage } from "./backtest.js";
import { CheckPage } from "./check.js";
import { moment, relabelAxes } from "./clock.js";
import type { ApiRecords } from "./parts.js";
import { FleetPage, ModelPage } from "./service.js";

relabelAxes();

function pageOf(report: Report<ApiRecords>, now: number): [title: string, page: VNode] {
  switch (report.kind) {
    case "check":
      return [`Check of ${report.current.name}`, <CheckPage key="page" {...report} />];
    case "backtest":
      return [`Backtest of ${report.log.name}`, <BacktestPage key="page" {...report} />];
    case "model":
      return [`Model ${report.fleet.models[0]?.model}`, <ModelPage key="page" {...report} now={now} />];
    case "fleet":
      return ["Fleet", <FleetPage key="page" {...report} now={now} />];
  }
}

export const draw: RenderReport<ApiRecords> = (report, { version, at }) => {
  const [title, page] = pageOf(report, at);
  return {
    title: renderToString(<title>{`${title} · Driftwarden`}</title>),
    body: renderToString(
      <body class={report.kind === "backtest" ? "replay" : undefined}>
        <main>
          <header class="page-head">
            <h1>{title}</h1>
            <p class="muted small">
              Written by Driftwarden {version} on {moment(iso(at))} UTC
            </p>
          </header>
          {page}
        </main>
      </body>,
    ),
  };
};
