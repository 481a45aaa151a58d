const ISO = /^(\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;
/** Epoch seconds reach this in the year 5138, and milliseconds passed it in 1973. */
const LARGEST_IN_SECONDS = 1e11;

/** Its size tells whether it counts seconds, milliseconds, microseconds or nanoseconds. */
function fromEpoch(count: number): number {
  if (count < LARGEST_IN_SECONDS) return count * 1000;
  if (count < LARGEST_IN_SECONDS * 1e3) return count;
  return count / (count < LARGEST_IN_SECONDS * 1e6 ? 1e3 : 1e6);
}

function fromIso(text: string): number {
  const [, date, day, time = "00:00", zone = "Z"] = ISO.exec(text) ?? [];
  // Date.parse would roll 30 February over into March.
  if (Number(day) > 28 && new Date(`${date}T00:00Z`).getUTCDate() !== Number(day)) return Number.NaN;
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.slice(3).replace(":", "") || "00"}` : "Z";
  return Date.parse(`${date}T${time}${offset}`);
}

/** As JavaScript and Python write a time in UTC. Days past the 28th are left to `fromIso`, which knows the months. */
const USUAL = /^\d{4}-\d\d-(?:[01]\d|2[0-8])T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|\+00:00)$/;
const fromUsualIso = (text: string): number => (USUAL.test(text) ? Date.parse(text) : Number.NaN);

/** `20261224`, `20261224101500` and `20261224T101500Z`. As epoch numbers the first two would be in 1970 and 2612. */
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Epoch milliseconds from ISO 8601 (UTC unless it names a zone) or an epoch number. */
export function parseTimestamp(value: string | number): number | null {
  const usual = typeof value === "string" ? fromUsualIso(value) : Number.NaN;
  if (usual >= 0) return usual;
  const [, year, month, day, hour = "00", minute = "00", second = "00", zone = ""] =
    COMPACT.exec(String(value).trim()) ?? [];
  if (year) return parseTimestamp(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone}`);
  const isEpoch = typeof value === "number" || /^\d+(\.\d+)?$/.test(value);
  const time = isEpoch ? fromEpoch(Number(value)) : fromIso(value.trim());
  return Number.isFinite(time) && time >= 0 ? Math.round(time) : null;
}
