import { entry, sum } from "../common/collections.js";
import { plural } from "../common/text.js";
import { loadRewritten } from "../store/staging/formats.js";
import { spool } from "./bytes.js";
import { type FileRead, LineTally, note, refusal } from "./reading.js";

/** A row to keep, or why the one at `line` cannot be read. */
export type Outcome = { cells: readonly (string | undefined)[] } | { line: number; fault: string };

const csvCell = (cell = ""): string => `"${cell.includes('"') ? cell.replaceAll('"', '""') : cell}"`;

/**
 * The way in for whatever the engine cannot read as it stands: good rows stream to a scratch file,
 * and the others are reported. `width` is asked for last, since JSON may bring new keys on any line.
 */
export async function stageRows(
  reading: FileRead,
  batches: AsyncIterable<Outcome[]>,
  width: () => number,
): Promise<void> {
  const faults = new Map<string, LineTally>();
  let kept = 0;
  async function* csv(): AsyncGenerator<string> {
    for await (const batch of batches) {
      let text = "";
      for (const outcome of batch) {
        if ("fault" in outcome) entry(faults, outcome.fault, () => new LineTally()).add(outcome.line);
        else {
          text += `${Array.from(outcome.cells, csvCell).join(",") || '""'}\n`;
          kept++;
        }
      }
      yield text;
    }
  }
  const file = await spool(reading, "rewritten", csv());
  const lost = sum([...faults.values()].map(({ count }) => count));
  const causes = [...faults].map(([fault, lines]) => `${fault} (${lines})`).join("; ");
  if (lost > kept)
    throw refusal(reading, `${plural(lost, "row")} of ${lost + kept} cannot be read: ${causes}.`);
  if (lost > 0) note(reading, `left out ${plural(lost, "unreadable row")}: ${causes}.`);
  await loadRewritten(reading.stage, file, width());
}
