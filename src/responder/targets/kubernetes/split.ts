import { groupBy, sum } from "../../../common/collections.js";
import { quoted } from "../../../common/text.js";
import type { TrafficRoute } from "../../deployment.js";

/** The versions that get traffic, in percent. In one that is wanted, the main version comes first. */
export type Split = { version: string; percent: number }[];

export const allOn = (version: string): Split => [{ version, percent: 100 }];

/** In whole percents, which every kind can hold. Neither version is rounded away. */
export function splitOf({ versions: [main, other] }: TrafficRoute, splits: boolean): Split {
  if (!main) return [];
  if (!other || !splits) return allOn(main.version);
  const percent = Math.min(99, Math.max(1, Math.round(100 * other.weight)));
  return [
    { version: main.version, percent: 100 - percent },
    { version: other.version, percent },
  ];
}

/** Weights of any scale, in which a version may come more than once. */
export function fromWeights(weights: readonly { version: string; weight: number }[]): Split {
  const total = sum(weights.map(({ weight }) => weight));
  const serving = weights.filter(({ weight }) => weight > 0);
  return [...groupBy(serving, ({ version }) => version)].map(([version, own]) => ({
    version,
    percent: (100 * sum(own.map(({ weight }) => weight))) / total,
  }));
}

export function percentOf(split: Split, version: string): number {
  return split.find((each) => each.version === version)?.percent ?? 0;
}

export function isSameSplit(one: Split, other: Split): boolean {
  return (
    one.length === other.length &&
    one.every(({ version, percent }) => Math.abs(percent - percentOf(other, version)) < 1e-6)
  );
}

export function describeSplit(split: Split): string {
  const parts = split.map(({ version, percent }) => `${Number(percent.toFixed(2))}% on ${quoted(version)}`);
  return parts.join(" and ") || "no traffic on any version";
}
