import { Gauge } from "prom-client";
import { digest } from "../../common/digest.js";
import type { ConsumerGroups } from "./member.js";

/** Processes of different releases share a group during an upgrade, so this and the hash cannot change. */
const SLOTS = 32;

function slotOf(model: string): number {
  return Number.parseInt(digest(model).slice(0, 8), 16) % SLOTS;
}

export interface Ownership {
  owns(model: string): boolean;
  stop(): Promise<void>;
}

/** Shares models among evaluators. Each goes with one partition of a topic that stays empty. */
export function shareModels(groups: ConsumerGroups): Ownership {
  const { config, registry } = groups.parts;
  const name = `${config.group}-evaluators`;
  const member = groups.join({
    group: name,
    async prepare(client) {
      const partitions = await client.ensureTopic(name, SLOTS);
      if (partitions < SLOTS)
        throw new Error(`the topic ${name} needs ${SLOTS} partitions, and has ${partitions}`);
      return [name];
    },
    async onBatch({ records, markStored }) {
      for (const { offset } of records.slice(-1)) markStored(offset);
    },
  });
  const owned: Gauge = new Gauge({
    name: "driftwarden_kafka_owned_slots",
    help: `How many of the ${SLOTS} slots that models hash to this process evaluates.`,
    registers: [registry],
    collect: () => owned.set([...(member.partitions ?? [])].filter((slot) => slot < SLOTS).length),
  });
  return { owns: (model) => member.partitions?.has(slotOf(model)) ?? false, stop: () => member.stop() };
}
