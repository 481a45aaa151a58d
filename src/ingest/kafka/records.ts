import type { Incoming } from "../batch-builder.js";

export interface KafkaRecord {
  offset: string;
  timestamp: string;
  /** Null in a tombstone. */
  value: Buffer | null;
}

/** What one fetch brought from one partition, without aborted transactions and control records. */
export interface Batch {
  topic: string;
  partition: number;
  records: KafkaRecord[];
  /** Lets the group commit past this record. */
  markStored(offset: string): void;
  /** Sends a heartbeat if one is due. Throws when the partition may be passing to another member. */
  heartbeat(): Promise<void>;
}

/** The events in some records, each with an id and a time that are the same on every replay. */
export function eventsOf({
  topic,
  partition,
  records,
}: Pick<Batch, "topic" | "partition" | "records">): Incoming[] {
  return records
    .filter(({ value }) => value !== null)
    .map(({ offset, timestamp, value }) => {
      const place = `${topic}/${partition}/${offset}`;
      return {
        bytes: value as Buffer,
        origin: `kafka ${place}`,
        // A re-created topic uses its offsets again, and the time tells its records apart.
        id: `${place}@${timestamp}`,
        producedAt: Number(timestamp),
      };
    });
}
