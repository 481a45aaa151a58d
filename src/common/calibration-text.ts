// What the calibration says, in words. The UI imports this file, so it needs nothing of Node.
import type { Finding, Shape, UsualRange } from "./finding.js";
import { formatAtScale, formatShare, plural } from "./text.js";
import { DAY, formatDuration, HOUR, MINUTE, SECOND } from "./time.js";

export const SHAPE_WORDS: Record<Shape, { name: string; meaning: string }> = {
  break: { name: "Break", meaning: "a sudden fault in the feed or in serving" },
  decay: { name: "Decay", meaning: "a lasting move away from training" },
  bad_day: { name: "Bad day", meaning: "unusual, but this number often strays, so it pages nobody" },
  change: { name: "Change", meaning: "unusual, and too new to be called lasting" },
};

export const isShare = (metric: string): boolean => metric.endsWith("_rate");

/** "usually 0% to 3%". A narrow range far from zero gets the digits that tell its ends apart. */
export function describeRange(
  low: number,
  high: number,
  format: (value: number) => string = (value) => formatAtScale(value, high - low),
): string {
  return low === high ? `usually ${format(low)}` : `usually ${format(low)} to ${format(high)}`;
}

/** "12%, usually 0% to 3%", without the metric's name. */
export function describeUsual({ metric, value, low, high }: UsualRange): string {
  const format = isShare(metric) ? formatShare : (each: number): string => formatAtScale(each, high - low);
  return `${format(value)}, ${describeRange(low, high, format)}`;
}

/** What kind of trouble a finding is, and whether it rests on enough history, a sentence each. */
export function describeShape({ shape, warming_up }: Pick<Finding, "shape" | "warming_up">): string[] {
  return [
    ...(shape ? [`${SHAPE_WORDS[shape].name}: ${SHAPE_WORDS[shape].meaning}.`] : []),
    ...(warming_up ? ["It rests on too little history to page or act on."] : []),
  ];
}

export function describeWarmUp({ windows, seconds_left }: CalibrationView): string {
  const left = seconds_left * SECOND;
  const unit = [DAY, HOUR, MINUTE].find((each) => left >= 2 * each) ?? SECOND;
  const rest =
    left > 0 ? `, and needs about ${formatDuration(Math.ceil(left / unit) * unit)} more of traffic` : "";
  return `Warming up: it has learned from ${plural(windows, "window")}${rest}. Until then only an unmistakable break pages or acts.`;
}

/** How much history a model's usual ranges rest on. */
export interface CalibrationView {
  warming_up: boolean;
  windows: number;
  seconds_left: number;
}

/** What a comparison that is not `calibrated` could not know. */
export const UNCALIBRATED_NOTE =
  "The reference does not show how far rows ordinarily stray, so this check cannot tell a lasting change " +
  "from an ordinary bad day or a time of day. It would take --timestamp, with a reference that spans " +
  "several days, or `driftwarden backtest`.";
