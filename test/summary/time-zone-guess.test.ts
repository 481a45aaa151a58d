import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../src/common/random.js";
import { DAY, HOUR, iso } from "../../src/common/time.js";
import { localTime } from "../../src/common/time-zone.js";
import { loadConfig } from "../../src/config/load.js";
import { hourOf, SLOT } from "../../src/summary/daily-cycle.js";
import { guessTimeZone } from "../../src/summary/guess-time-zone.js";
import { runCli } from "../support/cli.js";
import { needSharedData, scratchFolder, sharedData, toCsv, writeScratch } from "../support/files.js";

const people = (hour) => 20 - 17 * Math.cos(((hour - 3) * Math.PI) / 12);
const even = () => 20;

/** `rate` gives a slot's mean rows from its local hour. */
function traffic(zone, from, days, rate = people, seed = 1) {
  const random = new Random(seed);
  const slots = Array.from({ length: (days * DAY) / SLOT }, (_, index) => {
    const start = Date.parse(from) + index * SLOT;
    const mean = rate((localTime(start, zone) % DAY) / HOUR);
    const rows = Math.round(random.normal(mean, Math.sqrt(mean)));
    return { start, rows, agreeing: rows, hour: hourOf(localTime(start, zone)) };
  });
  return slots.filter(({ rows }) => rows > 0);
}

test.each([
  ["America/Chicago", "2025-02-20", "sure"],
  ["Europe/London", "2025-03-10", "sure"],
  ["Asia/Kolkata", "2025-06-01", "sure"],
  ["Asia/Kathmandu", "2025-06-01", "sure"],
  ["America/New_York", "2025-06-01", "likely"],
])("a column of hours in %s from %s is %s", (zone, from, certainty) => {
  const slots = traffic(zone, from, 40, even);
  expect(guessTimeZone(slots, [{ name: "hour", slots }])).toMatchObject({ zone, certainty });
});

test.each([
  ["America/Los_Angeles", "2025-02-20", "2025-03-09"],
  ["America/New_York", "2025-10-10", "2025-11-02"],
  ["Europe/Berlin", "2025-10-10", "2025-10-26"],
  ["Australia/Sydney", "2025-03-15", "2025-04-06"],
])("a cycle that moves with the clocks of %s names it", (zone, from, date) => {
  expect(guessTimeZone(traffic(zone, from, 40), [])).toEqual({
    zone,
    certainty: "likely",
    reason: expect.stringContaining(date),
  });
});

test("people who sleep an hour later pass for the next zone west, and their own is named too", () => {
  const slots = traffic("America/New_York", "2025-10-10", 40, (hour) => people(hour - 1));
  expect(guessTimeZone(slots, [])).toMatchObject({
    zone: "America/Chicago",
    reason: expect.stringMatching(/could also be .*America\/New_York/),
  });
});

test("quiet hours alone are a guess, and never a zone whose clock change the cycle ignored", () => {
  const guess = (zone, from) => guessTimeZone(traffic(zone, from, 40), []);
  expect(guess("Asia/Jakarta", "2025-06-01")).toMatchObject({ zone: "Asia/Jakarta", certainty: "guess" });
  expect(guess("America/Bogota", "2025-02-20")).toMatchObject({ zone: "America/Bogota", certainty: "guess" });
});

test.each([
  ["no daily cycle", traffic("Asia/Tokyo", "2025-01-01", 300, even)],
  ["no daily cycle", traffic("Asia/Tokyo", "2025-01-01", 30, () => 0.2)],
  ["less than a week", traffic("Asia/Tokyo", "2025-01-01", 3)],
  ["less than a week", []],
  ["only a few hours", traffic("Asia/Tokyo", "2025-01-01", 30, (hour) => (hour < 2 ? 500 : 0))],
  ["already local", traffic("UTC", "2025-03-01", 60)],
])("no zone is suggested: %s (case %#)", (reason, slots) => {
  const random = new Random(2);
  const columns = [
    { name: "items", slots: slots.map((slot) => ({ ...slot, hour: Math.floor(24 * random.next()) })) },
    { name: "utc_hour", slots: slots.map((slot) => ({ ...slot, hour: hourOf(slot.start) })) },
  ];
  expect(guessTimeZone(slots, columns)).toEqual({
    certainty: "unknown",
    reason: expect.stringContaining(reason),
  });
});

async function init(file) {
  const output = join(scratchFolder(), "driftwarden.yaml");
  const { stdout, stderr } = await runCli(["init", file, "--output", output, "--model", "m"]);
  expect(stderr).toBe("");
  return { stdout, text: readFileSync(output, "utf8"), zone: loadConfig(output).models.m.time_zone };
}

test("init sets a zone that it is sure of, and leaves a guess as a comment", async () => {
  const rows = traffic("Asia/Kolkata", "2025-06-01", 10).flatMap(({ start, rows, hour }) =>
    Array.from({ length: Math.ceil(rows / 5) }, (_, row) => ({ ts: iso(start), amount: row / 2, hour })),
  );
  const awkward = rows.map(({ hour, ...rest }) => ({ ...rest, "h\u2028port: 1 #'": hour }));
  const sure = await init(writeScratch("a.csv", toCsv([...awkward, { ...awkward[0], ts: "9999-12-31" }])));
  expect(sure.zone).toBe("Asia/Kolkata");
  expect(sure.stdout).toContain("Time zone Asia/Kolkata. Sure:");

  const guessed = await init(writeScratch("b.csv", toCsv(rows.map(({ hour: _, ...rest }) => rest))));
  expect(guessed.zone).toBeUndefined();
  expect(guessed.text).toMatch(/# Only a guess.*# time_zone: Asia\//s);
});

test.for([
  ["flights", "America/New_York"],
  ["bikes", undefined],
])("on the real %s it sets %s", async ([stream, zone], context) => {
  needSharedData(context);
  expect((await init(sharedData(`streams/${stream}/reference.parquet`))).zone).toBe(zone);
});
