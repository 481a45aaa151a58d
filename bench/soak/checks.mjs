// What must hold. Each check takes the two runs' outcomes, and gives a line for each thing that is wrong.
import { groupBy } from "../../dist/common/collections.js";
import { median } from "../speed/support.mjs";
import { BROKEN_FROM } from "./events.mjs";

/** The last third of a run may take this much more memory than the middle one. The first is the warm-up. */
const GROWTH = 1.15;
/** Sums of floats depend on the order of the rows. */
const TOLERANCE = 1e-6;

const unless = (holds, text) => (holds ? [] : [text]);

function eventsOf({ sent, stored, models }, name) {
  const shown = Object.values(models).reduce((sum, { predictions }) => sum + predictions, 0);
  const expected = { ...sent, distinct: sent.predictions, shown: sent.predictions };
  const found = { ...stored, shown };
  return Object.entries(expected).flatMap(([key, value]) =>
    unless(found[key] === value, `${name}: ${key} is ${found[key]}, and should be ${value}`),
  );
}

function differences(a, b, path) {
  if (typeof a === "number" && typeof b === "number" && Math.abs(a - b) <= TOLERANCE * Math.abs(b) + 1e-12)
    if (!Number.isInteger(a) || !Number.isInteger(b)) return [];
  if (a === null || b === null || typeof a !== "object" || typeof b !== "object")
    return unless(a === b, `${path} is ${JSON.stringify(a)}, and ${JSON.stringify(b)} in the calm run`);
  return Object.keys({ ...a, ...b }).flatMap((key) => differences(a[key], b[key], `${path}.${key}`));
}

/** `since`, `shape` and `label_join` depend on when a run stored its rows and looked at them. */
function comparable({ findings }) {
  return Object.fromEntries(
    findings
      .filter(({ detector }) => detector !== "label_join")
      .map(({ since: _, shape: __, ...each }) => [
        [each.detector, each.subject, each.version].join("/"),
        each,
      ]),
  );
}

const firstOfEach = (messages) => [...groupBy(messages, ({ id }) => id).values()].map(([first]) => first);

/** Every recorded message arrived, every arrival is recorded, and no message has two ids nor an id two messages. */
function identities(messages, recorded, contentOf) {
  const arrived = new Set(messages.map(({ id }) => id));
  const several = (key, value) =>
    [...groupBy(messages, key)].filter(([, same]) => new Set(same.map(value)).size > 1).map(([name]) => name);
  return [
    ...recorded.filter((id) => !arrived.has(id)).map((id) => `${id} never arrived`),
    ...[...arrived].filter((id) => !recorded.includes(id)).map((id) => `${id} arrived, and is not recorded`),
    ...several(contentOf, ({ id }) => id).map((content) => `${content} arrived under several ids`),
    ...several(({ id }) => id, contentOf).map((id) => `${id} was used for different messages`),
  ];
}

/** What was decided twice has two times, so it shows only as two starts in a row, or two ends. */
function repeats(messages) {
  return [...groupBy(firstOfEach(messages), ({ data }) => data.model)].flatMap(([model, own]) =>
    own
      .toSorted((a, b) => Date.parse(a.timestamp) - Date.parse(b.timestamp))
      .filter(({ type }, index, sorted) => type === sorted[index - 1]?.type)
      .map(({ id, type }) => `${id} is a second ${type} in a row for ${model}`),
  );
}

const brokenFeeds = (messages, type) =>
  Object.keys(BROKEN_FROM).flatMap((model) =>
    unless(
      messages.some((each) => each.type === type && each.data.model === model),
      `the broken feed of ${model} led to no ${type}`,
    ),
  );

export function thirdsOf(memory) {
  const third = Math.floor(memory.length / 3);
  return [0, 1, 2].map((part) => Math.round(median(memory.slice(part * third, (part + 1) * third))));
}

export const CHECKS = {
  "no event is lost or doubled": (faulty, calm) => [...eventsOf(faulty, "faults"), ...eventsOf(calm, "calm")],

  "the findings equal the calm run's": (faulty, calm) =>
    Object.keys(calm.models).flatMap((model) => [
      ...unless(
        calm.models[model].findings.some(({ rows }) => rows > 0),
        `${model} has no finding on any rows`,
      ),
      ...differences(comparable(faulty.models[model]), comparable(calm.models[model]), model),
    ]),

  "every page arrives, under one id": ({ pages, deliveries }) => [
    ...brokenFeeds(pages, "alert.firing"),
    ...identities(
      pages,
      deliveries.map(({ id }) => id),
      ({ type, timestamp, data }) => [data.model, type, timestamp, data.title, data.note].join(" "),
    ),
    ...repeats(
      pages.filter(
        ({ type, data }) => data.sequence === 0 || (type === "alert.resolved" && data.firing === 0),
      ),
    ),
  ],

  "every action arrives, under one id": ({ actions, decisions }) => [
    ...brokenFeeds(actions, "fallback.requested"),
    ...identities(
      actions,
      decisions.filter(({ at }) => at !== null).map(({ id }) => `msg_${id}`),
      ({ type, timestamp, data }) => [data.model, type, timestamp].join(" "),
    ),
    ...repeats(actions),
  ],

  "a full disk refuses writes, keeps reads and alerts, and recovers": ({ disks }) =>
    disks.flatMap(({ low, full, paged, recovered }) => [
      ...Object.entries({ low, full }).flatMap(([state, { write, read }]) => [
        ...unless(
          write.status >= 500 && write.text.includes("disk is full"),
          `a write to a ${state} disk got ${write.status} ${write.text}`,
        ),
        ...unless(read === 200, `a read from a ${state} disk got ${read}`),
      ]),
      ...unless(paged, "no page arrived while writes were refused"),
      ...unless(recovered, "writes and alerts did not resume once there was room"),
    ]),

  "memory stays level": ({ memory }) => {
    const [, middle, last] = thirdsOf(memory);
    return unless(middle > 0 && last <= middle * GROWTH, `it went from ${middle} MB to ${last} MB`);
  },

  "no process ends by itself": (faulty, calm) => [...faulty.crashes, ...calm.crashes],
};
