import { type Command, InvalidArgumentError, Option } from "commander";
import { withDeadline } from "../common/deadline.js";
import { InputError } from "../common/errors.js";
import { overallStatus, rank } from "../common/finding.js";
import { plural, truncate } from "../common/text.js";
import { parseDuration, SECOND } from "../common/time.js";
import type { Api } from "../demo/simulation.js";
import type { Evaluation } from "../runtime/judge-window.js";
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
  kafka?: string;
  duration?: number;
}

function apiAt(url: string): Api {
  return (path, request) => callService({ url }, path, request);
}

const LONGEST_UPDATE = 150;
/** A release's change of stage repeats the action that caused it. */
const ECHO = /^Version \S+: (?!Canary step)/;

type Say = (label: string, style: Style, text: string) => void;

/** Tells when a model turns bad or good, and what the responder does. Further alerts are left to the UI. */
function reporter(say: Say): (evaluation: Evaluation) => void {
  const told = new Map<string, "healthy" | "alerting">();
  return ({ model, findings, news, updates }) => {
    const [worst, ...others] = news
      .filter(({ state }) => state === "firing")
      .sort((a, b) => rank(b.severity) - rank(a.severity));
    if (worst && told.get(model) !== "alerting") {
      const more = others.length > 0 ? ` (and ${plural(others.length, "more alert")})` : "";
      say("ALERT", STATUS_STYLE[worst.severity], `${model}: ${worst.detector}: ${worst.reason}${more}`);
      told.set(model, "alerting");
    } else if (overallStatus(findings) === "ok" && told.get(model) !== "healthy") {
      say("ok", "green", `${model}: ${plural(findings.length, "finding")}, none flagged`);
      told.set(model, "healthy");
    }
    for (const update of updates.filter((each) => !ECHO.test(each)))
      say("response", "yellow", `${model}: ${truncate(update, LONGEST_UPDATE)}`);
  };
}

async function demo({ port, url, kafka, duration }: Options): Promise<void> {
  if (kafka !== undefined && url === undefined)
    throw new InputError("--kafka needs --url, the service that reads the topics.");
  const terminal = terminalOf(process.stdout);
  const say: Say = (label, style, text) => {
    const clock = `${Math.round(performance.now() / SECOND)}s`.padStart(4);
    print(`${paint(terminal, "dim", clock)}  ${paint(terminal, style, label.padEnd(8))}  ${text}`);
  };
  const narrate = (caption: string): void => say("world", "cyan", caption);
  const onStarted = (at: string): void =>
    print(`\nDriftwarden is watching three simulated models at ${at}. Ctrl-C stops it.\n`);
  const onError = (text: string): void => say("error", "red", text);
  const run = async (signal: AbortSignal): Promise<void> => {
    if (url !== undefined) {
      const { feed } = await import("../demo/feed.js");
      if (kafka === undefined) return feed(apiAt(url), signal, narrate);
      const { throughKafka } = await import("../demo/through-kafka.js");
      return throughKafka(kafka, apiAt(url), (api) => feed(api, signal, narrate));
    }
    narrate("Sending and evaluating three days of past traffic.");
    const { runDemo } = await import("../demo/run.js");
    return runDemo(port, apiAt, signal, { onStarted, narrate, onError, onEvaluated: reporter(say) });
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
    .option("--kafka <broker>", "with --url, send the events through this Kafka broker, as host:port")
    .option("--duration <duration>", "stop after this long (default: on Ctrl-C)", toDuration)
    .action(demo);
}
