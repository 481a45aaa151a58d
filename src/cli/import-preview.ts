import { plural } from "../common/text.js";
import { isoOrNull } from "../common/time.js";
import type { OpenFile } from "../ingest/backfill/entry.js";
import { jsonOrUndefined } from "../ingest/json.js";
import { parseTimestamp } from "../ingest/timestamp.js";
import type { Tally } from "./import-sender.js";

/** Counts what importing a file would send. Only the service can say which records it would reject. */
export async function previewFile(file: OpenFile, tally: Tally): Promise<void> {
  let [first, last, untimed, unreadable]: [number | null, number | null, number, number] = [null, null, 0, 0];
  for await (const { kind, bytes } of file.entries) {
    tally[`${kind}s`]++;
    if (kind === "label" || file.format !== "event") continue;
    const { timestamp } = Object(jsonOrUndefined(bytes)) as { timestamp?: string | number | null };
    const time = timestamp == null ? undefined : parseTimestamp(timestamp);
    if (time === undefined) untimed++;
    else if (time === null) unreadable++;
    else [first, last] = [Math.min(first ?? time, time), Math.max(last ?? time, time)];
  }
  tally.preview = {
    from: isoOrNull(first),
    to: isoOrNull(last),
    untimed,
    unreadable,
    columns: file.columns ?? {},
  };
}

export function describePreview({ file, predictions, labels, preview }: Tally): string[] {
  if (!preview) return [];
  const { from, to, untimed, unreadable, columns } = preview;
  return [
    `${file}: would import ${plural(predictions, "prediction")} and ${plural(labels, "label")}`,
    ...(from === null ? [] : [`  from ${from} to ${to}`]),
    ...(untimed > 0
      ? [`  ${plural(untimed, "row")} without a time would get --at, or else the present`]
      : []),
    ...(unreadable > 0 ? [`  ${plural(unreadable, "row")} with an unreadable time would be rejected`] : []),
    ...Object.entries(columns).map(([role, names]) => `  ${role}: ${names.join(", ")}`),
  ];
}
