import { groupBy, sum } from "../../../dist/common/collections.js";
import { DAY, iso } from "../../../dist/common/time.js";
import { table } from "../report.mjs";

/** With a baseline that has no times, windows are counted from then on. */
const WARM_UP = 8 * DAY;
/** A window with fewer rows, as at night or on a day off, does not count towards a break's two. */
const MIN_ROWS = 10;

const nameOf = ({ stream, heldOut }) => (heldOut ? `${stream} (held out)` : stream);
const count = (items, test) => items.filter(test).length;
const of = (some, all) => `${some} of ${all} (${((100 * some) / (all || 1)).toFixed(1)}%)`;
const isFlagged = ({ flags }) => flags.length > 0;
const actionsOf = ({ actions }, type) => count(actions, (action) => action.type === type);

/** A window without rows counts only if it is flagged. */
function counted({ windows, untimed }) {
  return windows.filter(
    (window) =>
      (window.rows > 0 || isFlagged(window)) && (!untimed || window.start >= windows[0].start + WARM_UP),
  );
}

function quietTable(results) {
  const row = (name, window, some) => {
    const windows = some.flatMap(counted);
    const critical = count(
      some.flatMap(({ alerts }) => alerts),
      ({ severity }) => severity === "critical",
    );
    const total = (key) => sum(some.map((result) => result[key].length));
    return [
      name,
      window,
      of(count(windows, isFlagged), windows.length),
      critical,
      total("incidents"),
      total("actions"),
    ];
  };
  const totals = [...groupBy(results, ({ window }) => window)].map(([window, some]) =>
    row("all", window, some),
  );
  const rows = results.map((result) =>
    row(nameOf(result) + (result.kind === "live" && result.untimed ? ", no times" : ""), result.window, [
      result,
    ]),
  );
  return table(["Log", "Window", "Flagged", "Critical alerts", "Incidents", "Actions"], [...rows, ...totals]);
}

/** Each peer beside Driftwarden, on just the windows that the peer judged. */
function peerTable(results) {
  const rules = Object.keys(results[0].peers);
  const cell = ({ peers, windows }, rule) => {
    const { starts, flagged } = peers[rule];
    const judged = new Set(starts);
    const ours = count(windows, (window) => judged.has(window.start) && isFlagged(window));
    return `${count(flagged, Boolean)} against our ${ours}, of ${starts.length}`;
  };
  return table(
    ["Log", "Window", ...rules],
    results.map((result) => [nameOf(result), result.window, ...rules.map((rule) => cell(result, rule))]),
  );
}

function wholeRow(result) {
  const { window, windows, incidents } = result;
  const months = (windows.at(-1).start - windows[0].start) / (30 * DAY);
  const decayed = groupBy(
    windows.flatMap(({ flags }) => [
      ...new Set(flags.filter(({ shape }) => shape === "decay").map(({ subject }) => subject)),
    ]),
    String,
  );
  const longest = [...decayed].sort(([, a], [, b]) => b.length - a.length).slice(0, 3);
  return [
    nameOf(result),
    window,
    `${incidents.length} in ${months.toFixed(0)} months`,
    actionsOf(result, "fallback"),
    actionsOf(result, "retrain"),
    longest.map(([subject]) => subject).join(", ") || "none",
  ];
}

/** The newest incident that was open when an alert fired, and that has its subject. */
function incidentOf({ subject, fired_at }, incidents) {
  return incidents.findLast(
    ({ created_at, closed_at, subjects }) =>
      subjects.includes(subject) && created_at <= fired_at && (closed_at === null || closed_at > fired_at),
  );
}

/** How many windows a break took to raise an alert on its column, and what came of it. */
function outcomeOf({ from, subjects, windows, alerts, incidents, actions }) {
  const alert = alerts.find(
    (each) => each.detector === "quality" && subjects.includes(each.subject) && each.fired_at > from,
  );
  const took =
    alert &&
    Math.max(
      1,
      count(windows, ({ start, rows }) => start >= from && start < alert.fired_at && rows >= MIN_ROWS),
    );
  const incident = alert && incidentOf(alert, incidents);
  const retrained = actions.some(({ type, at }) => type === "retrain" && at > from);
  return {
    took,
    diagnosis: incident?.diagnosis,
    retrained,
    found: took <= 2 && incident?.diagnosis === "upstream_data",
  };
}

function breakTable(results, heading, keyOf) {
  const row = ([name, some]) => {
    const outcomes = some.map(outcomeOf);
    return [
      name,
      of(
        count(outcomes, ({ found }) => found),
        some.length,
      ),
      count(outcomes, ({ took }) => took),
      count(outcomes, ({ retrained }) => retrained),
    ];
  };
  return table(
    [heading, "In two windows, as upstream_data", "Ever alerted", "Retrained on"],
    [...groupBy(results, keyOf), ["all", results]].map(row),
  );
}

function driftRow(result) {
  const { from, subjects, alerts, incidents } = result;
  const alert = alerts.find(({ detector, fired_at }) => detector === "drift" && fired_at > from);
  const incident = alert && incidentOf(alert, incidents);
  const day = alert ? `day ${Math.ceil((alert.fired_at - from) / DAY)}, on ${alert.subject}` : "never";
  return [
    nameOf(result),
    result.window,
    subjects[0],
    day,
    incident?.diagnosis ?? "-",
    actionsOf(result, "fallback"),
  ];
}

function losses(results) {
  return results.flatMap((result) => {
    const { kind, window, fault, subjects, alerts } = result;
    const where = `${nameOf(result)}, ${kind}, ${window}`;
    if (kind === "drift" || kind === "whole") return [];
    if (kind !== "break")
      return alerts
        .filter(({ severity }) => severity === "critical")
        .map(({ fired_at, reason }) => `- ${where}, ${iso(fired_at)}: ${reason}`);
    const { took, diagnosis, retrained, found } = outcomeOf(result);
    const how = took ? `alerted in window ${took}, diagnosed ${diagnosis}` : "no alert";
    return found && !retrained
      ? []
      : [`- ${where}, ${fault} in ${subjects.join(" and ")}: ${how}${retrained ? ", retrained on" : ""}`];
  });
}

export function realReport(results) {
  const section = (title, test, render) => {
    const some = results.filter(test);
    return some.length === 0 ? [] : [`## ${title}`, render(some)];
  };
  const is =
    (wanted) =>
    ({ kind }) =>
      kind === wanted;
  return [
    ...section("Alternate weeks", is("quiet"), quietTable),
    ...section("The peers on the same windows", ({ peers }) => peers, peerTable),
    ...section("The same with a baseline that has no times, after eight days", is("untimed"), quietTable),
    ...section("The same looked at every minute", is("live"), quietTable),
    ...section("Whole logs", is("whole"), (some) =>
      table(["Log", "Window", "Incidents", "Fallbacks", "Retrains", "Decay on"], some.map(wholeRow)),
    ),
    ...section("Broken feeds, by log", is("break"), (some) =>
      breakTable(some, "Log", (each) => `${nameOf(each)}, ${each.window}`),
    ),
    ...section("Broken feeds, by kind", is("break"), (some) =>
      breakTable(some, "Break", ({ fault }) => fault),
    ),
    ...section("A population that moves 0.8 deviations in eight weeks", is("drift"), (some) =>
      table(["Log", "Window", "Column", "First alert", "Diagnosis", "Fallbacks"], some.map(driftRow)),
    ),
    "## Our losses on real logs",
    losses(results).join("\n") || "None.",
  ].join("\n\n");
}
