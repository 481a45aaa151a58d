import type { Status } from "../common/finding.js";
import type { SkewFinding } from "../common/skew.js";
import { formatShare, plural, quoted } from "../common/text.js";
import type { Differences, IdCounts, SomeIds } from "../store/repos/skew.js";

/** Any difference is a warning. From this share of rows on it is critical. */
const CRITICAL_SHARE = 0.01;

function finding(subject: string, status: Status, rows: number, reason: string): SkewFinding {
  return { detector: "skew", subject, status, rows, reason, metrics: {} };
}

export function columnFinding(
  name: string,
  rows: number,
  { differing, missing, examples }: Differences,
): SkewFinding {
  const share = differing / rows;
  const metrics = {
    differing_share: share,
    differing_rows: differing,
    missing_offline: missing.offline,
    missing_served: missing.served,
  };
  if (differing === 0)
    return { ...finding(name, "ok", rows, `${name} is the same in ${plural(rows, "row")}`), metrics };
  const reason = [
    `${name} differs in ${plural(differing, "row")} (${formatShare(share)})`,
    ...(missing.served > 0 ? [`it is missing only when served in ${plural(missing.served, "row")}`] : []),
    ...(missing.offline > 0 ? [`it is missing only offline in ${plural(missing.offline, "row")}`] : []),
  ].join("; ");
  return {
    ...finding(name, share >= CRITICAL_SHARE ? "critical" : "warning", rows, reason),
    metrics,
    examples: examples.map(({ id, offline, served }) => ({
      id,
      offline: offline || null,
      served: served || null,
    })),
  };
}

const NOT_COMPARED = {
  offlineOnly: "it is only in the offline rows. Either it is not served, or it is not logged or stored",
  servedOnly: "it is only in the served rows",
  dropped: "the service drops it for privacy",
  hashed: "one side holds hashes of it. Give the service's --config, which has the key",
};

export type Obstacle = keyof typeof NOT_COMPARED;

export function uncomparedFinding(name: string, obstacle: Obstacle): SkewFinding {
  return finding(name, "no_data", 0, `${name} was not compared: ${NOT_COMPARED[obstacle]}`);
}

/** Rows that did not join are not judged, so they keep the id column from being `ok`. */
export function idFinding(
  name: string,
  { joined, offlineOnly, servedOnly, repeated, unnamed }: IdCounts,
): SkewFinding {
  const told = ({ count, examples }: SomeIds, what: string): string[] =>
    count === 0
      ? []
      : [
          `${plural(count, "id")} ${what} (${examples.map((id) => quoted(id)).join(", ")}${count > examples.length ? ", …" : ""})`,
        ];
  const gaps = [
    ...told(servedOnly, "only in the served rows"),
    ...told(offlineOnly, "only in the offline rows"),
    ...told(repeated, "with several offline rows"),
    ...(unnamed > 0 ? [`${plural(unnamed, "row")} without an id`] : []),
  ];
  const reason = `${plural(joined, "row")} joined on ${name}${gaps.length > 0 ? `. Not compared: ${gaps.join("; ")}` : ""}`;
  return {
    ...finding(name, gaps.length > 0 || joined === 0 ? "no_data" : "ok", joined, reason),
    metrics: {
      joined_rows: joined,
      offline_only_ids: offlineOnly.count,
      served_only_ids: servedOnly.count,
      repeated_ids: repeated.count,
      rows_without_id: unnamed,
    },
  };
}
