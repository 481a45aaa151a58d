import type { ColumnRoles } from "../../config/model.js";
import type { ColumnName } from "../../summary/column.js";
import { classOfColumn, featureOfAttribution, partsOfRole } from "../../summary/roles.js";
import type { Database } from "../db/database.js";
import { type Sql, sql } from "../db/sql.js";
import { withDerived } from "./derived.js";
import { asJson, holdsObjects, wholeNumber } from "./lists.js";
import type { Field, Table } from "./table.js";
import { looksMissing, timeOf } from "./values.js";

/** What a model said of a row, and the truth. */
export interface Answers {
  prediction: Field;
  /** A Nullable(Float64). */
  score: Sql;
  /** An Array(String) of the classes that have a probability, and an Array(Float64) of those. */
  classes: Sql;
  probabilities: Sql;
  /** Missing in stored events unless they come from `labelledEvents`. */
  label: Field;
}

/** Rows to summarise. Files, baselines and stored events all look like this, and share every query. */
export interface RowSource {
  from: Sql;
  where: Sql;
  /** Whether a field can be read without the others. */
  columnar?: boolean | undefined;
  /** A Nullable(Int64) of epoch milliseconds. */
  time: Sql;
  /** A String; '' for none. */
  version: Sql;
  /** A String: what went wrong, or '' when the row served well. */
  error: Sql;
  /** Whether the row was scored on the side, and its answer shown to nobody. */
  shadow: Sql;
  /** A Nullable(Float64) of milliseconds; absent from a file without the role. */
  latency?: Sql | undefined;
  /** An Array(Float64), empty for a row that has none. Absent from a file without such columns. */
  classProbabilities?: Sql | undefined;
  /** A Float64: how many rows this one stands for. Absent where each stands for itself. */
  weight?: Sql | undefined;
  /** A String, a Nullable(Int64) of epoch milliseconds, and a Nullable(Float64). Absent from a file without the roles. */
  forecast?: { series: Sql; target: Sql; horizon: Sql } | undefined;
  /** A custom metric, as a Nullable(Float64). */
  metric(name: string): Sql;
  answers: Answers;
  /** A UInt64 that is the same for a row each time, to sample by. */
  rowHash: Sql;
  /** Whether the row has an embedding, and an Array(Float64) that is empty unless it is a list. */
  vector(name: string): { given: Sql; values: Sql };
  /** An Array(String) of features and an Array(Float64). Absent from a file without such columns. */
  attributions?: { names: Sql; values: Sql } | undefined;
  field(column: ColumnName): Field;
  /** An Array(String): the other features that the row has values for. Undefined when there can be none. */
  namesBeyond(known: readonly string[]): Sql | undefined;
  /** The same rows, with plainer expressions for what they turn out to hold. `source` is this one, perhaps filtered. */
  narrowed?(database: Database, source: RowSource): Promise<RowSource>;
}

const MAX_NEW_COLUMNS = 100;

export const ABSENT: Field = { text: sql`''`, number: sql`CAST(NULL, 'Nullable(Float64)')` };

function errorOf({ text, number }: Field): Sql {
  return sql`if(${looksMissing(text)} OR lower(${text}) IN ('ok', 'false') OR ifNull(${number} = 0, 0), '', ${text})`;
}

function probabilitiesIn(table: Table, roles: ColumnRoles): Pick<Answers, "classes" | "probabilities"> {
  const columns = [...table.fields].flatMap(([name, { number }]) => {
    const owner = classOfColumn(name, roles);
    return owner === undefined ? [] : [{ owner, number }];
  });
  const score = table.fields.get(roles.score ?? "")?.text;
  if (score && columns.length === 0) {
    // A CSV cell holds a list or an object as text.
    const listed = sql`JSONExtract(${score}, 'Array(Float64)')`;
    const labelled = sql`arrayMap(object -> (JSONExtract(object, 'label', 'String'), JSONExtractFloat(object, 'score')),
      JSONExtractArrayRaw(${asJson(score)}))`;
    const pairs = sql`multiIf(startsWith(${score}, '{'), JSONExtractKeysAndValues(${asJson(score)}, 'Float64'),
      ${holdsObjects(score)}, arrayFilter(pair -> pair.1 != '', ${labelled}),
      startsWith(${score}, '['), arrayMap((chance, place) -> (toString(place - 1), chance), ${listed}, arrayEnumerate(${listed})), [])`;
    return {
      probabilities: sql`arrayMap(pair -> pair.2, ${pairs})`,
      classes: sql`arrayMap(pair -> pair.1, ${pairs})`,
    };
  }
  const values = sql`CAST(${columns.map(({ number }) => sql`ifNull(${number}, nan)`)}, 'Array(Float64)')`;
  const owners = sql`CAST(${columns.map(({ owner }) => owner)}, 'Array(String)')`;
  return {
    classes: sql`arrayFilter((_, value) -> isFinite(value), ${owners}, ${values})`,
    probabilities: sql`arrayFilter(value -> isFinite(value), ${values})`,
  };
}

/** An answer's own column, or else the columns of its parts as one JSON object. */
function answerIn({ fields }: Table, role: string | undefined): Field {
  const parts = partsOfRole([...fields.keys()], role).map(([name, key]) => {
    const { number } = fields.get(name) as Field;
    return sql`if(ifNull(isFinite(${number}), 0), concat(${`${JSON.stringify(key)}:`}, toString(assumeNotNull(${number}))), '')`;
  });
  if (parts.length === 0) return (role === undefined ? undefined : fields.get(role)) ?? ABSENT;
  const members = sql`arrayStringConcat(arrayFilter(part -> part != '', ${parts}), ',')`;
  return { ...ABSENT, text: sql`if(${members} = '', '', concat('{', ${members}, '}'))` };
}

export function vectorIn(text: Sql): ReturnType<RowSource["vector"]> {
  return { given: sql`(${text} NOT IN ('', '[]'))`, values: sql`JSONExtract(${text}, 'Array(Float64)')` };
}

function attributionsIn(table: Table, roles: ColumnRoles): RowSource["attributions"] {
  const columns = [...table.fields].flatMap(([name, { number }]) => {
    const feature = roles.ignore.includes(name) ? undefined : featureOfAttribution(name, roles);
    return feature === undefined ? [] : [{ feature, value: sql`ifNull(${number}, 0)` }];
  });
  if (columns.length === 0) return undefined;
  return {
    names: sql`${columns.map(({ feature }) => feature)}`,
    values: sql`${columns.map(({ value }) => value)}`,
  };
}

export function tableSource(table: Table, roles: ColumnRoles): RowSource {
  const named = (name: string | undefined): Field =>
    (name === undefined ? undefined : table.fields.get(name)) ?? ABSENT;
  const time = named(roles.timestamp);
  const at = time === ABSENT ? sql`CAST(NULL, 'Nullable(Int64)')` : timeOf(time);
  const latency = named(roles.latency);
  const classes = probabilitiesIn(table, roles);
  const [weight, target] = [named(roles.weight), named(roles.target_time)];
  const answers = {
    prediction: answerIn(table, roles.prediction),
    score: named(roles.score).number,
    label: answerIn(table, roles.label),
    ...classes,
  };
  const hasClasses = [...table.fields.keys()].some((name) => classOfColumn(name, roles) !== undefined);
  return {
    from: table.from,
    columnar: table.columnar,
    where: sql`1`,
    time: at,
    ...(hasClasses && { classProbabilities: classes.probabilities }),
    version: named(roles.version).text,
    error: errorOf(named(roles.error)),
    shadow: sql`0`,
    ...(latency !== ABSENT && { latency: latency.number }),
    metric: (name) => named(name).number,
    ...(weight !== ABSENT && {
      weight: sql`if(ifNull(isFinite(${weight.number}) AND ${weight.number} >= 0, 0), assumeNotNull(${weight.number}), 1)`,
    }),
    ...(target !== ABSENT && {
      forecast: {
        series: wholeNumber(named(roles.series).text),
        target: timeOf(target),
        horizon: named(roles.horizon).number,
      },
    }),
    answers,
    rowHash: sql`intHash64(toUInt64(${table.position}) + 1)`,
    vector: (name) => vectorIn(named(name).text),
    attributions: attributionsIn(table, roles),
    field: withDerived(({ name, role }) => (role === "prediction" ? answers.prediction : named(name)), {
      time: at,
      answers,
    }),
    namesBeyond: (known) => {
      const old = new Set(known);
      const others = [...table.fields]
        .filter(([name]) => !old.has(name) && featureOfAttribution(name, roles) === undefined)
        .slice(0, MAX_NEW_COLUMNS);
      const names = others.map(([name, { text }]) => sql`if(${text} = '', '', ${name})`);
      return others.length === 0 ? undefined : sql`arrayFilter(name -> name != '', ${names})`;
    },
  };
}

export function filtered(source: RowSource, condition: Sql): RowSource {
  return { ...source, where: sql`${source.where} AND (${condition})` };
}
