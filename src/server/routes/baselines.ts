import { createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { describeRegistration } from "../../audit/baselines.js";
import { settingsOf } from "../../baselines/baselines.js";
import { InputError } from "../../common/errors.js";
import { iso } from "../../common/time.js";
import { privacyFaults } from "../../config/checks.js";
import { columnsSchema } from "../../config/model.js";
import { LIMITS } from "../../ingest/limits.js";
import { type Baseline, listBaselines } from "../../store/repos/baselines.js";
import { actorOf, by } from "../actor.js";
import { bodyChunks } from "../body.js";
import { time } from "../fields.js";
import { type Route, route } from "../route.js";

export function publicBaseline({
  version,
  source,
  rows,
  sha256,
  header,
  origin,
  registered_at,
}: Baseline): object {
  const name = basename(source);
  return {
    version: version || null,
    source: name,
    rows,
    sha256,
    columns: header,
    origin,
    registered_at: iso(registered_at),
  };
}

const name = z.string().max(LIMITS.nameLength);
const list = z.string().transform((names) => names.split(","));

/** The config's `columns`, with `version_column` for `version` and lists separated by commas. */
const roles = Object.fromEntries(
  Object.entries(columnsSchema.shape).map(([role, schema]) => [
    role === "version" ? "version_column" : role,
    (schema instanceof z.ZodDefault ? list : name).optional().describe(schema.description ?? ""),
  ]),
);

const uploadQuery = z.strictObject({
  ...roles,
  by,
  version: name.default("").describe("The model version that the baseline is for; by default, all."),
  name: name.default("upload").describe("What to call the file."),
});

const periodBody = z
  .strictObject({ from: time, to: time, version: uploadQuery.shape.version, by })
  .refine(({ from, to }) => from < to, "`from` must be before `to`");

export const baselineRoutes: Route[] = [
  route(
    {
      method: "post",
      path: "/v1/models/:model/baseline",
      summary: "Take a period of production as a baseline",
      scope: "admin",
      body: periodBody,
    },
    async ({ param, body: { from, to, version }, baselines, audit, now }) => {
      const span = { start: from, end: to };
      const { baseline, notes } = await baselines.registerPeriod(param("model"), version, span, now);
      await audit.save([], describeRegistration(baseline));
      return { model: baseline.model, ...publicBaseline(baseline), notes };
    },
  ),
  route(
    {
      method: "put",
      path: "/v1/models/:model/baseline",
      summary: "Register a file as a baseline",
      scope: "admin",
      query: uploadQuery,
      documentation: { takes: { "application/octet-stream": null } },
    },
    async (call) => {
      const { request, param, baselines, config, caller, audit, now } = call;
      const { version, name: fileName, by: sender, ...given } = call.query;
      const model = param("model");
      if (model.length > LIMITS.nameLength) {
        throw new InputError(`The model's name is longer than the limit of ${LIMITS.nameLength} characters.`);
      }
      const pairs = Object.entries(given).map(([role, names]) => [role.replace("_column", ""), names]);
      const [fault] = privacyFaults(settingsOf(config, model).privacy, Object.fromEntries(pairs));
      if (fault) throw new InputError(fault.message);
      const folder = await mkdtemp(join(tmpdir(), "driftwarden-upload-"));
      try {
        const path = join(folder, "baseline");
        await pipeline(bodyChunks(request, LIMITS.baselineBytes), createWriteStream(path));
        const file = {
          model,
          version,
          path,
          name: fileName,
          origin: "api",
          roles: Object.fromEntries(pairs),
        } as const;
        const { baseline, notes } = await baselines.register(file, now);
        const actor = actorOf({ caller, body: { by: sender } });
        await audit.save([], { actor, ...describeRegistration(baseline) });
        return { model, ...publicBaseline(baseline), notes };
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/baselines",
      summary: "Every registration, newest first",
      scope: "read",
    },
    async ({ store, param }) => ({
      baselines: (await listBaselines(store.queries, param("model"))).map(publicBaseline),
    }),
  ),
];
