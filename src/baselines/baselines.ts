import { randomUUID } from "node:crypto";
import { own } from "../common/collections.js";
import { digest } from "../common/digest.js";
import { InputError } from "../common/errors.js";
import { Semaphore } from "../common/semaphore.js";
import { iso, type Span } from "../common/time.js";
import { DEFAULT_MODEL, type ModelConfig } from "../config/model.js";
import { assertRolesAgree } from "../config/roles.js";
import type { Config } from "../config/schema.js";
import type { SourceConfig } from "../config/sources.js";
import { unfairBaselineNotes } from "../detectors/fairness/baseline-notes.js";
import { alignHeaders, readRequestFor, readTable } from "../files/read.js";
import { redactTable } from "../ingest/privacy.js";
import { readSource } from "../ingest/sources/read-source.js";
import type { Database } from "../store/db/database.js";
import type { Store } from "../store/db/store.js";
import { blankPlan, profileInputs, profileTable } from "../store/profile/profile-table.js";
import {
  type Baseline,
  baselineTable,
  copyRows,
  listBaselines,
  loadProfile,
  saveBaseline,
  saveProfile,
} from "../store/repos/baselines.js";
import { SUMMARY_FORMAT } from "../store/repos/summaries.js";
import { copyEvents, flattenEvents } from "../store/sources/event-table.js";
import { tableSource } from "../store/sources/source.js";
import type { Table } from "../store/sources/table.js";
import { encode } from "../summary/codec.js";
import type { Profile } from "../summary/profile.js";
import { assertUsableBaseline, unknownRoles } from "../summary/roles.js";
import { emptySummary } from "../summary/summary.js";
import type { BaselineRows } from "./calibrate.js";

/** Begins the `source` of a baseline that is a copy of stored events. */
export const FROM_PRODUCTION = "production from";
const BASELINE_FORMAT = 1;
const MAX_PERIOD_ROWS = 500_000;

export function settingsOf(config: Config, model: string): ModelConfig {
  return own(config.models, model) ?? DEFAULT_MODEL;
}

/** A version's own latest baseline, or else the model's. `baselines` are one model's, newest first. */
export function baselineFor(baselines: readonly Baseline[], version: string): Baseline | undefined {
  return baselines.find((each) => each.version === version) ?? baselines.find((each) => each.version === "");
}

export interface BaselineFile extends Pick<Baseline, "model" | "version" | "origin" | "roles"> {
  path: string | SourceConfig;
  /** What to call the file, if not by its path. */
  name?: string;
}

export interface Registration {
  baseline: Baseline;
  /** What the user should know about the file. */
  notes: string[];
}

/** Registers baselines, and gives the profiles that detectors work from. */
export class Baselines {
  readonly #store: Store;
  readonly #config: Config;
  /** The latest profile of each model and version. */
  readonly #profiles = new Map<string, { key: string; profile: Profile }>();
  readonly #profiling = new Semaphore(3);

  constructor(store: Store, config: Config) {
    this.#store = store;
    this.#config = config;
  }

  /** A configured file is registered again only when it changes, so it does not displace a later upload. */
  async register({ path, name, ...identity }: BaselineFile, now: number): Promise<Registration> {
    const { files, uploads } = this.#store;
    const { model, version, origin } = identity;
    assertRolesAgree(identity.roles);
    const settings = this.#settingsFor(identity);
    const roles = settings.columns;
    const request = readRequestFor(settings);
    const staged = await (typeof path === "string"
      ? readTable(files, path, { ...request, name })
      : readSource(files, path, request));
    const table = alignHeaders(
      staged,
      Object.values(roles).flatMap((names) => names ?? []),
    );
    try {
      const header = [...table.fields.keys()];
      assertUsableBaseline(table.name, table.rows, header, roles);
      const slips = unknownRoles(header, { ...DEFAULT_MODEL.columns, ...identity.roles });
      if (slips.length > 0) throw new InputError(slips.join("\n"));
      const notes = [...staged.notes, ...unknownRoles(header, roles)];

      const sha256 = await staged.sha256();
      // Release 0.1.0 stored the same file's durations in its own unit.
      const content = digest(
        sha256,
        request,
        header,
        settings.privacy,
        ...(staged.hasDurations ? ["seconds"] : []),
      );
      const known = await listBaselines(uploads, model);
      const configured = known.find((each) => each.version === version && each.origin === "config");
      if (origin === "config" && configured?.content === content) return await this.#noted(configured, notes);

      await this.#copy(redactTable(table, settings.privacy), content);
      const baseline = {
        ...identity,
        content,
        source: table.name,
        rows: table.rows,
        sha256,
        header,
      };
      return await this.#noted(await this.#activate(baseline, now), notes);
    } finally {
      await staged.drop();
    }
  }

  /** Takes a period of production as the baseline: one version's rows for that version, or else all. */
  async registerPeriod(model: string, version: string, span: Span, now: number): Promise<Registration> {
    const { uploads } = this.#store;
    const source = `${FROM_PRODUCTION} ${iso(span.start)} to ${iso(span.end)}`;
    const chosen = { model, version: version || undefined, span };
    const events = await flattenEvents(uploads, chosen, settingsOf(this.#config, model).columns);
    const [header, { roles }] = [[...events.columns.keys()], events];
    assertUsableBaseline(source, events.rows, header, this.#settingsFor({ model, roles }).columns);
    const content = digest(randomUUID());
    const copied = await copyEvents(uploads, events, content, MAX_PERIOD_ROWS);
    const baseline = { model, version, origin: "api", source, content, header, roles, ...copied } as const;
    return this.#noted(await this.#activate(baseline, now), []);
  }

  /** Names a baseline's rows, with the settings that they are profiled under. */
  keyOf(baseline: Baseline): string {
    const inputs = encode(profileInputs(this.#settingsFor(baseline)));
    return digest(
      SUMMARY_FORMAT,
      baseline.content,
      inputs,
      ...(baseline.format === 0 ? [] : [baseline.format]),
    );
  }

  async rowsOf(database: Database, baseline: Baseline): Promise<BaselineRows> {
    const roles = this.#settingsFor(baseline).columns;
    const source = tableSource(baselineTable(baseline), roles);
    const tellsErrors = roles.error !== undefined && baseline.header.includes(roles.error);
    return { database, source, tellsErrors, profile: await this.profile(database, baseline) };
  }

  async profile(database: Database, baseline: Baseline): Promise<Profile> {
    const settings = this.#settingsFor(baseline);
    const slot = JSON.stringify([baseline.model, baseline.version]);
    const key = this.keyOf(baseline);
    const held = this.#profiles.get(slot);
    if (held?.key === key) return held.profile;
    let profile = await loadProfile(database, key);
    if (!profile) {
      profile = await this.#profiling.run(() =>
        profileTable(database, baselineTable(baseline), settings, baseline.format === 0),
      );
      await saveProfile(database, key, profile);
    }
    this.#profiles.set(slot, { key, profile });
    return profile;
  }

  /** Has a model's profiles read again, and with them all that is cached by profile. */
  forget(model: string): void {
    for (const slot of this.#profiles.keys()) if (JSON.parse(slot)[0] === model) this.#profiles.delete(slot);
  }

  /** Throws a `RuleError` if the config's rules do not fit a baseline that is in use. */
  async checkRules(model: string): Promise<void> {
    if (Object.keys(settingsOf(this.#config, model).rules).length === 0) return;
    const { uploads } = this.#store;
    const all = await listBaselines(uploads, model);
    for (const baseline of all.filter((each) => each === baselineFor(all, each.version))) {
      await this.profile(uploads, baseline);
    }
  }

  /** Stands in for the baseline of a model that has none. */
  blankProfile(model: string): Profile {
    return { plan: blankPlan(settingsOf(this.#config, model)), summary: emptySummary() };
  }

  #settingsFor({ model, roles }: Pick<Baseline, "model" | "roles">): ModelConfig {
    const settings = settingsOf(this.#config, model);
    const columns = { ...settings.columns, ...roles };
    return { ...settings, columns: { ...columns, ignore: [...columns.ignore, ...settings.privacy.drop] } };
  }

  /** Adds what the baseline's own rows show to the notes on how it was read. */
  async #noted(baseline: Baseline, notes: string[]): Promise<Registration> {
    const profile = await this.profile(this.#store.uploads, baseline);
    const unfair = unfairBaselineNotes(profile, this.#settingsFor(baseline).fairness);
    return { baseline, notes: [...notes, ...unfair] };
  }

  /** Profiled first, so that a baseline which cannot be used never comes into force. */
  async #activate(stored: Omit<Baseline, "registered_at" | "format">, now: number): Promise<Baseline> {
    const { uploads } = this.#store;
    const [latest] = await listBaselines(uploads, stored.model);
    const baseline = {
      ...stored,
      format: BASELINE_FORMAT,
      registered_at: Math.max(now, (latest?.registered_at ?? 0) + 1),
    };
    await this.profile(uploads, baseline);
    await saveBaseline(uploads, baseline);
    return baseline;
  }

  async #copy(table: Table, content: string): Promise<void> {
    const { files, uploads } = this.#store;
    const reader = await files.connect();
    try {
      await copyRows(reader, table, uploads, content);
    } finally {
      await files.disconnect(reader);
    }
  }
}
