import { entry, setNewest } from "../common/collections.js";
import { HOUR, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import type { OutcomeRecord } from "../evaluation/timeline.js";
import type { Database } from "../store/db/database.js";
import { guessedOutcomes } from "../store/profile/outcomes.js";
import { sampleOfEvents } from "../store/repos/labels.js";
import { blockRevisions, type Series, summariseSpan } from "../store/repos/summaries.js";
import { emptyOutcomes, type Outcomes } from "../summary/outcomes.js";
import type { OutcomeProfile } from "../summary/profile.js";
import { tallyOf } from "../summary/summary.js";

/** Per version: a horizon's days, and the shorter blocks that the latest evaluations looked at. */
const TALLIES_KEPT = 600;
/** A task that was told from events is trusted for as long as labels have been coming, up to this. */
const GUESS_LASTS = HOUR;

type Tallies = Map<string, { stamp: number; outcomes: Outcomes }>;

interface Guess {
  first: number;
  until: number;
  profile: OutcomeProfile;
  /** The baseline's labels, which it is compared with. */
  from: OutcomeProfile | undefined;
}

const talliesByBaseline = new WeakMap<OutcomeProfile, Map<string, Tallies>>();
const guesses = new WeakMap<Database, Map<string, Guess>>();

/** Blocks whose stamps have not moved come from memory, so weeks of them cost one query. */
async function* talliesOf(
  database: Database,
  series: Series,
  held: Tallies,
  blocks: readonly Span[],
): AsyncIterable<[Span, Outcomes]> {
  const stamps = await blockRevisions(database, series, blocks);
  for (const block of blocks) {
    const [key, stamp] = [`${block.start}-${block.end}`, stamps.get(block.start)];
    if (stamp === undefined) {
      yield [block, emptyOutcomes()];
      continue;
    }
    const known = held.get(key);
    const outcomes =
      known?.stamp === stamp ? known.outcomes : tallyOf(await summariseSpan(database, series, block));
    setNewest(held, key, { stamp, outcomes }, TALLIES_KEPT);
    yield [block, outcomes];
  }
}

export function storedOutcomes(
  database: Database,
  { model, version }: Omit<Series, "plan">,
  baseline: OutcomeProfile,
  labelled: boolean,
): OutcomeRecord {
  const series = { model, version, plan: baseline.plan };
  const versions = talliesByBaseline.get(baseline) ?? new Map<string, Tallies>();
  talliesByBaseline.set(baseline, versions);
  const held = entry(versions, version, (): Tallies => new Map());
  return {
    baseline,
    labelled,
    summarise: (span) => summariseSpan(database, series, span),
    tallies: (blocks) => talliesOf(database, series, held, blocks),
  };
}

/** The task of a model whose baseline has no answers, told from its events up to `now`. */
export async function guessOutcomes(
  database: Database,
  model: string,
  settings: ModelConfig,
  now: number,
  given: { known: OutcomeProfile | undefined; labelled: boolean },
): Promise<OutcomeProfile | undefined> {
  const models = guesses.get(database) ?? new Map<string, Guess>();
  guesses.set(database, models);
  const known = models.get(model);
  if (known && now < known.until && known.from === given.known) return known.profile;
  const source = sampleOfEvents(model, given.labelled, {
    start: now - Math.max(settings.window, HOUR),
    end: now,
  });
  const found = await guessedOutcomes(database, source, settings, given);
  const first = known?.first ?? now;
  if (found)
    models.set(model, {
      first,
      until: now + Math.min(GUESS_LASTS, now - first),
      profile: found,
      from: given.known,
    });
  return found;
}
