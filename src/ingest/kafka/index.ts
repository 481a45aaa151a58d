import type { Intake } from "../intake.js";
import { consumeEvents } from "./consumer.js";
import { ConsumerGroups, type KafkaParts } from "./member.js";
import { type Ownership, shareModels } from "./ownership.js";

/** What the service uses Kafka for. Each starts in the background, and outlasts any failure of the brokers. */
export interface Kafka {
  consumeEvents(intake: Intake): { stop(): Promise<void> };
  shareModels(): Ownership;
}

export function createKafka(parts: KafkaParts): Kafka {
  const groups = new ConsumerGroups(parts);
  return { consumeEvents: (intake) => consumeEvents(groups, intake), shareModels: () => shareModels(groups) };
}
