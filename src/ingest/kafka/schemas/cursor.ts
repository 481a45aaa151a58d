import { InputError } from "../../../common/errors.js";

/** Reads a record from front to back, and never past its end. */
export class Cursor {
  #place = 0;

  constructor(private readonly bytes: Buffer) {}

  get left(): number {
    return this.bytes.length - this.#place;
  }

  take(length: number): Buffer {
    if (length < 0 || length > this.left) throw new InputError("it ends too soon");
    this.#place += length;
    return this.bytes.subarray(this.#place - length, this.#place);
  }

  /** A signed number in zigzag form, seven bits to a byte. */
  long(): bigint {
    let value = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.bytes[this.#place++];
      if (byte === undefined) throw new InputError("it ends too soon");
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return (value >> 1n) ^ -(value & 1n);
    }
    throw new InputError("it holds a number of more than 64 bits");
  }

  int(): number {
    return Number(this.long());
  }
}
