// One stream with the loop closed: whenever the responder asks, a real model is retrained and takes over.
import { spawn } from "node:child_process";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { floorTo } from "../../dist/common/time.js";
import { modelSchema } from "../../dist/config/model.js";
import { examine } from "../../dist/evaluation/examine.js";
import { decide, emptyState } from "../../dist/evaluation/step.js";
import { replayTimeline } from "../../dist/offline/backtest.js";
import { withFiles } from "../../dist/offline/open-files.js";
import { timeRange } from "../../dist/store/measure/summarise.js";
import { windowByTime } from "../../dist/store/sources/slicing.js";
import { pythonEnv } from "../../scripts/python-env.mjs";
import { STREAM_PACKAGES } from "../alerts/real/public-streams.mjs";

export function startPipeline({ folder, until }) {
  const python = join(pythonEnv(["--no-deps", ...STREAM_PACKAGES]), "python");
  const child = spawn(python, [resolve(import.meta.dirname, "pipeline.py"), folder, until ?? "inf"], {
    // One thread adds in the same order on every machine.
    env: { ...process.env, OMP_NUM_THREADS: "1" },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(request) {
      child.stdin.write(`${JSON.stringify(request)}\n`);
      const { value, done } = await answers.next();
      if (done) throw new Error("The retraining pipeline has stopped.");
      return JSON.parse(value);
    },
    stop: () => child.stdin.end(),
  };
}

/** Watches one version until a retrain is asked for, or the log ends. */
async function watchVersion(files, settings, initial) {
  const range = await timeRange(files.database, files.source);
  const { window: length } = settings;
  const start = floorTo(range.start, length);
  const index = windowByTime(files.source, start, length);
  const slicing = { start, length, timed: true, from: range.start, until: range.end, index };
  const timeline = replayTimeline(files, slicing, settings);
  const common = { model: "m", settings, routing: { routes: [], channels: {} }, timing: "rehearsed" };
  let state = initial;
  for (let end = start + length; end < range.end; end += length) {
    const window = { start: end - length, end };
    const { findings, served } = await examine(timeline, window, settings);
    state = decide(state, { ...common, window, findings, served, now: end }).state;
    if (state.responder.actions.some(({ type, started_at }) => type === "retrain" && started_at === end))
      return { state, range, askedAt: end };
  }
  return { state, range, askedAt: null };
}

/** Gives the log's range, and each retrain with its time and recorded gain. Only roles and the time zone are set. */
export async function closeLoop(engine, stream, pipeline, window, folder) {
  const settings = modelSchema.parse({
    columns: { ...stream.roles, timestamp: "ts", version: "version" },
    window,
    time_zone: stream.timeZone,
    // The log was served as it was, so no traffic can move.
    responder: { mode: "off", actions: { retrain: { mode: "auto" } } },
  });
  const [baseline, log] = ["baseline", "log"].map((name) => join(folder, `${name}.parquet`));
  let watched = { state: emptyState("m"), askedAt: null };
  let range;
  let version = 0;
  do {
    await pipeline.ask({ write: watched.askedAt, version: String(++version), baseline, log });
    const job = { reference: baseline, current: log, settings };
    watched = await withFiles(engine, job, (files) => watchVersion(files, settings, watched.state));
    range ??= watched.range;
  } while (watched.askedAt !== null);
  const retrains = watched.state.responder.actions.filter(
    ({ type, started_at }) => type === "retrain" && started_at !== null,
  );
  return { range, retrains };
}
