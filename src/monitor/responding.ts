import { messageOf } from "../common/errors.js";
import { type Repeating, repeat } from "../common/repeat.js";
import { SECOND } from "../common/time.js";
import { type CommandParts, obeyWaiting } from "./commanding.js";
import type { WatchParts } from "./watch.js";

/** A person who presses "approve" is waiting. */
const OBEY_EVERY = SECOND / 4;

/** Runs the parts of the responder that do not wait for an evaluation. */
export function startResponding(
  parts: WatchParts,
  shared: Pick<CommandParts, "turns" | "onUpdates">,
): Repeating {
  const { config, store, owns, log } = parts;
  return repeat(
    OBEY_EVERY,
    () => obeyWaiting({ database: store.queries, config, owns, ...shared }, Date.now()),
    (error) => log.error({ error: messageOf(error) }, "cannot obey commands"),
  );
}
