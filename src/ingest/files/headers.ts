import { groupBy } from "../../common/collections.js";
import type { Table } from "../../store/table.js";

const folded = (name: string): string => name.normalize("NFKC").trim().toLowerCase();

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
