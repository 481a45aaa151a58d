import { fitToWidth, terminalOf } from "./terminal.js";

/** Quick work shows no bar at all. */
const QUIET_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 20;
const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const ERASE_LINE = "\r\x1b[K";

/** `fraction` is of the whole job. */
export type ReportProgress = (stage: string, fraction: number) => void;

function barLine(stage: string, fraction: number, frame: number): string {
  const filled = Math.round(fraction * BAR_WIDTH);
  const bar = "█".repeat(filled) + "░".repeat(BAR_WIDTH - filled);
  return `${SPINNER[frame % SPINNER.length]} ${bar} ${String(Math.floor(fraction * 100)).padStart(3)}% ${stage}`;
}

/** Runs `work` under a bar that is erased afterwards. Without a terminal, `work` is given nothing to report to. */
export async function withProgress<T>(
  work: (report?: ReportProgress) => Promise<T>,
  stream: NodeJS.WriteStream = process.stderr,
): Promise<T> {
  if (!stream.isTTY || process.env.TERM === "dumb") return work();
  let [stage, done, ticks, drawn] = ["Starting", 0, 0, false];
  const timer = setInterval(() => {
    if (++ticks * REDRAW_MS < QUIET_MS) return;
    // The last column is left free: some terminals wrap as soon as it is written.
    stream.write(ERASE_LINE + fitToWidth(barLine(stage, done, ticks), terminalOf(stream).width - 1));
    drawn = true;
  }, REDRAW_MS);
  try {
    return await work((name, fraction) => {
      stage = name;
      if (fraction > done) done = Math.min(1, fraction);
    });
  } finally {
    clearInterval(timer);
    if (drawn) stream.write(ERASE_LINE);
  }
}
