import type { ColumnName, Derivation } from "./column.js";

/** Counts of a sample of a column's values. */
export interface ValueFacts {
  given: number;
  distinct: number;
  lists: number;
  /** Lists that hold only numbers. */
  ofNumbers: number;
  clocks: number;
  dates: number;
  /** Values of three words or more. */
  sentences: number;
}

export type Content = "text" | "numbers" | "list" | "date" | "clock";

const NEARLY_ALL = 0.95;
/** So few different values are categories, whatever they look like. */
const FEW_VALUES = 20;

/** What a column holds, where its values are of no use as categories. */
export function contentOf({
  given,
  distinct,
  lists,
  ofNumbers,
  clocks,
  dates,
  sentences,
}: ValueFacts): Content | undefined {
  const most = (count: number): boolean => given > 0 && count >= NEARLY_ALL * given;
  if (distinct > FEW_VALUES && most(clocks)) return "clock";
  // A constant date would only ever grow older.
  if (distinct > 1 && most(dates) && !most(clocks)) return "date";
  if (distinct <= Math.max(FEW_VALUES, given / 2)) return undefined;
  if (most(lists)) return most(ofNumbers) ? "numbers" : "list";
  return sentences > given / 2 ? "text" : undefined;
}

const WORDS: Record<Derivation["measure"], string> = {
  characters: "length in characters",
  unseen_words: "share of unseen words",
  items: "number of items",
  mean: "mean item",
  age: "age in days",
  hour: "hour of the day",
};

/** What to call a column in a sentence. */
export function spokenName({ name, derived }: ColumnName): string {
  return derived ? `${derived.from}'s ${WORDS[derived.measure]}` : name;
}
