import { type Command, InvalidArgumentError, Option } from "commander";
import { withDeadline } from "../common/deadline.js";
import { plural } from "../common/text.js";
import { parseDuration, SECOND } from "../common/time.js";
import type { Api } from "../demo/play.js";
import type { Evaluation } from "../monitor/evaluator.js";
import { callService } from "./remote.js";
import { stopSignal } from "./signals.js";
import { paint, print, STATUS_STYLE, type Style, terminalOf } from "./terminal.js";

function toPort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535)
    throw new InvalidArgumentError("Use a number up to 65535.");
  return Number(text);
}

function toDuration(text: string): number {
  const duration = parseDuration(text);
  if (duration === null) throw new InvalidArgumentError("Use a duration such as 30s or 5m.");
  return duration;
}

interface Options {
  port?: number;
  url?: string;
  duration?: number;
}

function apiAt(url: string): Api {
  return (path, request) => callService({ url }, path, request);
}

async function demo({ port, url, duration }: Options): Promise<void> {
  const terminal = terminalOf(process.stdout);
  const say = (label: string, style: Style, text: string): void => {
    const clock = `${Math.round(performance.now() / SECOND)}s`.padStart(4);
    print(`${paint(terminal, "dim", clock)}  ${paint(terminal, style, label.padEnd(8))}  ${text}`);
  };
  let wasHealthy = false;
  const onEvaluated = ({ model, findings, news }: Evaluation): void => {
    const healthy =
      findings.some(({ status }) => status === "ok") &&
      findings.every(({ status }) => status === "ok" || status === "no_data");
    if (healthy && !wasHealthy)
      say("ok", "green", `${model}: ${plural(findings.length, "finding")}, none flagged`);
    wasHealthy = healthy;
    for (const { state, severity, detector, subject, reason } of news) {
      if (state === "firing")
        say("ALERT", STATUS_STYLE[severity], `${model}: ${severity} ${detector}: ${reason}`);
      else say("resolved", "green", `${model}: ${detector} of ${subject}`);
    }
  };
  const onScene = (caption: string): void => say("world", "cyan", caption);
  const onStarted = (at: string): void =>
    print(`Driftwarden is watching a simulated fraud model at ${at}. Ctrl-C stops it.\n`);
  const run = async (signal: AbortSignal): Promise<void> => {
    if (url !== undefined) return (await import("../demo/feed.js")).feed(apiAt(url), signal, onScene);
    const { runDemo } = await import("../demo/run.js");
    return runDemo(port, apiAt, signal, { onStarted, onScene, onEvaluated });
  };
  await (duration === undefined ? run(stopSignal()) : withDeadline(duration, stopSignal(), run));
}

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("run the whole service on simulated traffic")
    .option("--port <port>", "where to listen (default: 8484 if it is free)", toPort)
    .addOption(
      new Option("--url <url>", "send the baseline and traffic to this running service instead").conflicts(
        "port",
      ),
    )
    .option("--duration <duration>", "stop after this long (default: on Ctrl-C)", toDuration)
    .action(demo);
}
