import { createHash } from "node:crypto";
import type { Privacy } from "../config/privacy.js";
import { folded } from "../files/headers.js";
import { HASHED, hashedField, spelledOnce } from "../store/sources/category.js";
import { ABSENT } from "../store/sources/source.js";
import type { Table } from "../store/sources/table.js";
import { isObject, labelSchema, predictionSchema } from "./event-schema.js";
import { LIMITS } from "./limits.js";

type Fate = "keep" | "hash" | "drop";

/**
 * What becomes of a hashed name in each part of an event. A hash cannot stand where only numbers are
 * stored, and an attribution is not the feature's value.
 */
const WHEN_HASHED = new Map<string, Fate>([
  ["features", "hash"],
  ["attributes", "hash"],
  ["embeddings", "drop"],
  ["metrics", "drop"],
  ["attributions", "keep"],
]);

const EVENT_KEYS = new Set([...Object.keys(predictionSchema.shape), ...Object.keys(labelSchema.shape)]);

export function isPrivate({ drop, hash }: Privacy): boolean {
  return drop.length + hash.length > 0;
}

/** A name covers what is nested under it, and whatever would match it as a header. */
function covers(names: readonly string[], name: string): boolean {
  const written = `${folded(name)}.`;
  return names.some((each) => written.startsWith(`${folded(each)}.`));
}

function fateOf({ drop, hash }: Privacy, part: string, name: string): Fate {
  if (covers(drop, name)) return "drop";
  return (covers(hash, name) && WHEN_HASHED.get(part)) || "keep";
}

function hashed(value: unknown, key: string): string | null {
  const text = spelledOnce(typeof value === "string" ? value : JSON.stringify(value));
  if (text === "" || HASHED.test(text)) return text || null;
  return `h:${createHash("sha256").update(`${key}\n${text}`).digest("hex").slice(0, 32)}`;
}

export function isPrivateColumn(privacy: Privacy, name: string): boolean {
  return fateOf(privacy, "features", name) !== "keep";
}

/** What is stored for a value of a hashed column; null for any other column. */
export function storedHashOf(privacy: Privacy, name: string, value: unknown): string | null {
  return covers(privacy.hash, name) ? hashed(value, privacy.key ?? "") : null;
}

function redactPart(values: unknown, privacy: Privacy, part: string, prefix = "", depth = 0): unknown {
  // Whatever is not a map of names, or is too deep to be accepted, could hide anything.
  if (!isObject(values) || depth > LIMITS.nesting) return values === null ? null : "(withheld)";
  const kept = Object.entries(values).flatMap(([key, value]) => {
    const name = prefix + key;
    const fate = fateOf(privacy, part, name);
    if (fate === "drop") return [];
    if (isObject(value)) return [[key, redactPart(value, privacy, part, `${name}.`, depth + 1)]];
    return [[key, fate === "hash" ? hashed(value, privacy.key ?? "") : value]];
  });
  return Object.fromEntries(kept);
}

/** Keys that no event has are left out too: a row ignores them, but a dead letter would keep them. */
export function redactEvent(event: Record<string, unknown>, privacy: Privacy): Record<string, unknown> {
  const parts = Object.entries(event)
    .filter(([part, value]) => EVENT_KEYS.has(part) && value !== undefined)
    .map(([part, value]) => [part, WHEN_HASHED.has(part) ? redactPart(value, privacy, part) : value]);
  return Object.fromEntries(parts);
}

/** A file of events has its parts in its headers: `features.email`. */
function fateOfColumn(privacy: Privacy, name: string): Fate {
  const [part = "", ...rest] = name.split(".");
  const fate = fateOf(privacy, "features", name);
  return fate === "keep" && WHEN_HASHED.has(part) ? fateOf(privacy, part, rest.join(".")) : fate;
}

/** The same for a baseline, so that its hashes match the events'. */
export function redactTable(table: Table, privacy: Privacy): Table {
  // A dropped column keeps its place, since inputs without names are matched by position.
  const fields = [...table.fields].map(([name, field]) => {
    const fate = fateOfColumn(privacy, name);
    if (fate === "drop") return [name, ABSENT] as const;
    return [name, fate === "hash" ? hashedField(field, privacy.key ?? "") : field] as const;
  });
  return { ...table, fields: new Map(fields) };
}
