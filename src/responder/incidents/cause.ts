import { iso, isoOrNull } from "../../common/time.js";
import type { ActionType } from "../../config/action-types.js";
import type { Diagnosis } from "../../config/responder.js";

/** A check that called for a cause's remedy, with the kinds of breakage that it found. */
export interface FailedCheck {
  detector: string;
  subject: string;
  faults: string[];
}

/** One thing wrong with one version that calls for an action. The action lasts as long as the cause does. */
export interface Cause {
  id: string;
  diagnosis: Diagnosis;
  /** '' when the rows name none, or a feed's health URL is the sign. */
  version: string;
  signs: FailedCheck[];
  /** Each is tried in turn, until one is not refused. */
  remedies: ActionType[];
  since: number;
  /** Since when every sign has been seen to be gone. Missing data does not count. */
  clear_since: number | null;
  ended_at: number | null;
}

export function isActive({ ended_at }: Cause): boolean {
  return ended_at === null;
}

export function publicCause(cause: Cause): Record<string, unknown> {
  const { id, diagnosis, version, signs, since, ended_at } = cause;
  return {
    id,
    diagnosis,
    version: version || null,
    subjects: [...new Set(signs.map(({ subject }) => subject))],
    since: iso(since),
    ended_at: isoOrNull(ended_at),
  };
}
