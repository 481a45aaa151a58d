// Summaries and profiles as stored JSON. Maps become lists of pairs, so users' names never become
// object keys, and cell arrays keep only their non-zero cells.

function pack(value: unknown): unknown {
  if (typeof value === "number") return Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(pack);
  if (value instanceof Map) return { $map: [...value].map(pack) };
  if (!(value instanceof Float64Array)) {
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, pack(part)]));
  }
  const at: number[] = [];
  const values: unknown[] = [];
  value.forEach((cell, index) => {
    if (cell === 0) return;
    at.push(index);
    values.push(pack(cell));
  });
  return { $cells: value.length, at, values };
}

function unpack(value: unknown): unknown {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(unpack);
  if ("$map" in value) return new Map(unpack(value.$map) as [unknown, unknown][]);
  if (!("$cells" in value)) {
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, unpack(part)]));
  }
  const { $cells, at, values } = value as { $cells: number; at: number[]; values: number[] };
  const cells = new Float64Array($cells);
  at.forEach((cell, index) => {
    cells[cell] = values[index] ?? 0;
  });
  return cells;
}

export function encode(value: unknown): string {
  return JSON.stringify(pack(value));
}

export function decode<T>(text: string): T {
  return unpack(JSON.parse(text)) as T;
}
