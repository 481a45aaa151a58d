import { groupBy } from "../common/collections.js";
import { quoted } from "../common/text.js";
import type { Table } from "../store/sources/table.js";

export const folded = (name: string): string => name.normalize("NFKC").trim().toLowerCase();

/** The one of `headers` that each of `names` stands for, where only case, spaces around it or Unicode form differ. */
function renames(headers: readonly string[], names: readonly string[]): Map<string, string> {
  const [present, wanted] = [new Set(headers), new Set(names)];
  const absent = groupBy(
    [...wanted].filter((name) => !present.has(name)),
    folded,
  );
  const pairs = new Map<string, string>();
  for (const [key, [header, ...rivals]] of groupBy(
    headers.filter((each) => !wanted.has(each)),
    folded,
  )) {
    const [name, ...others] = absent.get(key) ?? [];
    if (header !== undefined && name !== undefined && rivals.length + others.length === 0)
      pairs.set(header, name);
  }
  return pairs;
}

/** The same rows, under `names` wherever a header differs from one only in case, spaces around it or Unicode form. */
export function alignHeaders<T extends Table>(table: T, names: readonly string[]): T {
  const pairs = renames([...table.fields.keys()], names);
  return {
    ...table,
    fields: new Map([...table.fields].map(([name, field]) => [pairs.get(name) ?? name, field])),
  };
}

export function isAmong(header: string, names: readonly string[]): boolean {
  return names.some((name) => folded(name) === folded(header));
}

/** What pandas calls a data frame's index once it has been through a CSV or Parquet file. */
const PANDAS_INDEX = /^(?:Unnamed: 0(?:\.\d+)?|__index_level_\d+__)$/;

/** A distinct name for each header; undefined for a column to leave out, as in `headers`. */
export function nameColumns(headers: readonly (string | undefined)[]): {
  names: (string | undefined)[];
  remarks: string[];
} {
  const written = headers.map((header) => header?.replaceAll("\0", "").trim());
  const first = written.findIndex((name) => name !== undefined);
  const reserved = new Set(written);
  const repeats = new Map<string, number>();
  const remarks: string[] = [];
  const names = written.map((header, place) => {
    if (header === undefined) return undefined;
    if (PANDAS_INDEX.test(header) || (header === "" && place === first)) {
      remarks.push(`left out column ${place + 1}, an unnamed index.`);
      return undefined;
    }
    const base = header || `column_${place + 1}`;
    let count = repeats.get(base) ?? 0;
    const numbered = (): string => (count === 0 ? base : `${base}.${count}`);
    while (numbered() !== header && reserved.has(numbered())) count++;
    const name = numbered();
    repeats.set(base, count + 1);
    reserved.add(name);
    if (name !== header) {
      remarks.push(
        `column ${place + 1} ${header ? "repeats a name" : "has no name"}, and is read as ${quoted(name)}.`,
      );
    }
    return name;
  });
  return { names, remarks };
}
