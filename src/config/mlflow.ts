import { z } from "zod";
import { SECOND } from "../common/time.js";
import { baseUrl, isWholeLogin, login, PARTIAL_LOGIN } from "./action-targets.js";
import { duration, filePath } from "./values.js";

export const MODEL_URI_FORMS = "Write models:/NAME@ALIAS or models:/NAME/STAGE.";

/** The custom metric that is 1 in an event which does not fit its version's signature, and 0 in one that does. */
export const SIGNATURE_METRIC = "signature_mismatch";

export type ModelUri = { name: string } & ({ alias: string } | { stage: string });

export function parseModelUri(uri: string): ModelUri | undefined {
  const [, name, alias, stage] = /^models:\/([^/]+)(?:@([\w-]+)|\/(production|staging))$/i.exec(uri) ?? [];
  if (name === undefined) return undefined;
  return alias === undefined ? { name, stage: String(stage).toLowerCase() } : { name, alias };
}

export const mlflowSchema = z
  .strictObject({
    url: baseUrl.describe("The tracking server's base URL."),
    model: z
      .string()
      .refine((uri) => parseModelUri(uri) !== undefined, `is not an alias or a stage. ${MODEL_URI_FORMS}`)
      .describe("What to follow: `models:/NAME@ALIAS` or `models:/NAME/STAGE`."),
    ...login,
    poll: duration
      .refine((every) => every >= SECOND, "is too short. Use at least 1s.")
      .prefault("1m")
      .describe("How often the registry is asked."),
    webhook_secret: z.string().min(1).optional().describe("The secret of the registry's webhook."),
    baseline_artifact: z
      .string()
      .min(1)
      .optional()
      .describe("The training file's path among a run's artifacts. Default: `baseline.*`, or the data set."),
    data_sets: z
      .array(filePath)
      .default([])
      .describe("Folders and S3 prefixes from which a run's data set may be read."),
    log_metrics: z.boolean().default(false).describe("Whether production's metrics are logged to a run."),
  })
  .refine(isWholeLogin, PARTIAL_LOGIN);

export type FollowConfig = z.output<typeof mlflowSchema>;
