import { z } from "zod";
import { accepted, authorization, callApi } from "../../alerting/channels/api.js";
import { below } from "../../alerting/channels/http.js";
import { DeliveryError } from "../../alerting/delivery.js";
import { quoted, truncate } from "../../common/text.js";
import type { MlflowConfig } from "../../config/action-targets.js";

/** Unity Catalog has routes of its own, shorter tags, and no dots or dashes in a tag's key. */
const DIALECTS = {
  mlflow: { prefix: "api/2.0/mlflow", longestTag: 5000, spell: (name: string): string => name },
  unity: {
    prefix: "api/2.0/mlflow/unity-catalog",
    longestTag: 256,
    spell: (name: string): string => name.replace(/[.-]/g, "_"),
  },
};

/** The stages that stand for aliases. A version that leaves Production is archived by the move itself. */
const STAGES: Record<string, string | undefined> = {
  champion: "Production",
  challenger: "Staging",
  "rolled-back": "Archived",
};

interface Lookup {
  get(name: string): string | undefined;
}

const modelAnswer = z.object({
  registered_model: z.object({
    aliases: z.array(z.object({ alias: z.string(), version: z.string() })).default([]),
    latest_versions: z.array(z.object({ version: z.string(), current_stage: z.string() })).default([]),
    tags: z.array(z.object({ key: z.string(), value: z.string().default("") })).default([]),
  }),
});

export interface RegisteredModel {
  /** Versions, by alias. */
  aliases: Lookup;
  tags: Lookup;
}

/** One registered model, for the length of one attempt. Every write can be repeated. */
export class Registry {
  constructor(
    private readonly config: MlflowConfig,
    private readonly name: string,
    private readonly signal: AbortSignal,
  ) {}

  get #dialect(): (typeof DIALECTS)["mlflow"] {
    return DIALECTS[this.config.unity_catalog ? "unity" : "mlflow"];
  }

  get championName(): string {
    return this.config.stages ? "the stage Production" : "the alias champion";
  }

  async read(): Promise<RegisteredModel> {
    const answer = modelAnswer.safeParse(await this.#call("GET", "registered-models/get"));
    if (!answer.success) throw new DeliveryError("the answer was not MLflow's", { permanent: true });
    const { aliases, latest_versions, tags } = answer.data.registered_model;
    const { spell } = this.#dialect;
    const holder = (name: string): { version: string } | undefined =>
      this.config.stages
        ? latest_versions.find(({ current_stage }) => current_stage === STAGES[name])
        : aliases.find(({ alias }) => alias === spell(name));
    return {
      aliases: { get: (name) => holder(name)?.version },
      tags: { get: (name) => tags.find(({ key }) => key === spell(name))?.value },
    };
  }

  async setAlias(alias: string, version: string): Promise<void> {
    const stage = STAGES[alias];
    if (!this.config.stages) await this.#call("POST", "registered-models/alias", { alias, version });
    // A version has one stage, so any other would take it out of Production.
    else if (stage && (alias === "champion" || (await this.read()).aliases.get("champion") !== version))
      await this.#transition(version, stage);
  }

  /** Leaves an alias that has gone to another version. */
  async dropAlias(alias: string, version: string): Promise<void> {
    if ((await this.read()).aliases.get(alias) !== version) return;
    if (this.config.stages) await this.#transition(version, "None");
    else await this.#call("DELETE", "registered-models/alias", { alias });
  }

  async #transition(version: string, stage: string): Promise<void> {
    // A stage resolves to its highest version, so an older one holds it only when the others have left.
    const archive_existing_versions = stage === "Production" || stage === "Staging";
    await this.#call("POST", "model-versions/transition-stage", {
      version,
      stage,
      archive_existing_versions,
    });
  }

  async tagVersion(version: string, key: string, text: string): Promise<void> {
    const value = truncate(text, this.#dialect.longestTag);
    await this.#call("POST", "model-versions/set-tag", { version, key, value });
  }

  async setTag(key: string, value: string): Promise<void> {
    await this.#call("POST", "registered-models/set-tag", { key, value });
  }

  async dropTag(key: string): Promise<void> {
    if ((await this.read()).tags.get(key) !== undefined)
      await this.#call("DELETE", "registered-models/delete-tag", { key });
  }

  async #call(
    method: "GET" | "POST" | "DELETE",
    path: string,
    fields: { alias?: string; key?: string; version?: string; [other: string]: unknown } = {},
  ): Promise<unknown> {
    const { config, name, signal } = this;
    const { prefix, spell } = this.#dialect;
    const { alias, key } = fields;
    const spelled = { ...fields, ...(alias && { alias: spell(alias) }), ...(key && { key: spell(key) }) };
    const url = new URL(below(config.url, `${prefix}/${path}`));
    if (method === "GET") url.searchParams.set("name", name);
    const body = method === "GET" ? {} : { body: { name, ...spelled } };
    const answer = await callApi(method, url.href, { headers: authorization(config), signal, ...body });
    const version = fields.version === undefined ? "" : `version ${quoted(fields.version)} of `;
    const absent = `the registry has no ${version}model ${quoted(name)}`;
    return accepted(answer, {
      400: version && absent,
      401: "check the login",
      403: "check the login's permissions, and the server's --allowed-hosts",
      404: absent,
    });
  }
}
