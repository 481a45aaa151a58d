import { FAULTS } from "./faults.mjs";
import { diagnosed, inTime, totals } from "./replay.mjs";

export const table = (header, rows) =>
  [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
const share = (items, test) => (items.length === 0 ? "-" : `${items.filter(test).length}/${items.length}`);
const distinct = (values) => [...new Set(values)];

/** A peer sees no labels or versions, and finds errors as drift of the error column. */
function peerFound({ peers, subject }, rule) {
  return peers[rule].some((names) => names.includes(subject ?? "error"));
}

function comparison(results) {
  const rules = Object.keys(results[0]?.peers ?? {});
  const healthy = results.filter(({ fault }) => !fault);
  const windowsRow = (label, some) => [
    label,
    ...[({ flags }) => flags, ...rules.map((rule) => (result) => result.peers[rule])].map((windowsOf) =>
      share(some.flatMap(windowsOf), (flags) => flags.length > 0),
    ),
  ];
  const faultRow = (fault) => {
    const some = results.filter((result) => result.fault === fault);
    return [
      fault,
      share(some, inTime),
      ...rules.map((rule) => share(some, (result) => peerFound(result, rule))),
    ];
  };
  const by = (key, label) =>
    distinct(healthy.map((each) => each[key])).map((value) =>
      windowsRow(
        label(value),
        healthy.filter((each) => each[key] === value),
      ),
    );
  return [
    table(
      ["Healthy windows flagged", "Driftwarden", ...rules],
      [
        ...by("rows", (rows) => `${rows.toLocaleString("en-US")} rows`),
        ...by("pattern", String),
        windowsRow("all", healthy),
      ],
    ),
    table(
      ["Faults found in time", "Driftwarden", ...rules],
      distinct(results.flatMap(({ fault }) => fault ?? [])).map(faultRow),
    ),
  ].join("\n\n");
}

function losses(results) {
  return results.flatMap((result) => {
    const { dataset, seed, rows, pattern, fault, flags, subject, foundIn, diagnoses } = result;
    const where = `${dataset}, seed ${seed}, ${rows} rows, ${pattern}`;
    if (!fault)
      return flags.flatMap((reasons, window) =>
        reasons.map((reason) => `- ${where}, window ${window}: ${reason}`),
      );
    if (inTime(result) && diagnosed(result)) return [];
    const found = foundIn ? `found in window ${foundIn} of ${FAULTS[fault].within}` : "not found";
    return [
      `- ${where}, ${fault} on ${subject}: ${found}; diagnosed [${diagnoses}]; last: ${flags.at(-1).slice(0, 3).join("; ")}`,
    ];
  });
}

export function report(results) {
  const withPeers = results.filter(({ peers }) => peers);
  return [
    "## Shuffled rows",
    comparison(results.map((result) => ({ ...result, peers: {} }))),
    table(["Total", "Count"], Object.entries(totals(results))),
    ...(withPeers.length > 0 ? ["## The scenarios that the peers also ran", comparison(withPeers)] : []),
    "## Our losses on shuffled rows",
    losses(results).join("\n") || "None.",
  ].join("\n\n");
}

export function liveReport(results) {
  const alerts = results.flatMap((result) => result.alerts.map((alert) => ({ ...result, ...alert })));
  const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
  return [
    table(
      ["Healthy traffic, live", "Count"],
      [
        ["Hours", Math.round(total("hours"))],
        ["Alerts", alerts.length],
        ["Critical ones", alerts.filter(({ severity }) => severity === "critical").length],
        ["Incidents", total("incidents")],
        ["Actions", results.flatMap(({ actions }) => actions).length],
      ],
    ),
    "## Our losses",
    alerts
      .map(
        ({ dataset, seed, rows, pattern, severity, detector, reason }) =>
          `- ${dataset}, seed ${seed}, ${rows} rows, ${pattern}: ${severity}, ${detector}: ${reason}`,
      )
      .join("\n") || "None.",
  ].join("\n\n");
}
