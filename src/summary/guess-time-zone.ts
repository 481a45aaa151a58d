import { maxBy, sum } from "../common/collections.js";
import { formatShare, quoted } from "../common/text.js";
import { iso } from "../common/time.js";
import type { ZoneGuess } from "../config/template.js";
import {
  clockChanges,
  type Days,
  daysOf,
  type HourSlot,
  hourOf,
  latestDays,
  offsetOn,
  quietHour,
  type Slot,
  whyNoCycle,
} from "./daily-cycle.js";
import type { ColumnFacts } from "./guess-roles.js";

export interface HourColumn {
  name: string;
  slots: HourSlot[];
}

const names = (text: string): string[] => text.trim().split(/\s+/);

/** One zone for each clock that many people keep. Of those that fit equally, the first is suggested. */
const MAJOR_ZONES = names(`
  UTC America/New_York America/Los_Angeles America/Chicago America/Denver Europe/Berlin Europe/London
  Europe/Athens Asia/Shanghai Asia/Kolkata Asia/Tokyo America/Sao_Paulo Australia/Sydney Europe/Moscow
  Asia/Jakarta Asia/Dubai Asia/Karachi Asia/Dhaka Africa/Lagos Africa/Johannesburg America/Mexico_City
  America/Bogota Pacific/Auckland America/Santiago`);

/** Quiet hours are too rough to tell these from their larger neighbours; a column of hours is not. */
const MINOR_ZONES = names(`
  America/Phoenix America/Puerto_Rico America/Halifax America/St_Johns America/Anchorage Pacific/Honolulu
  America/Argentina/Buenos_Aires Atlantic/Azores Africa/Cairo Africa/Nairobi Europe/Istanbul Asia/Jerusalem
  Asia/Tehran Asia/Kabul Asia/Kathmandu Asia/Yangon Australia/Brisbane Australia/Adelaide Australia/Darwin
  Pacific/Noumea Pacific/Fiji`);

/** Each costs a pass over the file. */
const MOST_HOUR_COLUMNS = 5;
const LEAST_HOURS = 8;
const LEAST_SLOTS = 48;
const AGREEMENT = 0.8;
/** The middle of people's quiet hours: about 01:00 for office work, and 04:00 for shopping. */
const NIGHT = 3;
const NIGHT_LEEWAY = 3;

/** The columns whose values could be hours of the day, those named so first. */
export function possibleHourColumns(facts: readonly ColumnFacts[]): string[] {
  const isNamed = (name: string): number => Number(/hour|hr|hod/i.test(name));
  return facts
    .filter(({ whole, min, max, distinct }) => {
      return whole && min !== null && max !== null && min >= 0 && max <= 24 && distinct >= LEAST_HOURS;
    })
    .map(({ name }) => name)
    .sort((a, b) => isNamed(b) - isNamed(a))
    .slice(0, MOST_HOUR_COLUMNS);
}

interface HourFit {
  column: string;
  /** Of the rows, those whose hour is the first zone's. */
  share: number;
  /** The best, then those that the rows cannot tell from it. */
  zones: string[];
}

function fitHours({ name, slots }: HourColumn): HourFit | undefined {
  if (slots.length < LEAST_SLOTS) return undefined;
  const days = latestDays(slots);
  const total = sum(days.flatMap(([, own]) => own.map(({ rows }) => rows)));
  const fits = [...MAJOR_ZONES, ...MINOR_ZONES].map((zone) => {
    const agreeing = days.flatMap(([day, own]) => {
      const offset = offsetOn(day, zone);
      return own.map((slot) => (slot.hour % 24 === hourOf(slot.start + offset) ? slot.agreeing : 0));
    });
    return { zone, share: sum(agreeing) / total };
  });
  const best = maxBy(fits, ({ share }) => share);
  if (!best || best.share < AGREEMENT) return undefined;
  // The day of a clock change is counted roughly, so less than a day's rows decide nothing.
  const margin = Math.min(1 / days.length, 1 - AGREEMENT);
  const rivals = fits.filter((fit) => fit !== best && fit.share > best.share - margin);
  return { column: name, share: best.share, zones: [best, ...rivals].map(({ zone }) => zone) };
}

function fromHours({ column, share, zones: [zone, ...rivals] }: HourFit): ZoneGuess {
  const seen = `${quoted(column)} is the hour on this zone's clock in ${formatShare(share)} of the rows`;
  if (rivals.length === 0) return { zone, certainty: "sure", reason: `${seen}.` };
  return {
    zone,
    certainty: "likely",
    reason: `${seen}. On these dates so is that of ${rivals.join(", ")}, which can differ at other times.`,
  };
}

/** The zones in which the quiet hours fall at night, the best fit first. */
function byNight<T extends { zone: string }>(days: Days, zones: readonly T[]): T[] {
  return zones
    .map((each) => {
      const gap = Math.abs(quietHour(days, each.zone) - NIGHT);
      return { ...each, gap: Math.min(gap, 24 - gap) };
    })
    .filter(({ gap }) => gap <= NIGHT_LEEWAY)
    .sort((a, b) => a.gap - b.gap);
}

function describeQuiet(days: Days, zone: string): string {
  return `the rows are fewest around ${String(Math.round(quietHour(days, zone)) % 24).padStart(2, "0")}:00`;
}

/** A clock change names a region's rules, and the quiet hours a place in that region. */
function fromCycle(days: Days): ZoneGuess {
  const possible = MAJOR_ZONES.map((zone) => ({ zone, changes: clockChanges(days, zone) }))
    .filter(({ changes }) => changes.every(({ moved }) => moved !== false))
    .map(({ zone, changes }) => ({
      zone,
      dates: changes.filter(({ moved }) => moved).map(({ day }) => iso(day).slice(0, 10)),
    }));
  const plausible = byNight(days, possible);
  const [changing, ...neighbours] = plausible.filter(({ dates }) => dates.length > 0);
  if (changing) {
    const { zone, dates } = changing;
    const others = neighbours.map((each) => each.zone).join(", ") || "another zone";
    return {
      zone,
      certainty: "likely",
      reason: `the daily cycle moved with this zone's clocks on ${dates.join(" and ")}, and ${describeQuiet(days, zone)} there. It could also be ${others}, with the same clock change.`,
    };
  }
  const zone = plausible[0]?.zone;
  const quiet = `${describeQuiet(days, "UTC")} UTC`;
  if (zone === undefined) return { certainty: "unknown", reason: `${quiet}, which fits no common zone.` };
  if (zone === "UTC")
    return {
      certainty: "unknown",
      reason: `${quiet}, so the users are near UTC or the times are already local.`,
    };
  return {
    zone,
    certainty: "guess",
    reason: `${quiet}, which is night in this zone. That can be some hours out, and says nothing of clock changes.`,
  };
}

/** The zone that a file's rows keep, from the strongest evidence that they hold. */
export function guessTimeZone(slots: readonly Slot[], hourColumns: readonly HourColumn[]): ZoneGuess {
  const fits = hourColumns.flatMap((column) => fitHours(column) ?? []);
  // An hour that was cut from the timestamp says nothing of where the users are.
  const local = maxBy(
    fits.filter(({ zones }) => zones[0] !== "UTC"),
    ({ share }) => share,
  );
  if (local) return fromHours(local);
  const days = daysOf(slots);
  const lacking = whyNoCycle(days);
  if (lacking === undefined) return fromCycle(days);
  const copied = fits[0] ? `, and ${quoted(fits[0].column)} only repeats the timestamp's own hour` : "";
  return { certainty: "unknown", reason: `${lacking}${copied}.` };
}
