import fc from "fast-check";

const RUNS = Number(process.env.FUZZ_RUNS ?? 1000);

/** Settings for fast-check. `npm run bench:fuzz` gives another seed and more runs; a slow parser takes a `share`. */
export const fuzzing = (share = 1) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Math.ceil(RUNS * share),
});

/** One of the well-formed `samples`, with a few stretches cut out, repeated, or replaced by bytes or by `pieces`. */
export function damaged(samples, pieces) {
  const filling = fc.oneof(
    { arbitrary: fc.constantFrom("", ...pieces), weight: 4 },
    fc.uint8Array({ maxLength: 4 }),
  );
  const edit = fc.record({
    at: fc.noBias(fc.nat()),
    cut: fc.constantFrom(0, 0, 1, 1, 2, 5, 1e6),
    filling,
    times: fc.constantFrom(1, 1, 1, 1, 2, 300),
  });
  const apply = (bytes, { at, cut, filling, times }) => {
    const start = at % (bytes.length + 1);
    const added = Array(times).fill(Buffer.from(filling));
    return Buffer.concat([bytes.subarray(0, start), ...added, bytes.subarray(start + cut)]);
  };
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([sample, edits]) => edits.reduce(apply, Buffer.from(sample)));
}
