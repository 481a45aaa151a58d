import { entry } from "./collections.js";
import { floorTo, HOUR, MINUTE, SECOND } from "./time.js";

// Every zone in use changes its clocks on a quarter of an hour.
const STEP = 15 * MINUTE;
const OFFSETS_KEPT = 100_000;

const zones = new Map<string, { format: Intl.DateTimeFormat; offsets: Map<number, number> }>();

function lookUp(format: Intl.DateTimeFormat, time: number): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    format.format(time).match(/GMT([+-])(\d+):(\d+)(?::(\d+))?/) ?? [];
  return (
    (sign === "-" ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND)
  );
}

/** What a zone's clocks show at a time, as the time at which UTC's show the same. No zone means UTC. */
export function localTime(time: number, zone: string | undefined): number {
  if (zone === undefined) return time;
  const { format, offsets } = entry(zones, zone, () => ({
    format: new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" }),
    offsets: new Map(),
  }));
  if (offsets.size > OFFSETS_KEPT) offsets.clear();
  const step = floorTo(time, STEP);
  return time + entry(offsets, step, () => lookUp(format, step));
}

export function isTimeZone(name: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone: name }));
  } catch {
    return false;
  }
}
