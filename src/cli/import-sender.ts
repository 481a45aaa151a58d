import { setTimeout as sleep } from "node:timers/promises";
import { withDeadline } from "../common/deadline.js";
import { digest } from "../common/digest.js";
import { truncate } from "../common/text.js";
import { MINUTE, SECOND } from "../common/time.js";
import type { Entry, OpenFile } from "../ingest/backfill/entry.js";
import type { EventKind, Receipt } from "../ingest/batch-builder.js";
import { LIMITS } from "../ingest/limits.js";
import { actorName } from "./actor-options.js";
import { callService, type RemoteOptions, ServiceError } from "./remote.js";

export interface Destination extends RemoteOptions {
  model?: string | undefined;
  version?: string | undefined;
  by?: string | undefined;
  /** For records without a time. */
  at?: number | undefined;
}

/** What became of one file. */
export interface Tally {
  file: string;
  predictions: number;
  labels: number;
  rejected: number;
  /** The first of the rejected. */
  faults: { place: string; reason: string }[];
  /** The time that records without one were given. */
  default_timestamp: string | null;
  notes: string[];
  /** Why the file was not read to its end. */
  error: string | null;
  /** Of a dry run. */
  preview?: {
    from: string | null;
    to: string | null;
    untimed: number;
    unreadable: number;
    columns: Record<string, string[]>;
  };
}

type PageAnswer = Receipt & { timestamp: string; import?: string; rejected_omitted?: number };

const PAGE_BYTES = 4 * 2 ** 20;
/** In base64, this still fits a request. */
const RECORD_BYTES = LIMITS.bodyBytes / 2;
const FAULTS_KEPT = 100;
const PATIENCE = 5 * MINUTE;
const LONGEST_WAIT = 30 * SECOND;

/** A service that was never reached is a wrong --url; one that stops answering is restarting. */
function isWorthRetrying({ status }: ServiceError, reached: boolean): boolean {
  return status === undefined ? reached : [429, 502, 503, 504].includes(status);
}

/** Sends files to a service in pages. Every page is safe to send twice. */
export class Sender {
  readonly #to: Destination;
  readonly #name: string;
  /** From the first file's content, so that the same command again is the same import. */
  #key: string | undefined;
  #reached = false;
  /** Known once a page has been stored. */
  importId: string | undefined;

  constructor(to: Destination, name: string) {
    this.#to = to;
    this.#name = truncate(name, 200);
  }

  async send(file: OpenFile, tally: Tally, onProgress: (fraction: number) => void): Promise<void> {
    const pages: Record<EventKind, Entry[]> = { prediction: [], label: [] };
    let size = 0;
    const flush = async (): Promise<void> => {
      for (const kind of ["prediction", "label"] as const)
        await this.#page(file, kind, pages[kind].splice(0), tally);
      size = 0;
    };
    for await (const entry of file.entries) {
      if (entry.bytes.length > RECORD_BYTES) {
        reject(tally, entry.place, `not sent: larger than the limit of ${RECORD_BYTES / 2 ** 20} MiB`);
        continue;
      }
      size += entry.bytes.length;
      if (pages[entry.kind].push(entry) < LIMITS.reportedFaults && size < PAGE_BYTES) continue;
      await flush();
      onProgress(entry.fraction);
    }
    await flush();
  }

  async #page({ format, sha256 }: OpenFile, kind: EventKind, entries: Entry[], tally: Tally): Promise<void> {
    if (entries.length === 0) return;
    const { model, version, at: timestamp } = this.#to;
    const records = entries.map(({ id, place, bytes }) => ({ id, place, base64: bytes.toString("base64") }));
    const name = tally.file.slice(-1000);
    this.#key ??= digest(this.#name, sha256, version ?? null);
    const answer = await this.#post(
      JSON.stringify({
        sha256,
        name,
        import: { key: this.#key, name: this.#name },
        kind,
        format,
        model,
        version,
        timestamp,
        records,
        by: actorName(this.#to),
      }),
    );
    this.importId = answer.import;
    tally[`${kind}s`] += answer.accepted;
    tally.rejected += answer.rejected_omitted ?? 0;
    tally.default_timestamp = answer.timestamp;
    for (const { index, reason } of answer.rejected) reject(tally, entries[index]?.place ?? "", reason);
  }

  async #post(body: string): Promise<PageAnswer> {
    const request = { method: "POST", headers: { "content-type": "application/json" }, body };
    const giveUpAt = Date.now() + PATIENCE;
    for (let wait = SECOND / 4; ; wait = Math.min(2 * wait, LONGEST_WAIT)) {
      try {
        const answer = await withDeadline(PATIENCE, undefined, (signal) =>
          callService<PageAnswer>(this.#to, "/v1/imports", { ...request, signal }),
        );
        this.#reached = true;
        return answer;
      } catch (error) {
        if (
          !(error instanceof ServiceError && isWorthRetrying(error, this.#reached)) ||
          Date.now() > giveUpAt
        )
          throw error;
        await sleep(Math.min(LONGEST_WAIT, Math.max(wait, error.retryAfter)));
      }
    }
  }
}

function reject(tally: Tally, place: string, reason: string): void {
  if (tally.rejected++ < FAULTS_KEPT) tally.faults.push({ place, reason });
}
