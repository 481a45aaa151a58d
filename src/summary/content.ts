import type { ColumnName, Derivation, Role } from "./column.js";

/** Counts of a sample of a column's values. */
export interface ValueFacts {
  given: number;
  distinct: number;
  lists: number;
  /** Lists that hold only numbers. */
  ofNumbers: number;
  ofObjects: number;
  clocks: number;
  durations: number;
  dates: number;
  /** Values of three words or more. */
  sentences: number;
}

export type Content = "text" | "numbers" | "objects" | "list" | "date" | "clock" | "duration";

const NEARLY_ALL = 0.95;
/** So few different values are categories, whatever they look like. */
const FEW_VALUES = 20;
/** So many different sentences are text, however often each recurs. */
const MANY_VALUES = 500;

/** What a column holds, where its values are of no use as categories. */
export function contentOf({
  given,
  distinct,
  lists,
  ofNumbers,
  ofObjects,
  clocks,
  durations,
  dates,
  sentences,
}: ValueFacts): Content | undefined {
  const most = (count: number): boolean => given > 0 && count >= NEARLY_ALL * given;
  if (distinct > FEW_VALUES && most(clocks)) return "clock";
  if (distinct > FEW_VALUES && most(durations)) return "duration";
  // A constant date would only ever grow older.
  if (distinct > 1 && most(dates) && !most(clocks)) return "date";
  // The same items in another order are the same list, so even a few lists are no categories.
  if (most(lists) && ofObjects > lists - ofNumbers - ofObjects) return "objects";
  if (most(lists)) return most(ofNumbers) ? "numbers" : "list";
  return distinct > Math.max(FEW_VALUES, Math.min(MANY_VALUES, given / 2)) && sentences > given / 2
    ? "text"
    : undefined;
}

/** The first keeps the name of the column that they come from. */
export function derivedColumns(role: Role, derivations: readonly Derivation[]): ColumnName[] {
  return derivations.map((derived, place) => {
    const detail = "key" in derived ? `${derived.measure} ${derived.key}` : derived.measure;
    return { name: place === 0 ? derived.from : `${derived.from} (${detail})`, role, derived };
  });
}

const DETAIL =
  / \((?:unseen_words|other_script|cut_off|items|unseen_items|(?:item|output|field|unseen_in_field) .*)\)$/s;

/** The column that a subject is derived from, or the subject itself. */
export function sourceColumnOf(subject: string): string {
  return subject.endsWith(")") ? subject.replace(DETAIL, "") : subject;
}

/** Those that are not here say enough by their columns' names. */
const WORDS: Partial<Record<Derivation["measure"], string>> = {
  characters: "length in characters",
  unseen_words: "share of unseen words",
  other_script: "share of letters in another script",
  cut_off: "share of texts that end mid-sentence",
  items: "number of items",
  unseen_items: "share of unseen items",
  mean: "mean item",
  top: "top probability",
  age: "age in days",
  hour: "hour of the day",
  seconds: "length in seconds",
  fallen_back: "share of values below its level in the baseline",
};

/** What a derived column's numbers are. */
export function measureWords(derived: Derivation | undefined): string | undefined {
  if (derived?.measure === "field") return `mean ${derived.key}`;
  if (derived?.measure === "unseen_in_field") return `share of unseen values of ${derived.key}`;
  return derived && WORDS[derived.measure];
}

/** What to call a column in a sentence. */
export function spokenName({ name, derived }: ColumnName): string {
  const words = measureWords(derived);
  return derived && words ? `${derived.from}${derived.from.endsWith("s") ? "'" : "'s"} ${words}` : name;
}
