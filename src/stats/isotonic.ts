export interface Observed {
  at: number;
  hits: number;
  rows: number;
}

type Block = Observed & { last: number };

/**
 * The rising curve that is nearest to the observed shares, by pooling adjacent violators. It is straight
 * between pools and level beyond the ends. `points` are one or more, in rising order of `at`.
 */
export function isotonic(points: readonly Observed[]): (at: number) => number {
  const share = ({ hits, rows }: Observed): number => hits / rows;
  const blocks: Block[] = [];
  for (const point of points) {
    let block = { ...point, last: point.at };
    for (let before = blocks.at(-1); before && share(before) >= share(block); before = blocks.at(-1)) {
      blocks.pop();
      block = {
        at: before.at,
        last: block.last,
        hits: before.hits + block.hits,
        rows: before.rows + block.rows,
      };
    }
    blocks.push(block);
  }
  return (at) => {
    const index = blocks.findIndex(({ last }) => last >= at);
    const [before, block] = [blocks[index - 1], blocks.at(index) as Block];
    if (!before || at >= block.at) return share(block);
    return share(before) + ((share(block) - share(before)) * (at - before.last)) / (block.at - before.last);
  };
}
