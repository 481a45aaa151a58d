import { z } from "zod";
import { below } from "../../alerting/channels/http.js";
import { DeliveryError } from "../../alerting/delivery.js";
import { quoted, truncate } from "../../common/text.js";
import type { MlflowConfig } from "../../config/action-targets.js";
import { accepted, authorization, callApi } from "./api.js";

const LONGEST_TAG = 5000;

const modelAnswer = z.object({
  registered_model: z.object({
    aliases: z.array(z.object({ alias: z.string(), version: z.string() })).default([]),
    tags: z.array(z.object({ key: z.string(), value: z.string().default("") })).default([]),
  }),
});

export interface RegisteredModel {
  /** Versions, by alias. */
  aliases: Map<string, string>;
  tags: Map<string, string>;
}

/** One registered model, for the length of one attempt. Every write can be repeated. */
export class Registry {
  constructor(
    private readonly config: MlflowConfig,
    private readonly name: string,
    private readonly signal: AbortSignal,
  ) {}

  async read(): Promise<RegisteredModel> {
    const answer = modelAnswer.safeParse(await this.#call("GET", "registered-models/get"));
    if (!answer.success) throw new DeliveryError("the answer was not MLflow's", { permanent: true });
    const { aliases, tags } = answer.data.registered_model;
    return {
      aliases: new Map(aliases.map(({ alias, version }) => [alias, version])),
      tags: new Map(tags.map(({ key, value }) => [key, value])),
    };
  }

  async setAlias(alias: string, version: string): Promise<void> {
    await this.#call("POST", "registered-models/alias", { alias, version });
  }

  /** Leaves an alias that has gone to another version. */
  async dropAlias(alias: string, version: string): Promise<void> {
    if ((await this.read()).aliases.get(alias) === version)
      await this.#call("DELETE", "registered-models/alias", { alias });
  }

  async tagVersion(version: string, key: string, text: string): Promise<void> {
    await this.#call("POST", "model-versions/set-tag", { version, key, value: truncate(text, LONGEST_TAG) });
  }

  async setTag(key: string, value: string): Promise<void> {
    await this.#call("POST", "registered-models/set-tag", { key, value });
  }

  async dropTag(key: string): Promise<void> {
    if ((await this.read()).tags.has(key))
      await this.#call("DELETE", "registered-models/delete-tag", { key });
  }

  async #call(
    method: "GET" | "POST" | "DELETE",
    path: string,
    fields: Record<string, string> = {},
  ): Promise<unknown> {
    const { config, name, signal } = this;
    const url = new URL(below(config.url, `api/2.0/mlflow/${path}`));
    if (method === "GET") url.searchParams.set("name", name);
    const body = method === "GET" ? {} : { body: { name, ...fields } };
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
