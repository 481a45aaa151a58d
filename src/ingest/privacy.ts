import { createHash } from "node:crypto";
import type { Privacy } from "../config/privacy.js";
import { hashedField, spelledOnce } from "../store/category.js";
import { ABSENT } from "../store/source.js";
import type { Table } from "../store/table.js";
import { isObject } from "./event-schema.js";
import { LIMITS } from "./limits.js";

const HASHED = /^h:[0-9a-f]{32}$/;
const NAMED_PARTS = ["features", "attributes", "embeddings", "attributions", "metrics"];

export function isPrivate({ drop, hash }: Privacy): boolean {
  return drop.length + hash.length > 0;
}

/** A name also covers what is nested under it. */
function covers(names: readonly string[], name: string): boolean {
  return names.some((each) => name === each || name.startsWith(`${each}.`));
}

/** A hash is left as it is, so that a dead letter can be replayed. */
function hashed(value: unknown, key: string): string | null {
  const text = spelledOnce(typeof value === "string" ? value : JSON.stringify(value));
  if (text === "" || HASHED.test(text)) return text || null;
  return `h:${createHash("sha256").update(`${key}\n${text}`).digest("hex").slice(0, 32)}`;
}

function redactPart(part: unknown, privacy: Privacy, hashing: boolean, prefix = "", depth = 0): unknown {
  // Whatever is not a map of names, or is too deep to be accepted, could hide anything.
  if (!isObject(part) || depth > LIMITS.nesting) return part === null ? null : "(withheld)";
  const kept = Object.entries(part).flatMap(([key, value]) => {
    const name = prefix + key;
    if (covers(privacy.drop, name)) return [];
    if (isObject(value)) return [[key, redactPart(value, privacy, hashing, `${name}.`, depth + 1)]];
    return [[key, hashing && covers(privacy.hash, name) ? hashed(value, privacy.key ?? "") : value]];
  });
  return Object.fromEntries(kept);
}

export function redactEvent(event: Record<string, unknown>, privacy: Privacy): Record<string, unknown> {
  const parts = NAMED_PARTS.filter((part) => event[part] !== undefined).map((part) => [
    part,
    redactPart(event[part], privacy, part === "features" || part === "attributes"),
  ]);
  return { ...event, ...Object.fromEntries(parts) };
}

/** The same for a baseline, so that its hashes match the events'. */
export function redactTable(table: Table, { drop, hash, key = "" }: Privacy): Table {
  // A dropped column keeps its place, since inputs without names are matched by position.
  const fields = [...table.fields].map(([name, field]) => {
    if (covers(drop, name)) return [name, ABSENT] as const;
    return [name, covers(hash, name) ? hashedField(field, key) : field] as const;
  });
  return { ...table, fields: new Map(fields) };
}
