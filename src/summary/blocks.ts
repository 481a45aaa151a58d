import { HOUR, MINUTE, SECOND, type Span } from "../common/time.js";

/** Each divides the one before, so blocks nest. Any window is a few dozen of them at most. */
const WIDTHS = [24 * HOUR, 6 * HOUR, HOUR, 10 * MINUTE, MINUTE, 10 * SECOND, SECOND];

export function widthOf(span: Span): number {
  return span.end - span.start;
}

/** The fewest aligned blocks, none wider than `widest`, that tile a span of whole seconds. */
export function cover(span: Span, widest = Number.POSITIVE_INFINITY): Span[] {
  const blocks: Span[] = [];
  for (let start = span.start; start < span.end; ) {
    const fits = (width: number): boolean =>
      width <= widest && start % width === 0 && start + width <= span.end;
    const end = start + (WIDTHS.find(fits) ?? SECOND);
    blocks.push({ start, end });
    start = end;
  }
  return blocks;
}

/** A block with the number of writes that had landed in it when it was looked at. */
export interface BlockRevision extends Span {
  stamp: number;
}

/** How to get a block's summary: as stored, from its rows, or by merging its parts. */
export type BlockPlan = BlockRevision & ({ from: "store" | "rows" } | { from: "parts"; parts: BlockPlan[] });

/**
 * Plans the cheapest way to summarise `blocks`. A stored block is good while its stamp still holds.
 * A stale one is split, so that late rows cost their own minute rather than their whole day.
 */
export function blockPlansFor(
  blocks: readonly Span[],
  stored: readonly BlockRevision[],
  revisionOf: (block: Span) => number,
): BlockPlan[] {
  return blocks.flatMap((block): BlockPlan[] => {
    const stamp = revisionOf(block);
    if (stamp === 0) return [];
    const inside = stored.filter(({ start, end }) => start >= block.start && end <= block.end);
    const same = inside.find((other) => widthOf(other) === widthOf(block));
    if (same?.stamp === stamp) return [{ ...block, stamp, from: "store" }];
    const hasParts = inside.some((other) => other !== same);
    if (!hasParts && !(same && widthOf(block) > MINUTE)) return [{ ...block, stamp, from: "rows" }];
    const parts = blockPlansFor(cover(block, widthOf(block) - 1), inside, revisionOf);
    return [{ ...block, stamp, from: "parts", parts }];
  });
}

/** The blocks that are read rather than merged. They never overlap. */
export function leavesOf(blockPlans: readonly BlockPlan[]): BlockPlan[] {
  return blockPlans.flatMap((blockPlan) =>
    blockPlan.from === "parts" ? leavesOf(blockPlan.parts) : [blockPlan],
  );
}

/** The blocks, at every depth, whose summaries are made afresh. */
export function remadeIn(blockPlans: readonly BlockPlan[]): BlockPlan[] {
  return blockPlans
    .filter(({ from }) => from !== "store")
    .flatMap((blockPlan) => [blockPlan, ...(blockPlan.from === "parts" ? remadeIn(blockPlan.parts) : [])]);
}
