import { isUtf8 } from "node:buffer";
import { InputError, messageOf } from "../common/errors.js";
import { truncate } from "../common/text.js";

// An integer that a float cannot hold. Inside a string this matches too, which only costs time.
const LONG_INTEGER = /:\s*-?\d{16,}\s*[,}]/;
const STRING_OR_ODD_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?Infinity|NaN|-?\d[\d.eE+-]*/gs;

function standardised(token: string): string {
  if (token === "NaN") return "null";
  if (token.endsWith("Infinity")) return token.replace("Infinity", "1e999");
  return /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
}

/** JSON as pods write it: Python's bare NaN and Infinity are read, and long integers keep their digits. */
export function parseJson(text: string): unknown {
  if (!LONG_INTEGER.test(text)) {
    try {
      return JSON.parse(text);
    } catch (error) {
      if (!/NaN|Infinity/.test(text)) throw error;
    }
  }
  return JSON.parse(
    text.replace(STRING_OR_ODD_NUMBER, (token) => (token[0] === '"' ? token : standardised(token))),
  );
}

export function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new InputError("not UTF-8 text");
  const text = bytes.toString();
  return text.startsWith("\ufeff") ? text.slice(1) : text;
}

export function jsonOrUndefined(bytes: Buffer): unknown {
  try {
    return parseBytes(bytes);
  } catch {
    return undefined;
  }
}

/** Throws an InputError that says why the bytes are not JSON. */
export function parseBytes(bytes: Buffer): unknown {
  const text = textOf(bytes);
  try {
    return parseJson(text);
  } catch (error) {
    throw new InputError(`not JSON: ${truncate(messageOf(error), 200)}`);
  }
}
