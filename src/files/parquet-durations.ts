// Parquet has no type for durations. pandas, polars and Arrow write whole numbers, and leave their unit in an
// Arrow schema in the footer, which the engine does not read. That schema is a FlatBuffer in base 64.
import { open } from "node:fs/promises";
import type { LocalFile } from "../store/staging/formats.js";

const KEY = "ARROW:schema";
/** The footer's length, and the closing mark. */
const TAIL = 8;
/** Tables' slots, and types' numbers, as Arrow's Message.fbs and Schema.fbs give them. */
const SLOT = { header: 2, fields: 1, name: 0, typeNumber: 2, type: 3, children: 5, unit: 0 };
const TYPE = { struct: 13, duration: 18 };
const UNITS_PER_SECOND = [1, 1e3, 1e6, 1e9];
const MILLISECONDS = 1;
/** No real field takes fewer bytes, so a schema that seems to have more fields is damaged. */
const LEAST_FIELD_BYTES = 8;

async function footerOf({ path, bytes }: LocalFile): Promise<Buffer> {
  const file = await open(path);
  const read = async (length: number, at: number): Promise<Buffer> =>
    (await file.read(Buffer.alloc(length), 0, length, at)).buffer;
  try {
    const length = (await read(TAIL, bytes - TAIL)).readUInt32LE();
    return length > bytes - TAIL ? Buffer.alloc(0) : await read(length, bytes - TAIL - length);
  } finally {
    await file.close();
  }
}

/** The key is followed by a byte that announces its value, and then by that value's length as a varint. */
function schemaIn(footer: Buffer): Buffer | undefined {
  const key = footer.lastIndexOf(KEY);
  if (key < 0) return undefined;
  let [at, length] = [key + KEY.length + 1, 0];
  for (let scale = 1, more = true; more; scale *= 128) {
    const byte = footer.readUInt8(at++);
    length += (byte % 128) * scale;
    more = byte >= 128;
  }
  const message = Buffer.from(footer.toString("latin1", at, at + length), "base64");
  // The message's length comes first, after a mark in all but the oldest files.
  return message.subarray(message.readInt32LE() === -1 ? 8 : 4);
}

function durationsOf(schema: Buffer): Map<string, number> {
  const follow = (at: number): number => at + schema.readUInt32LE(at);
  /** Where a slot's value is; 0 if it is left at its default. */
  const slot = (table: number, index: number): number => {
    const layout = table - schema.readInt32LE(table);
    const entry = 4 + 2 * index;
    const offset = entry < schema.readUInt16LE(layout) ? schema.readUInt16LE(layout + entry) : 0;
    return offset && table + offset;
  };
  const textAt = (at: number): string => schema.toString("utf8", at + 4, at + 4 + schema.readUInt32LE(at));
  const found = new Map<string, number>();
  let room = schema.length / LEAST_FIELD_BYTES;
  const visit = (list: number, prefix: string): void => {
    for (let index = 0; list > 0 && index < schema.readUInt32LE(follow(list)); index++) {
      if (--room < 0) throw new RangeError("too many fields");
      const field = follow(follow(list) + 4 + 4 * index);
      const [named, typed] = [slot(field, SLOT.name), slot(field, SLOT.typeNumber)];
      const [name, type] = [prefix + (named ? textAt(follow(named)) : ""), typed && schema.readUInt8(typed)];
      if (type === TYPE.struct) visit(slot(field, SLOT.children), `${name}.`);
      if (type !== TYPE.duration) continue;
      const unit = slot(follow(slot(field, SLOT.type)), SLOT.unit);
      const perSecond = UNITS_PER_SECOND[unit ? schema.readUInt16LE(unit) : MILLISECONDS];
      if (perSecond) found.set(name, perSecond);
    }
  };
  visit(slot(follow(slot(follow(0), SLOT.header)), SLOT.fields), "");
  return found;
}

/** For each column of durations, by its dotted name, the units in a second. Undefined if the schema is damaged. */
export async function durationUnits(file: LocalFile): Promise<Map<string, number> | undefined> {
  try {
    const schema = schemaIn(await footerOf(file));
    return schema ? durationsOf(schema) : new Map();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
