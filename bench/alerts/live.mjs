// Healthy traffic as the service sees it: a look every minute, at windows that overlap.
import { entry } from "../../dist/common/collections.js";
import { floorTo, HOUR, MINUTE } from "../../dist/common/time.js";
import { toPastWindow } from "../../dist/detectors/history.js";
import { examine } from "../../dist/monitor/examine.js";
import { FileTimeline } from "../../dist/monitor/file-timeline.js";
import { withFiles } from "../../dist/monitor/files.js";
import { decide, emptyState } from "../../dist/monitor/step.js";
import { windowByTime } from "../../dist/store/slicing.js";
import { timeRange } from "../../dist/store/summarise.js";
import { cover } from "../../dist/summary/blocks.js";
import { mergeSummaries } from "../../dist/summary/merge.js";
import { settingsFor } from "./replay.mjs";

/** Keeps merged blocks, as the store does. */
class MinuteTimeline extends FileTimeline {
  #blocks = new Map();

  async summarise(version, span) {
    const parts = [];
    for (const block of cover(span)) {
      const key = [version, block.start, block.end].join();
      parts.push(await entry(this.#blocks, key, () => super.summarise(version, block)));
    }
    return mergeSummaries(parts);
  }

  async versionsIn(window) {
    const versions = new Set();
    for (const minute of cover(window, MINUTE)) {
      for (const version of await super.versionsIn(minute)) versions.add(version);
    }
    return [...versions];
  }
}

async function timelineOf(files, window) {
  const range = await timeRange(files.database, files.source);
  const start = floorTo(range.start, window);
  const index = windowByTime(files.source, start, MINUTE);
  const slicing = { start, length: MINUTE, timed: true, from: start, until: range.end, index };
  return { timeline: new MinuteTimeline(files, slicing), first: start + window, last: range.end + MINUTE };
}

/** What the service would have told and done, in `mode: auto`. */
export function watchLive(engine, dataset, scenario, { reference, current }) {
  const defaults = settingsFor(dataset);
  const settings = { ...defaults, responder: { ...defaults.responder, mode: "auto" } };
  return withFiles(engine, { reference, current, settings }, async (files) => {
    const { timeline, first, last } = await timelineOf(files, settings.window);
    const common = { model: "live", settings, routing: { routes: [], channels: {} }, timing: "live" };
    const alerts = new Map();
    let [state, looks] = [emptyState("live"), 0];
    for (let end = first; end < last; end += MINUTE, looks++) {
      const window = { start: end - settings.window, end };
      const { findings, served } = await examine(timeline, window, settings);
      timeline.remember(toPastWindow(window, findings));
      const step = decide(state, { ...common, window, findings, served, now: end });
      state = step.state;
      for (const alert of step.news) alerts.set(alert.id, alert);
    }
    const { incidents, actions } = state.responder;
    return {
      ...{ ...scenario, hours: (looks * MINUTE) / HOUR, incidents: incidents.length },
      alerts: [...alerts.values()].map(({ severity, detector, reason }) => ({ severity, detector, reason })),
      actions: actions.filter(({ started_at }) => started_at !== null).map(({ type }) => type),
    };
  });
}
