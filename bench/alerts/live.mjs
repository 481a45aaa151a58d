// A log as the service sees it: a look every minute, at windows that overlap.
import { floorTo, MINUTE } from "../../dist/common/time.js";
import { examine } from "../../dist/evaluation/examine.js";
import { decide, emptyState } from "../../dist/evaluation/step.js";
import { replayTimeline } from "../../dist/offline/backtest.js";
import { withFiles } from "../../dist/offline/open-files.js";
import { timeRange } from "../../dist/store/measure/summarise.js";
import { windowByTime } from "../../dist/store/sources/slicing.js";

/** What the service would have told and done in `mode: auto`, in the form of a backtest with a window for each look. */
export function watchLive(engine, job) {
  const settings = { ...job.settings, responder: { ...job.settings.responder, mode: "auto" } };
  return withFiles(engine, { ...job, settings }, async (files) => {
    const range = await timeRange(files.database, files.source);
    const start = floorTo(range.start, settings.window);
    const index = windowByTime(files.source, start, MINUTE);
    const slicing = { start, length: MINUTE, timed: true, from: range.start, until: range.end, index };
    const timeline = replayTimeline(files, slicing, settings);
    const common = { model: "live", settings, routing: { routes: [], channels: {} }, timing: "live" };
    const [alerts, windows] = [new Map(), []];
    let state = emptyState("live");
    for (let end = start + settings.window; end < range.end + MINUTE; end += MINUTE) {
      const window = { start: end - settings.window, end };
      const { findings, served } = await examine(timeline, window, settings);
      const step = decide(state, { ...common, window, findings, served, now: end });
      state = step.state;
      for (const alert of step.news) alerts.set(alert.id, alert);
      const flagged = findings.filter(({ status }) => status === "warning" || status === "critical");
      windows.push({ ...window, rows: served.reduce((sum, { rows }) => sum + rows, 0), findings: flagged });
    }
    const { incidents, actions } = state.responder;
    const taken = actions.filter(({ started_at }) => started_at !== null);
    return { windows, alerts: [...alerts.values()], incidents, actions: taken };
  });
}
