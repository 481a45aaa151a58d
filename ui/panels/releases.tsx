import type { VNode } from "preact";
import { plural, truncate } from "../../src/common/text.js";
import { type Format, inWords, milliseconds, percent, shown } from "../format.js";
import type { Canary, Release } from "../records.js";
import { Table, When } from "./parts.js";
import { Badge } from "./status.js";

const FORMATS = new Map<string, Format>([
  ["errors", percent],
  ["accuracy", percent],
  ["hit_rate", percent],
  ["latency", milliseconds],
]);

function Progress({ version, canary }: { version: string; canary: Canary }): VNode {
  const { against, step, steps, weight, verdict, reason, held, rows, metrics } = canary;
  return (
    <div class="split even">
      <div class="part">
        <p class="inline">
          <b>
            Canary: version {version} against {against}
          </b>
          <Badge of={verdict} />
        </p>
        <progress value={step} max={steps} aria-label="Steps of the canary" />
        <p>
          Step {step} of {steps}, with {percent(weight)} of the traffic. It has served {plural(rows, "row")}.
        </p>
        <p class="muted">{held ?? reason}</p>
      </div>
      {metrics.length > 0 && (
        <Table head={["Metric", "Verdict", "#Canary", "#Champion", "#Rows"]}>
          {metrics.map((each) => (
            <tr key={each.metric}>
              <td>{inWords(each.metric)}</td>
              <td>
                <Badge of={each.verdict} />
              </td>
              <td class="number">{shown(each.candidate, FORMATS.get(each.metric))}</td>
              <td class="number">{shown(each.champion, FORMATS.get(each.metric))}</td>
              <td class="number muted">{shown(each.rows)}</td>
            </tr>
          ))}
        </Table>
      )}
    </div>
  );
}

function lineageOf({ lineage }: Release): string {
  return Object.entries(lineage)
    .flatMap(([name, value]) => (value ? `${name.replace("_", " ")} ${truncate(value, 40)}` : []))
    .join(" · ");
}

/** A running canary's progress, then every version. */
export function Releases({ releases }: { releases: readonly Release[] }): VNode {
  return (
    <>
      {releases.map(
        ({ version, stage, canary }) =>
          stage === "canary" && canary && <Progress key={version} version={version} canary={canary} />,
      )}
      <Table head={["Version", "Stage", "Latest", "#Registered"]} cards>
        {releases.map((release) => (
          <tr key={release.version}>
            <td class="name">{release.version}</td>
            <td>
              <span class="tag">{inWords(release.stage)}</span>
            </td>
            <td class="wide">
              {release.history.at(-1)?.text}
              <p class="muted small">{lineageOf(release)}</p>
            </td>
            <td class="number muted">
              <When time={release.registered_at} />
            </td>
          </tr>
        ))}
      </Table>
    </>
  );
}
