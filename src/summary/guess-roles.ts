import { groupBy, maxBy } from "../common/collections.js";
import { formatShare, plural } from "../common/text.js";
import type { ColumnGuess } from "../config/template.js";

export interface ColumnFacts {
  name: string;
  /** Rows with a value. */
  present: number;
  distinct: number;
  numeric: boolean;
  vectors: boolean;
  /** Every value is a list such as `[{"label": "cat", "score": 0.7}]`. */
  labelledScores: boolean;
  /** Every number is an integer. */
  whole: boolean;
  min: number | null;
  max: number | null;
  /** Of the present values, the share that read as times. */
  timeShare: number;
  /** Whether its first rows, read as times, rise or fall in order. */
  ordered: boolean;
}

/** `words` is the name in snake_case, however it was written. */
type Column = ColumnFacts & { words: string };
type Role = ColumnGuess["roles"][number];
/** Among columns that fit a role, the strongest takes it. */
type Evidence = { strength: number; reason: string } | undefined;

const MAX_CODES = 12;
const MAX_GROUPS = 20;
const ROWS_PER_CODE = 20;
/** With fewer rows, values that never repeat say nothing. */
const ROWS_TO_JUDGE_UNIQUE = 50;
const EPOCH_SECONDS = { from: Date.UTC(2000, 0) / 1000, to: Date.UTC(2100, 0) / 1000 };

/** A name made only of these words says when the row was predicted. */
const OWN_TIMES =
  "timestamp|ts|time|datetime|date|day|dt|at|on|epoch|unix|utc|local|ms|event|request|requested|prediction|predicted|" +
  "inference|scored|scoring|served|created|log|logged|received|run|batch";
/** These belong to the customer or the product, even in a file that is sorted by them. */
const OTHER_TIMES =
  "birth|birthday|birthdate|dob|born|signup|sign_up|signed_up|registered|registration|join|joined|account|member|hire|" +
  "hired|opened|since|first|last|previous|due|expiry|expires|expiration";

const wordsOf = (name: string): string =>
  name
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, "_")
    .replace(/^_|_$/g, "");

const is = ({ words }: Column, names: string): boolean => new RegExp(`^(${names})$`).test(words);
const has = ({ words }: Column, names: string): boolean => new RegExp(`(^|_)(${names})(_|$)`).test(words);
const endsIn = ({ words }: Column, names: string): boolean => new RegExp(`(^|_)(${names})$`).test(words);

const between = ({ numeric, min, max }: Column, low: number, high: number): boolean =>
  numeric && min !== null && max !== null && min >= low && max <= high;
const holdsDates = (column: Column): boolean =>
  column.numeric
    ? column.whole && areCompactDates(column.name, [column.min ?? 0, column.max ?? 0])
    : column.timeShare >= 0.95;
const neverRepeats = (column: Column): boolean => column.distinct >= 0.99 * column.present;
const countsRows = ({ numeric, whole, min, max, distinct, present }: Column): boolean =>
  numeric &&
  whole &&
  present >= ROWS_TO_JUDGE_UNIQUE &&
  distinct === present &&
  (max ?? 0) - (min ?? 0) + 1 === present;

/** Evidence from the name alone: an exact one beats one that merely has the word. */
function named(exact: boolean, loose: boolean, values = ""): Evidence {
  return exact || loose ? { strength: exact ? 3 : 2, reason: `its name${values}` } : undefined;
}

function fitsEpoch(column: Column): boolean {
  const { from, to } = EPOCH_SECONDS;
  return between(column, from, to) || between(column, from * 1000, to * 1000);
}

function timestamp(column: Column): Evidence {
  const epoch = fitsEpoch(column);
  if (!(epoch || holdsDates(column)) || has(column, OTHER_TIMES)) return undefined;
  // The time of something else, such as a delivery, is scattered through a log.
  if (!is(column, `(${OWN_TIMES})(_(${OWN_TIMES}))*`) && !column.ordered) return undefined;
  const values = epoch
    ? "its values fit Unix times"
    : `${formatShare(column.timeShare)} of its values are times`;
  const exact = is(column, "((event|request|prediction)_)?(timestamp|ts|time|datetime|date)");
  const evidence = named(exact, has(column, "timestamp|ts|time|datetime|date|at|epoch"), `, and ${values}`);
  return evidence ?? (epoch ? undefined : { strength: 1, reason: values });
}

function id(column: Column): Evidence {
  if (!neverRepeats(column)) return undefined;
  const exact = is(column, "((request|event|prediction|row)_)?(id|uuid|guid)");
  const evidence = named(exact, endsIn(column, "id|uuid|guid"), ", and its values are distinct");
  return evidence ?? (countsRows(column) ? { strength: 1, reason: "it numbers the rows" } : undefined);
}

function score(column: Column): Evidence {
  if (column.labelledScores) return { strength: 3, reason: "it holds labels with scores" };
  if (column.vectors)
    return named(
      is(column, "scores?|probas?|probs?|probabilities"),
      false,
      ", and it holds lists of numbers",
    );
  if (!between(column, 0, 1) || column.whole) return undefined;
  const exact = is(
    column,
    "((y|model|pred|predicted|prediction)_)*(score|confidence|prob|proba|probability)",
  );
  return named(exact, has(column, "proba|probability"), ", and its values lie between 0 and 1");
}

function label(column: Column, all: readonly Column[]): Evidence {
  // Beside an x, y is a coordinate.
  const y = is(column, "y") && !all.some((other) => is(other, "x"));
  const exact = is(column, "label|target|outcome|actual|y_true|ground_truth");
  return named(exact, y || is(column, "class") || endsIn(column, "label|target"));
}

/** Nixtla's libraries call it `ds`. Without their `unique_id`, that is more often a partition's date. */
const isTargetTime = (column: Column, all: readonly Column[]): boolean =>
  holdsDates(column) &&
  (is(column, "(target|forecast|valid)_(time|timestamp|date|day|hour|week|month|ts)") ||
    (is(column, "ds") && all.some((other) => is(other, "unique_id") && !neverRepeats(other))));

const isForecast = (all: readonly Column[]): boolean => all.some((column) => isTargetTime(column, all));

/** Nixtla names a forecast after its model, and its intervals after that: `AutoETS` and `AutoETS-lo-90`. */
function modelForecast(column: Column, all: readonly Column[]): Evidence {
  if (!column.numeric || !isForecast(all) || !all.some((other) => is(other, "ds"))) return undefined;
  if (all.some(({ name }) => INTERVAL_PREFIX.exec(name)?.[0] === `${column.name}-`))
    return { strength: 2, reason: "the quantiles are named after it" };
  const others = all.filter((other) => !is(other, "unique_id|ds|cutoff|y") && !quantilePattern(other));
  return others.length === 1 && others[0] === column && all.some((other) => is(other, "cutoff"))
    ? { strength: 1, reason: "no other column could be the forecast" }
    : undefined;
}

/** A plain `weight` is more often in kilograms, unless it takes only a few values. */
function weight(column: Column): Evidence {
  if (!between(column, 0, Number.POSITIVE_INFINITY)) return undefined;
  const isRate = is(column, "weight") && column.min === 1 && column.distinct <= MAX_CODES / 2;
  return named(is(column, "(sample|sampling|row|case)_weights?"), isRate);
}

/** The pattern of a probability column for each class, such as `proba_*` for `proba_cat` and `proba_dog`. */
function classColumns(columns: readonly Column[]): { as: string; members: Column[] } | undefined {
  const prefixOf = ({ name }: Column): string =>
    /^(?:.*[_.])?(?:probas?|probs?|probability|probabilities|score)[_.](?=.)/i.exec(name)?.[0] ?? "";
  const groups = [...groupBy(columns, prefixOf)].filter(
    ([prefix, members]) =>
      prefix !== "" && members.length > 1 && members.every((column) => between(column, 0, 1)),
  );
  const [[prefix, members] = []] = groups;
  return prefix === undefined || !members ? undefined : { as: `${prefix}*`, members };
}

const INTERVAL_PREFIX = /^.+-(?=(?:lo|hi|q)-\d+(?:\.\d+)?$)/;

/** The pattern that takes a column which is named for a quantile's level: `q_0.1`, `p10` or `AutoETS-lo-90`. */
function quantilePattern({ name, numeric }: Column): string {
  if (!numeric) return "";
  const [prefix] = /^(?:q|quantile)_?(?=0?\.\d+$)/i.exec(name) ?? INTERVAL_PREFIX.exec(name) ?? [];
  if (prefix) return `${prefix}*`;
  return /^[pq]\d\d(\.\d+)?$/i.test(name) ? `${name[0]}#` : "";
}

function quantileColumns(columns: readonly Column[]): ReturnType<typeof classColumns> {
  const groups = [...groupBy(columns, quantilePattern)].filter(([pattern]) => pattern !== "");
  // `p10` and `q12` are also percentiles among the inputs, and a survey's questions.
  const [as, members] =
    groups.find(([, some]) => isForecast(columns) || !some.some(({ name }) => /^[pq]\d\d/i.test(name))) ?? [];
  return as === undefined || !members ? undefined : { as, members };
}

/** The prefixes of several outputs and of their labels, such as `pred_` and `actual_` before both `price` and `days`. */
function outputColumns(columns: readonly Column[]): [Role, string, Column[]][] {
  const groupOf = (pattern: RegExp): [string, Column[]] => {
    const prefixOf = ({ name, numeric }: Column): string => (numeric && pattern.exec(name)?.[0]) || "";
    return (
      [...groupBy(columns, prefixOf)].find(([each, { length }]) => each !== "" && length > 1) ?? ["", []]
    );
  };
  const predicted = groupOf(/^(?:prediction|predicted|(?:y_?)?pred|y_?hat|forecast)[_.](?=.)/i);
  const actual = groupOf(/^(?:label|target|actual|(?:y_)?true)[_.](?=.)/i);
  const keysOf = ([prefix, members]: [string, Column[]]): string =>
    String(members.map(({ name }) => name.slice(prefix.length)).sort());
  return predicted[0] !== "" && keysOf(predicted) === keysOf(actual)
    ? [
        ["prediction", ...predicted],
        ["label", ...actual],
      ]
    : [];
}

/** In order: `y_pred_proba` is a score before it can be a prediction, and `predicted_label` is no label. */
const SINGLE_ROLES: [Role, (column: Column, all: readonly Column[]) => Evidence][] = [
  ["target_time", (column, all) => named(isTargetTime(column, all), false, ", and its values are times")],
  ["series", (column, all) => named(isForecast(all) && is(column, "series(_id)?|unique_id|item_id"), false)],
  [
    "horizon",
    (column, all) => named(isForecast(all) && is(column, "horizon|lead(_time)?|steps?_ahead"), false),
  ],
  ["weight", weight],
  [
    "timestamp",
    (column, all) =>
      named(
        is(column, "cutoff") && holdsDates(column) && isForecast(all),
        false,
        ", and its values are times",
      ) ?? timestamp(column),
  ],
  ["id", id],
  ["version", (column) => named(is(column, "model_version"), is(column, "version"))],
  [
    "latency",
    (column) =>
      column.numeric
        ? named(is(column, "latency(_ms)?"), has(column, "latency|(response|inference|prediction)_(time|ms)"))
        : undefined,
  ],
  ["score", score],
  [
    "prediction",
    (column, all) =>
      named(
        is(column, "prediction|predicted|(y_?)?pred|y_?hat|forecast"),
        has(column, "prediction|predicted|pred"),
      ) ?? modelForecast(column, all),
  ],
  ["label", label],
];

/** Whether a name leaves no doubt that its whole numbers are no amounts. */
export function namesCodes(name: string): boolean {
  return /(^|_)(id|code|zip|zipcode|postcode)$/.test(wordsOf(name));
}

/** Whether numbers are Unix times, by their column's name and their least and greatest. */
export function areEpochTimes(name: string, least: number, greatest: number): boolean {
  const { from, to } = EPOCH_SECONDS;
  return (
    /(^|_)(at|ts|time|timestamp|date|datetime|epoch|unix|last|since)(_|$)/.test(wordsOf(name)) &&
    [1, 1000].some((unit) => least >= from * unit && greatest <= to * unit)
  );
}

/** So many numbers do not all spell dates by chance, whatever their column is called. */
const DATES_BEYOND_CHANCE = 5;

/** Whether some of a column's numbers, with its name, show that they are dates such as 20260301. */
export function areCompactDates(name: string, values: readonly number[]): boolean {
  const isDate = (value: number): boolean =>
    /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/.test(String(value));
  const isNamed = /(^|_)(date|day|dt|ds|dob|at|on|last|since|yyyymmdd|ymd|cutoff)(_|$)/.test(wordsOf(name));
  return (
    values.length > 1 &&
    values.every(isDate) &&
    (isNamed || (values.length >= DATES_BEYOND_CHANCE && !namesCodes(name)))
  );
}

function whyCodes(column: Column): string | undefined {
  if (!column.numeric || !column.whole || has(column, "count|cnt|num|number|n|total")) return undefined;
  if (endsIn(column, "id|code|zip|zipcode|postcode|type|category")) return "its name suggests codes";
  const few = column.distinct >= 2 && column.distinct <= MAX_CODES;
  if (!few || column.present < ROWS_PER_CODE * column.distinct) return undefined;
  return `it holds only ${column.distinct} different whole numbers`;
}

/** Such a column would differ from the baseline in every window. */
function whyIgnored(column: Column): string | undefined {
  if (holdsDates(column) || is(column, "year|yr")) return "it holds times, which always move on";
  if (countsRows(column)) return "it numbers the rows";
  const identifies = !column.numeric || endsIn(column, "id");
  if (!identifies || column.present < ROWS_TO_JUDGE_UNIQUE || !neverRepeats(column)) return undefined;
  return "its values hardly ever repeat";
}

function guessFeature(column: Column, isTimed: boolean): Omit<ColumnGuess, "column"> {
  if (column.present === 0) return { roles: [], reason: "it is empty in this file" };
  if (column.vectors) return { roles: ["embeddings"], reason: "it holds lists of numbers of one length" };
  if (isTimed && column.numeric && holdsDates(column))
    return { roles: [], reason: "dates such as 20260301, watched by their age" };
  const ignored = whyIgnored(column);
  if (ignored) return { roles: ["ignore"], reason: ignored };
  const sensitive =
    has(column, "sex|gender|race|ethnicity|ethnic|religion|disability|nationality") ||
    is(column, "age_(group|band|bracket|range|cat|category)");
  if (sensitive && column.distinct >= 2 && column.distinct <= MAX_GROUPS) {
    const roles: Role[] = column.numeric ? ["protected", "categorical"] : ["protected"];
    return { roles, reason: `its name, and it has ${column.distinct} groups` };
  }
  const codes = whyCodes(column);
  if (codes) return { roles: ["categorical"], reason: codes };
  return {
    roles: [],
    reason: `${column.numeric ? "numbers" : "text"}, ${plural(column.distinct, "different value")}`,
  };
}

/** The columns of times: those whose names suit the time of prediction, and the others that could be it. */
export function timeColumns(facts: readonly ColumnFacts[]): { likely: string[]; others: string[] } {
  const columns = facts.map((column) => ({ ...column, words: wordsOf(column.name) }));
  const likely = columns.filter((column) => column.present > 0 && (timestamp(column)?.strength ?? 0) > 1);
  const others = columns.filter((column) => holdsDates(column) && !likely.includes(column));
  return { likely: likely.map(({ name }) => name), others: others.map(({ name }) => name) };
}

/** One guess for each column, in the file's order. */
export function guessRoles(facts: readonly ColumnFacts[]): ColumnGuess[] {
  const columns = facts.map((column) => ({ ...column, words: wordsOf(column.name) }));
  const taken = new Map<Column, Omit<ColumnGuess, "column">>();
  const classes = classColumns(columns) ?? quantileColumns(columns);
  const reason = "its columns hold a probability for each class, or a forecast's quantiles";
  for (const column of classes?.members ?? [])
    taken.set(column, { roles: ["score"], as: classes?.as ?? column.name, reason });
  for (const [role, prefix, members] of outputColumns(columns.filter((column) => !taken.has(column))))
    for (const column of members)
      taken.set(column, { roles: [role], as: `${prefix}*`, reason: "its name, and each output has a label" });
  const spread = [...taken.values()].flatMap(({ roles }) => roles);
  for (const [role, evidenceOf] of SINGLE_ROLES.filter(([role]) => !spread.includes(role))) {
    const candidates = columns.flatMap((column) => {
      const evidence = column.present > 0 && !taken.has(column) && evidenceOf(column, columns);
      return evidence ? [{ column, ...evidence }] : [];
    });
    const best = maxBy(candidates, ({ strength }) => strength);
    if (best) taken.set(best.column, { roles: [role], reason: best.reason });
  }
  const isTimed = [...taken.values()].some(({ roles }) => roles.includes("timestamp"));
  return columns.map((column) => ({
    column: column.name,
    ...(taken.get(column) ?? guessFeature(column, isTimed)),
  }));
}
