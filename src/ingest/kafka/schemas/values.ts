// Values of the binary formats, in the form that a JSON event would give them.

/** Gives a record's value. It takes what follows the schema's id. */
export type Decode = (bytes: Buffer) => unknown;

/** A schema's text, or that of one that it refers to. */
export interface SchemaText {
  name: string;
  text: string;
}

/** Text where a double would change it, as it would a long id. */
export function fromLong(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** The shortest decimal that is this float, so that 0.1 stays the 0.1 of the baseline. */
export function fromFloat(value: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** From a big-endian whole number in two's complement. */
export function fromDecimal(bytes: Buffer, scale: number): number {
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString("hex")}`));
  return Number(`${unscaled}e${-scale}`);
}
