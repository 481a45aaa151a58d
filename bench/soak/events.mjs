// The events. Each follows from the seed and its number, so that two runs send the same ones.
import { Random } from "../../dist/common/random.js";
import { HOUR } from "../../dist/common/time.js";
import { range } from "../speed/support.mjs";

/** From this share of the events on, each of these models' `amount` is missing. */
export const BROKEN_FROM = { early: 0.3, late: 0.6 };
/** These have a health URL that fails and recovers while faults happen. */
export const FLAPPING = ["first", "second"];
/** This one's fails only while the disk is full. */
export const DISK_MODEL = "disk";
export const MODELS = [...Object.keys(BROKEN_FROM), ...FLAPPING, DISK_MODEL];

export const BATCH = 4000;
/** So many events in a row are one model's. The last is the first one's label. */
const GROUP = 20;
const BAD_PLACE = 7;
const REGIONS = ["north", "south", "east", "west"];

function rowOf(random) {
  const score = Math.round(random.next() * 1000) / 1000;
  return {
    cents: Math.round(random.normal(5000, 1000)),
    region: random.pick(REGIONS),
    score,
    prediction: Number(score > 0.5),
    label: Number(random.next() < score),
  };
}

export function baselineCsv(seed) {
  const random = new Random(seed);
  const rows = range(5000)
    .map(() => rowOf(random))
    .map(({ cents, region, score, prediction, label }) => [cents / 100, region, score, prediction, label]);
  return `amount,region,score,prediction,label\n${rows.join("\n")}\n`;
}

export const emptyTally = () => ({ predictions: 0, numbers: 0, cents: 0, labels: 0, dead_letters: 0 });

/**
 * One batch as JSON texts, which is added to `tally`. The events are dated in the hour before `end`. With
 * `anonymous`, some have no id, and only their place in Kafka tells a second reading from a second event.
 */
export function batchOf(index, { seed, events, end }, { anonymous, tally }) {
  const random = new Random(seed * 1_000_003 + index + 1);
  const batch = { predictions: [], labels: [] };
  let first;
  for (let number = index * BATCH; number < Math.min(events, (index + 1) * BATCH); number++) {
    const model = MODELS[Math.floor(number / GROUP) % MODELS.length];
    const [id, place, row] = [String(number), number % GROUP, rowOf(random)];
    if (place === 0) first = { id, label: row.label };
    if (place === GROUP - 1) {
      batch.labels.push(JSON.stringify({ model, ...first }));
      tally.labels++;
    } else if (number % BATCH === BAD_PLACE) {
      batch.predictions.push(JSON.stringify({ model, id, timestamp: "never" }));
      tally.dead_letters++;
    } else {
      const isBroken = number / events >= BROKEN_FROM[model];
      const event = {
        model,
        version: "7",
        ...(anonymous && place % 4 === 1 ? { attributes: { number: id } } : { id }),
        timestamp: end - HOUR + Math.floor((number / events) * HOUR),
        features: { amount: isBroken ? null : row.cents / 100, region: row.region },
        prediction: row.prediction,
        score: row.score,
      };
      batch.predictions.push(JSON.stringify(event));
      tally.predictions++;
      tally.numbers += number;
      if (!isBroken) tally.cents += row.cents;
    }
  }
  return batch;
}

/** The same tally, of what the store holds, with `distinct` for how many different predictions those are. */
export const STORED_TALLY = `
  SELECT count() AS predictions, groupBitmap(number) AS distinct, sum(number) AS numbers,
    sum(toInt64(round(ifNull(numbers['amount'], 0) * 100))) AS cents,
    (SELECT count() FROM labels FINAL) AS labels, (SELECT count() FROM dead_letters FINAL) AS dead_letters,
    (SELECT sum(writes) FROM arrivals) AS writes
  FROM (SELECT numbers, toUInt64(if(attributes['number'] = '', id, attributes['number'])) AS number
    FROM predictions FINAL)
  SETTINGS prefer_column_name_to_alias = 1`;
