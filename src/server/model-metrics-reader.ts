import { ALERTS, type Alert } from "../alerting/alert.js";
import { settingsOf } from "../baselines/baselines.js";
import { groupBy } from "../common/collections.js";
import { SECOND } from "../common/time.js";
import type { Config } from "../config/schema.js";
import { PROGRESS, type Progress } from "../evaluation/progress.js";
import { RELEASES, type Release } from "../releases/release.js";
import { PAUSES } from "../responder/actions/command.js";
import { DEPLOYMENTS, newDeployment, routeOf, type TrafficRoute } from "../responder/deployment.js";
import { INCIDENTS, type Incident } from "../responder/incidents/incident.js";
import { unconfiguredModels } from "../runtime/start.js";
import type { Database } from "../store/db/database.js";
import { listBaselines } from "../store/repos/baselines.js";
import { countDeadLetters } from "../store/repos/dead-letters.js";
import {
  type ActionCount,
  type BriefFinding,
  countActions,
  type FindingCount,
  worstFindingsAt,
} from "../store/repos/scrape.js";
import { loadState } from "../store/repos/state.js";
import { HEALTHS, type Health, healthOf, isCurrent } from "../views/health.js";

const MAX_MODELS = 250;
/** For each model and detector, over all versions. */
const MAX_FINDINGS = 20;
const MAX_RELEASES = 10;
/** Finding the models that the config does not name reads every arrival, so it is not done on each scrape. */
const ROLL_CALL = 30 * SECOND;

interface LatestFindings {
  end: number;
  worst: BriefFinding[];
  counts: FindingCount[];
}

export interface ModelReading {
  model: string;
  team: string;
  health: Health;
  progress: Progress | undefined;
  alerts: Alert[];
  incidents: Incident[];
  actions: ActionCount[];
  route: TrafficRoute;
  /** The newest of those that are neither retired nor rolled back. */
  releases: Release[];
  /** Undefined once they are too old to be news. */
  verdicts: LatestFindings | undefined;
}

export interface FleetReading {
  /** Of every watched model, including those past the cap. */
  healths: Health[];
  models: ModelReading[];
  paused: boolean;
  deadLetters: number;
}

const byModel = <T extends { model: string }>(records: T[]): Map<string, T[]> =>
  groupBy(records, ({ model }) => model);

/** Reads what a scrape reports, in a fixed number of queries. A window's findings are read only once. */
export class FleetReader {
  readonly #database: Database;
  readonly #config: Config;
  #verdicts = new Map<string, LatestFindings>();
  #unconfigured = { at: 0, models: [] as string[] };

  constructor(database: Database, config: Config) {
    this.#database = database;
    this.#config = config;
  }

  async read(now: number): Promise<FleetReading> {
    const database = this.#database;
    const progress = new Map((await loadState(database, PROGRESS)).map((each) => [each.model, each]));
    const baselines = byModel(await listBaselines(database));
    const alerts = byModel(await loadState(database, ALERTS, { open: true }));
    const incidents = byModel(await loadState(database, INCIDENTS, { open: true }));
    const deployments = byModel(await loadState(database, DEPLOYMENTS));
    const releases = byModel(await loadState(database, RELEASES, { open: true }));
    const actions = byModel(await countActions(database));
    const watched = (await this.#watched(now))
      .map((model) => ({ model, progress: progress.get(model), alerts: alerts.get(model) ?? [] }))
      .map((each) => ({
        ...each,
        health: healthOf({ ...each, hasBaseline: baselines.has(each.model) }, now),
      }))
      .sort((a, b) => HEALTHS.indexOf(a.health) - HEALTHS.indexOf(b.health));
    const shown = watched.slice(0, MAX_MODELS);
    await this.#refresh(
      shown.flatMap(({ progress }) => (progress && isCurrent(progress, now) ? [progress] : [])),
    );
    return {
      healths: watched.map(({ health }) => health),
      models: shown.map((each) => {
        const { model } = each;
        const { team = "", responder } = settingsOf(this.#config, model);
        return {
          ...each,
          team,
          incidents: incidents.get(model) ?? [],
          actions: actions.get(model) ?? [],
          route: routeOf(deployments.get(model)?.[0] ?? newDeployment(model), responder, now),
          releases: (releases.get(model) ?? []).slice(0, MAX_RELEASES),
          verdicts: this.#verdicts.get(model),
        };
      }),
      paused: (await loadState(database, PAUSES, { open: true })).length > 0,
      deadLetters: await countDeadLetters(database, {}),
    };
  }

  async #watched(now: number): Promise<string[]> {
    if (now - this.#unconfigured.at >= ROLL_CALL) {
      this.#unconfigured = { at: now, models: await unconfiguredModels(this.#database, this.#config, now) };
    }
    return [...Object.keys(this.#config.models), ...this.#unconfigured.models].sort();
  }

  async #refresh(current: Progress[]): Promise<void> {
    const ends = current.map(({ model, window }) => [model, window.end] as const);
    const moved = new Map(ends.filter(([model, end]) => this.#verdicts.get(model)?.end !== end));
    const found = await worstFindingsAt(this.#database, moved, MAX_FINDINGS);
    const [worst, counts] = [byModel(found.worst), byModel(found.counts)];
    this.#verdicts = new Map(
      ends.map(([model, end]) => {
        const kept = moved.has(model) ? undefined : this.#verdicts.get(model);
        return [model, kept ?? { end, worst: worst.get(model) ?? [], counts: counts.get(model) ?? [] }];
      }),
    );
  }
}
