import type { ModelConfig } from "../config/model.js";
import { isObject } from "../ingest/event-schema.js";
import { jsonOrUndefined } from "../ingest/json.js";
import { storedHashOf } from "../ingest/privacy.js";
import type { RawPayload, WantedRows, WantedValue } from "../store/repos/erasure.js";
import { spelledOnce } from "../store/sources/category.js";

type Scalar = string | number | boolean;

/** As the API takes it. With both, a row must fit both. */
export interface EraseRequest {
  ids?: (string | number)[] | undefined;
  where?: Record<string, Scalar> | undefined;
}

function wantedValue(column: string, value: Scalar, { privacy }: ModelConfig): WantedValue {
  const spelled = spelledOnce(String(value));
  const texts = [String(value), spelled, storedHashOf(privacy, column, value) ?? ""].filter(Boolean);
  // `007` is a code, and not the number 7.
  const number =
    String(Number(spelled)) === spelled && Number.isFinite(Number(spelled)) ? Number(spelled) : undefined;
  return { column, texts: [...new Set(texts)], number };
}

/** The model's id column is not stored as a feature, so a value for it is an id. */
export function wantedRows({ ids, where = {} }: EraseRequest, settings: ModelConfig): WantedRows {
  const { [settings.columns.id ?? "id"]: id, ...others } = where;
  const given = ids?.map(String);
  return {
    ids: id === undefined ? given : [String(id)].filter((each) => given?.includes(each) ?? true),
    values: Object.entries(others).map(([column, value]) => wantedValue(column, value, settings)),
  };
}

/** A nested value's column is its path, joined with dots. */
function valueAt(values: unknown, column: string): unknown {
  if (!isObject(values)) return undefined;
  const parent = Object.keys(values).find((key) => column.startsWith(`${key}.`));
  return values[column] ?? (parent && valueAt(values[parent], column.slice(parent.length + 1)));
}

/** A platform's record may hold its rows in base64. */
function unwrapped(text: string): string {
  const encoded = text.match(/[A-Za-z0-9+/]{8,}={0,2}/g) ?? [];
  return [text, ...encoded.map((each) => Buffer.from(each, "base64").toString())].join("\n");
}

const wordsOf = (text: string): string[] => text.match(/[\p{L}\p{N}_@.+-]+/gu) ?? [];

/** Whether a text holds one of some values, and not merely as a part of a longer one. */
function finderOf(values: readonly string[]): (words: string[]) => boolean {
  const phrases = new Set(values.map((value) => wordsOf(value).join(" ")).filter(Boolean));
  const lengths = [...new Set([...phrases].map((phrase) => phrase.split(" ").length))];
  return (words) =>
    lengths.some((length) => words.some((_, at) => phrases.has(words.slice(at, at + length).join(" "))));
}

/** Says whether a raw payload is one of the wanted rows, or a label of one. What cannot be read is searched as text. */
export function payloadMatcher(
  wanted: WantedRows,
  erasedIds: readonly string[],
): (payload: RawPayload) => boolean {
  const { values } = wanted;
  const ids = new Set([...erasedIds, ...(values.length === 0 ? (wanted.ids ?? []) : [])]);
  const [hasId, hasValues] = [finderOf([...ids]), values.map(({ texts }) => finderOf(texts))];
  return ({ id, isEvent, text }) => {
    if (ids.has(id)) return true;
    const event = isEvent ? jsonOrUndefined(Buffer.from(text)) : undefined;
    if (isObject(event) && ids.has(String(event.id))) return true;
    if (isObject(event) && (isObject(event.features) || event.features === undefined)) {
      const fits = ({ column, texts }: WantedValue): boolean =>
        [event, event.features, event.attributes].some((part) =>
          texts.includes(String(valueAt(part, column))),
        );
      return values.length > 0 && values.every(fits);
    }
    const words = wordsOf(unwrapped(text));
    return hasId(words) || (values.length > 0 && hasValues.every((has) => has(words)));
  };
}
