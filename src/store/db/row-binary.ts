// ClickHouse's RowBinary format, which is far cheaper than JSON both to write and to read.

const SLAB_BYTES = 2 ** 18;
/** Below this, a loop is quicker than a call into Node. */
const SHORT_TEXT = 40;
const TWO_TO_32 = 2 ** 32;

/** Writes one row after another. Rows share slabs of memory, so that each costs no allocation. */
export class RowWriter {
  #slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
  #view = new DataView(this.#slab.buffer);
  #start = 0;
  #end = 0;

  /** The bytes written since the last row. */
  finish(): Buffer {
    const row = this.#slab.subarray(this.#start, this.#end);
    this.#start = this.#end;
    return row;
  }

  byte(value: number): void {
    this.#reserve(1);
    this.#slab[this.#end++] = value;
  }

  /** A length or a count. */
  size(value: number): void {
    for (let rest = value; ; rest >>>= 7) {
      this.byte(rest < 0x80 ? rest : (rest & 0x7f) | 0x80);
      if (rest < 0x80) return;
    }
  }

  string(text: string): void {
    if (text.length < SHORT_TEXT && this.#ascii(text)) return;
    const length = Buffer.byteLength(text);
    this.size(length);
    this.#reserve(length);
    this.#end += this.#slab.write(text, this.#end);
  }

  bytes(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#slab.set(bytes, this.#end);
    this.#end += bytes.length;
  }

  float64(value: number): void {
    this.#reserve(8);
    // Adding 0 turns -0 into 0, which would otherwise be a category of its own.
    this.#view.setFloat64(this.#end, value + 0, true);
    this.#end += 8;
  }

  float32(value: number): void {
    this.#reserve(4);
    this.#view.setFloat32(this.#end, value, true);
    this.#end += 4;
  }

  int64(value: number): void {
    this.#reserve(8);
    this.#view.setUint32(this.#end, value >>> 0, true);
    this.#view.setInt32(this.#end + 4, Math.floor(value / TWO_TO_32), true);
    this.#end += 8;
  }

  /** Writes the mark that comes before a Nullable's value, and says whether there is one to write. */
  isPresent<T>(value: T | null | undefined): value is T {
    const isNull = value === null || value === undefined;
    this.byte(isNull ? 1 : 0);
    return !isNull;
  }

  #ascii(text: string): boolean {
    this.#reserve(text.length + 1);
    const slab = this.#slab;
    let end = this.#end;
    slab[end++] = text.length;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= 0x80) return false;
      slab[end++] = code;
    }
    this.#end = end;
    return true;
  }

  #reserve(bytes: number): void {
    if (this.#end + bytes <= this.#slab.length) return;
    const begun = this.#slab.subarray(this.#start, this.#end);
    this.#slab = Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, 2 * (begun.length + bytes)));
    this.#view = new DataView(this.#slab.buffer);
    this.#slab.set(begun);
    [this.#start, this.#end] = [0, begun.length];
  }
}

export class RowReader {
  position = 0;

  constructor(readonly row: Buffer) {}

  string(): string {
    let length = 0;
    for (let [shift, byte] = [0, 0x80]; byte >= 0x80; shift += 7) {
      byte = this.row.readUInt8(this.position++);
      length |= (byte & 0x7f) << shift;
    }
    this.position += length;
    return this.row.toString("utf8", this.position - length, this.position);
  }

  int64(): number {
    this.position += 8;
    return Number(this.row.readBigInt64LE(this.position - 8));
  }
}
