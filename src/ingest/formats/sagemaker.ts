import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { isJsonLines, splitEvents } from "../batch.js";
import { parseBytes, textOf } from "../json.js";
import { assertRows } from "../limits.js";
import { cellValue, type Exchange, nameOf, objectOf } from "./values.js";

const CELL = /(?:"([^"]*(?:""[^"]*)*)"|([^,\r\n]*))(,|\r\n?|\n|$)/y;

/** A model writes `0.50` or `1e-05`, and means the number. */
function outputValue(text: string): unknown {
  return text !== "" && Number.isFinite(Number(text)) ? Number(text) : cellValue(text);
}

function csvRows(text: string, read: (cell: string) => unknown): unknown[][] {
  const rows: unknown[][] = [];
  let row: unknown[] = [];
  CELL.lastIndex = 0;
  for (let end = "\n"; end !== ""; ) {
    const [, inQuotes, plain = "", separator = ""] = CELL.exec(text) ?? [];
    row.push(read(inQuotes?.replaceAll('""', '"') ?? plain.trim()));
    end = separator;
    if (end === ",") continue;
    assertRows(rows.push(row));
    row = [];
  }
  return rows;
}

function payloadOf(side: unknown, name: string, read: (cell: string) => unknown): unknown {
  if (side === undefined || side === null) return undefined;
  const { data, encoding, observedContentType } = objectOf(side, name);
  if (typeof data !== "string") throw new InputError(`${name}.data must be text`);
  const bytes = Buffer.from(data, encoding === "BASE64" ? "base64" : "utf8");
  const type = nameOf(observedContentType ?? encoding, `the content type of ${name}`);
  try {
    if (encoding === "CSV" || /csv/i.test(type)) return csvRows(textOf(bytes).trim(), read);
    // Containers often answer JSON under a default type such as text/html.
    if (encoding === "JSON" || /json|^text\//i.test(type)) {
      return isJsonLines(bytes) ? splitEvents(bytes).map(parseBytes) : parseBytes(bytes);
    }
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}.data: ${error.message}`) : error;
  }
  throw new InputError(`${name} is ${quoted(type)}; only CSV and JSON can be read`);
}

/** One line of a data-capture file. */
export function sagemakerExchange(record: Record<string, unknown>): Exchange {
  const { endpointInput, endpointOutput } = objectOf(record.captureData, "captureData");
  const { eventId, inferenceId, inferenceTime } = objectOf(record.eventMetadata ?? {}, "eventMetadata");
  return {
    request: payloadOf(endpointInput, "endpointInput", cellValue),
    response: payloadOf(endpointOutput, "endpointOutput", outputValue),
    // The caller's own id is the one that its labels will carry.
    shared: { id: inferenceId ?? eventId, timestamp: inferenceTime },
  };
}
