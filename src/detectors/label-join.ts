import { formatShare, plural, quoted } from "../common/text.js";
import { SHARE, shareError } from "../stats/scale.js";
import type { Detector, ModelEvidence } from "./detector.js";
import { MIN_ROWS } from "./performance/assess.js";
import type { Measurement, Signal } from "./signal.js";

/** Some labels come before their predictions, or after those have expired. */
const LIMIT = 0.2;

function measure({ feed: { arrivals }, current, settings }: ModelEvidence): Measurement[] {
  if (!arrivals || arrivals.labels === 0) return [];
  const { labels, unjoined, example } = arrivals;
  const share = unjoined / labels;
  const suchAs = unjoined > 0 ? `, such as the id ${quoted(example)}` : "";
  const reason = `${unjoined.toLocaleString("en-US")} of ${plural(labels, "new label")} belong to no stored prediction${suchAs}`;
  const signal: Signal = {
    metric: "unjoined_rate",
    value: share,
    scale: SHARE,
    error: shareError(labels),
    matters: LIMIT,
    side: "high",
    kind: "loss",
    format: formatShare,
    words: (value) => `${value} unjoined`,
    effect: () => (share >= LIMIT && unjoined >= MIN_ROWS ? { status: "warning", reason } : undefined),
  };
  // Labels that join say nothing of a model that serves nothing.
  const status = current.rows === 0 || share >= LIMIT ? "no_data" : "ok";
  const metrics = { labels, unjoined, unjoined_rate: share };
  return [
    {
      subject: settings.columns.label ?? "label",
      signals: [signal],
      report: () => ({ status, rows: labels, reason, metrics }),
    },
  ];
}

/** Whether the labels that arrive find their predictions. */
export const labelJoin: Detector = { name: "label_join", scope: "model", concern: "other", measure };
