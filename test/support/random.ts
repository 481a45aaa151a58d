import { beforeEach } from "vitest";
import { Random } from "../../src/common/random.js";

/** A generator for a whole file that starts afresh for each test, so that none depends on which ran before it. */
export function randomForEachTest(seed) {
  let random = new Random(seed);
  // Not the file's own seed, whose first draws may have made the rows that the tests compare with.
  beforeEach(() => {
    random = new Random(seed + 1_000_003);
  });
  return new Proxy(
    {},
    {
      get:
        (_, method) =>
        (...args) =>
          random[method](...args),
    },
  );
}
