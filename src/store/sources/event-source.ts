import { embeddingKey } from "../../summary/roles.js";
import type { Database } from "../db/database.js";
import { join, type Sql, sql } from "../db/sql.js";
import { withDerived } from "./derived.js";
import { ABSENT, type RowSource, vectorIn } from "./source.js";
import type { Field } from "./table.js";
import { textField } from "./values.js";

function numberField(number: Sql): Field {
  return { number, text: sql`ifNull(toString(${number}), '')` };
}

/** The names that some row has in each of the maps that a feature can be in. */
type Homes = Record<"numbers" | "texts" | "attributes", ReadonlySet<string>>;

/** With more names than this in a map, they are not listed. */
const MAX_NAMES = 5_000;

/** Most of a small statement's time goes into analysing it, so it looks only where the feature may be. */
function featureField(name: string, homes?: Homes): Field {
  const number = sql`numbers[${name}]`;
  if (homes && !homes.texts.has(name) && !homes.attributes.has(name))
    return { ...numberField(number), quick: sql`ifNull(${number}, nan)` };
  if (homes && !homes.numbers.has(name) && !homes.attributes.has(name)) return textField(sql`texts[${name}]`);
  const written = sql`if(texts[${name}] = '', attributes[${name}], texts[${name}])`;
  const words = textField(written);
  return {
    number: sql`if(${number} IS NULL, ${words.number}, ${number})`,
    text: sql`if(${number} IS NULL, ${words.text}, toString(assumeNotNull(${number})))`,
    written: sql`ifNull(toString(${number}), ${written})`,
    quick: sql`ifNull(${number}, if(mapContains(texts, ${name}) OR mapContains(attributes, ${name}), -inf, nan))`,
  };
}

/** What some rows turn out to hold. */
export type Held = Homes & Record<"scores" | "attributions" | "weights", boolean>;

/** A row that arrives after this look moves its block's stamp, so the block is counted again. */
async function narrowed(database: Database, source: RowSource): Promise<RowSource> {
  const namesIn = (map: Sql): Sql => sql`groupUniqArrayArray(${MAX_NAMES})(mapKeys(${map}))`;
  const [held] = await database.tuples<[string[], string[], string[], number, number, number]>(sql`
    SELECT ${join([sql`numbers`, sql`texts`, sql`attributes`].map(namesIn))},
      countIf(notEmpty(scores)), countIf(notEmpty(attributions)), countIf(weight != 1)
    FROM predictions WHERE ${source.where}`);
  if (!held) return source;
  const [numbers, texts, attributes, scores, attributions, weights] = held;
  if ([numbers, texts, attributes].some(({ length }) => length >= MAX_NAMES)) return source;
  const homes = { numbers: new Set(numbers), texts: new Set(texts), attributes: new Set(attributes) };
  return holding(source, {
    ...homes,
    scores: scores > 0,
    attributions: attributions > 0,
    weights: weights > 0,
  });
}

/** The same events, with plainer expressions for what they hold. */
export function holding(source: RowSource, held: Held): RowSource {
  const { numbers, texts, scores, attributions, weights } = held;
  return {
    ...source,
    ...(!scores && { classProbabilities: undefined }),
    ...(!attributions && { attributions: undefined }),
    ...(!weights && { weight: undefined }),
    field: withDerived(
      (column) => (column.role === "feature" ? featureField(column.name, held) : source.field(column)),
      source,
    ),
    namesBeyond(known) {
      const old = new Set(known);
      return [...numbers, ...texts].every((name) => old.has(name)) ? undefined : source.namesBeyond(known);
    },
  };
}

/** A model's stored events, each counted once. */
export function eventSource(model: string): RowSource {
  const time = sql`toUnixTimestamp64Milli(ts)`;
  const fields = {
    prediction: textField(sql`prediction`),
    score: numberField(sql`score`),
    latency: numberField(sql`latency_ms`),
    label: ABSENT,
  };
  const answers = {
    prediction: fields.prediction,
    score: fields.score.number,
    classes: sql`CAST(mapKeys(scores), 'Array(String)')`,
    probabilities: sql`mapValues(scores)`,
    label: ABSENT,
  };
  return {
    from: sql`predictions FINAL`,
    where: sql`model = ${model}`,
    time,
    version: sql`version`,
    error: sql`error`,
    shadow: sql`shadow`,
    latency: fields.latency.number,
    classProbabilities: sql`mapValues(scores)`,
    metric: (name) => sql`if(mapContains(metrics, ${name}), metrics[${name}], NULL)`,
    weight: sql`weight`,
    forecast: {
      series: sql`series`,
      target: sql`toUnixTimestamp64Milli(target_time)`,
      horizon: sql`horizon`,
    },
    answers,
    narrowed,
    rowHash: sql`cityHash64(id, ts)`,
    vector: (name) => {
      const logged = sql`embeddings[${embeddingKey(name)}]`;
      // A list sent among the features is stored as its text.
      const written = vectorIn(sql`texts[${name}]`);
      return {
        given: sql`(notEmpty(${logged}) OR ${written.given})`,
        values: sql`if(empty(${logged}), ${written.values}, CAST(${logged}, 'Array(Float64)'))`,
      };
    },
    attributions: {
      names: sql`CAST(mapKeys(attributions), 'Array(String)')`,
      values: sql`mapValues(attributions)`,
    },
    field: withDerived(({ name, role }) => (role === "feature" ? featureField(name) : fields[role]), {
      time,
      answers,
    }),
    namesBeyond: (known) => sql`arrayFilter(name -> name NOT IN (${join(known)}),
      arrayConcat(mapKeys(mapFilter((_, value) -> value IS NOT NULL, numbers)), mapKeys(texts)))`,
  };
}
