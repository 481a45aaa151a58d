import { join } from "node:path";
import { Random } from "../../../dist/common/random.js";
import { DAY, floorTo, parseDuration, WEEK } from "../../../dist/common/time.js";
import { modelSchema } from "../../../dist/config/model.js";
import { backtest } from "../../../dist/offline/backtest.js";
import { PEERS } from "../../peers.mjs";
import { askPeer } from "../ask-peer.mjs";
import { watchLive } from "../live.mjs";
import { BREAKS } from "./breaks.mjs";
import { DRIFT, driftingColumn, withSlowDrift } from "./slow-drift.mjs";
import { alternateWeeks, writeRows } from "./streams.mjs";

const WINDOWS = ["1d", "1h"];
/** A break begins in the log's third week, and lasts long enough to be retrained on. */
const BREAK = { after: 2 * WEEK, lasts: 10 * DAY };
/** The service's schedule is followed for this much of a log. */
const LIVE = 2 * WEEK;
/** A break is put where two windows hold this many rows, since no monitor can be sure of fewer. */
const MIN_ROWS = 40;

export const KINDS = ["quiet", "untimed", "whole", "break", "drift", "live"];

/** Evidently takes over a second a window, so it judges one hour in so many. A prime meets every hour and weekday. */
const EVIDENTLY_EVERY = { "1d": 1, "1h": 53 };

export function scenariosOf(stream, kinds, seed) {
  const variants = { break: Object.keys(BREAKS).map((fault) => ({ fault })), live: [{}, { untimed: true }] };
  return kinds.flatMap((kind) =>
    (kind === "live" ? ["1h"] : WINDOWS).flatMap((window) =>
      (variants[kind] ?? [{}]).map((variant, index) => ({
        stream,
        kind,
        window,
        untimed: kind === "untimed",
        seed: seed * 1000 + WINDOWS.indexOf(window) * 100 + index,
        ...variant,
      })),
    ),
  );
}

function withBreak(stream, { reference, log, start }, { fault, window }, random) {
  const broken = BREAKS[fault](stream, random);
  const length = parseDuration(window);
  const week = log.filter(({ time }) => time >= start + BREAK.after && time < start + BREAK.after + WEEK);
  const holds = (at) => week.filter(({ time }) => time >= at && time < at + 2 * length).length >= MIN_ROWS;
  const from = Array.from(
    { length: 20 },
    () => week.length > 0 && floorTo(random.pick(week).time, length),
  ).find(holds);
  if (!broken || !from) return undefined;
  const spoiled = log
    .filter(({ time }) => time < from + BREAK.lasts)
    .map((row) => (row.time < from ? row : { ...row, cells: broken.spoil(row.cells) }));
  return { reference, log: spoiled, from, subjects: broken.subjects };
}

function rowsFor(stream, scenario) {
  const random = new Random(scenario.seed);
  if (scenario.kind === "whole") return stream;
  const calm = alternateWeeks(stream);
  if (scenario.kind === "break") return withBreak(stream, calm, scenario, random);
  if (scenario.kind === "live")
    return { ...calm, log: calm.log.filter(({ time }) => time < calm.start + LIVE) };
  if (scenario.kind !== "drift") return calm;
  const [column, from] = [driftingColumn(stream), calm.start + 2 * WEEK];
  const log = calm.log.filter(({ time }) => time < from + DRIFT.over + 2 * WEEK);
  return column && { ...calm, log: withSlowDrift(log, column, from, random), from, subjects: [column.name] };
}

const isProblem = ({ status }) => status === "warning" || status === "critical";
const brief = ({ detector, subject, status, shape, reason }) => ({
  detector,
  subject,
  status,
  shape,
  reason,
});

/** Undefined where the scenario cannot happen to the stream. Only the columns' roles and the time zone are set. */
export async function runScenario(engine, stream, scenario, folder) {
  const rows = rowsFor(stream, scenario);
  if (!rows) return undefined;
  const job = {
    reference: writeRows(join(folder, "reference.csv"), stream.header, rows.reference, !scenario.untimed),
    current: writeRows(join(folder, "log.csv"), stream.header, rows.log),
    settings: modelSchema.parse({
      columns: { ...stream.roles, timestamp: "ts" },
      window: scenario.window,
      time_zone: stream.timeZone,
    }),
  };
  const { windows, alerts, incidents, actions } = await (scenario.kind === "live" ? watchLive : backtest)(
    engine,
    job,
  );
  const result = {
    ...scenario,
    heldOut: stream.heldOut,
    from: rows.from,
    subjects: rows.subjects,
    windows: windows.map(({ start, rows, findings }) => ({
      start,
      rows,
      flags: findings.filter(isProblem).map(brief),
    })),
    alerts: alerts.map(({ detector, subject, severity, fired_at, reason }) => ({
      detector,
      subject,
      severity,
      fired_at,
      reason,
    })),
    incidents: incidents.map(({ created_at, closed_at, diagnosis, subjects }) => ({
      created_at,
      closed_at,
      diagnosis,
      subjects,
    })),
    actions: actions.map(({ type, started_at }) => ({ type, at: started_at })),
  };
  return { result, job };
}

/** By rule: the starts of the windows that a peer judged, and whether it flagged each. It is given the features. */
export function peersOn({ features }, { window }, files) {
  const names = (numeric) => features.filter((each) => each.numeric === numeric).map(({ name }) => name);
  const answers = Object.keys(PEERS).map((peer) =>
    askPeer("score_streams.py", peer, files, {
      numeric: names(true),
      categorical: names(false),
      window_seconds: parseDuration(window) / 1000,
      every: peer === "evidently" ? EVIDENTLY_EVERY[window] : 1,
    }),
  );
  return Object.fromEntries(
    answers.flatMap(({ starts, rules }) =>
      Object.entries(rules).map(([rule, flags]) => [
        rule,
        { starts, flagged: flags.map(({ length }) => length > 0) },
      ]),
    ),
  );
}
