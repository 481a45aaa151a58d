import { own } from "../common/collections.js";
import { digest } from "../common/digest.js";
import { InputError } from "../common/errors.js";
import { type ColumnRoles, DEFAULT_MODEL, type ModelConfig } from "../config/model.js";
import type { Config } from "../config/schema.js";
import { readTable } from "../ingest/files/read.js";
import {
  type Baseline,
  baselineTable,
  copyRows,
  listBaselines,
  loadProfile,
  saveBaseline,
  saveProfile,
} from "../store/baselines.js";
import type { Database } from "../store/database.js";
import { profileTable } from "../store/profiling.js";
import type { Store } from "../store/store.js";
import type { Table } from "../store/table.js";
import { SUMMARY_FORMAT } from "../store/windows.js";
import type { Profile } from "../summary/profile.js";
import { assertUsableBaseline, unknownRoles } from "../summary/roles.js";

export function settingsOf(config: Config, model: string): ModelConfig {
  return own(config.models, model) ?? DEFAULT_MODEL;
}

/** A version's own latest baseline, or else the model's. `baselines` are one model's, newest first. */
export function baselineFor(baselines: readonly Baseline[], version: string): Baseline | undefined {
  return baselines.find((each) => each.version === version) ?? baselines.find((each) => each.version === "");
}

export interface BaselineFile extends Pick<Baseline, "model" | "version" | "origin" | "roles"> {
  path: string;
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

  constructor(store: Store, config: Config) {
    this.#store = store;
    this.#config = config;
  }

  /** A configured file is registered again only when it changes, so it does not displace a later upload. */
  async register({ path, name, ...identity }: BaselineFile, now: number): Promise<Registration> {
    const { files, uploads } = this.#store;
    const { model, version, origin } = identity;
    const { read } = settingsOf(this.#config, model);
    const roles = this.#rolesOf(identity);
    const timeColumns = roles.timestamp === undefined ? [] : [roles.timestamp];
    const table = await readTable(files, path, { ...read, name, timeColumns });
    try {
      const header = [...table.fields.keys()];
      assertUsableBaseline(table.name, table.rows, header, roles);
      const slips = unknownRoles(header, { ...DEFAULT_MODEL.columns, ...identity.roles });
      if (slips.length > 0) throw new InputError(slips.join("\n"));
      const notes = [...table.notes, ...unknownRoles(header, roles)];

      const sha256 = await table.sha256();
      const content = digest(sha256, read, timeColumns);
      const known = (await listBaselines(uploads, model)).filter((each) => each.version === version);
      const configured = known.find((each) => each.origin === "config");
      if (origin === "config" && configured?.content === content) return { baseline: configured, notes };

      await this.#copy(table, content);
      const registered_at = Math.max(now, (known[0]?.registered_at ?? 0) + 1);
      const baseline = {
        ...identity,
        registered_at,
        content,
        source: table.name,
        rows: table.rows,
        sha256,
        header,
      };
      await this.profile(uploads, baseline);
      await saveBaseline(uploads, baseline);
      return { baseline, notes };
    } finally {
      await table.drop();
    }
  }

  async profile(database: Database, baseline: Baseline): Promise<Profile> {
    const roles = this.#rolesOf(baseline);
    const slot = JSON.stringify([baseline.model, baseline.version]);
    const key = digest(SUMMARY_FORMAT, baseline.content, roles);
    const held = this.#profiles.get(slot);
    if (held?.key === key) return held.profile;
    let profile = await loadProfile(database, key);
    if (!profile) {
      profile = await profileTable(database, baselineTable(baseline), roles);
      await saveProfile(database, key, profile);
    }
    this.#profiles.set(slot, { key, profile });
    return profile;
  }

  #rolesOf({ model, roles }: Pick<Baseline, "model" | "roles">): ColumnRoles {
    return { ...settingsOf(this.#config, model).columns, ...roles };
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
