import { z } from "zod";
import { actionTargets } from "./action-targets.js";
import { webUrl } from "./alerting.js";
import { duration } from "./values.js";

const DIAGNOSES = [
  "upstream_data",
  "population_drift",
  "concept_drift",
  "bad_release",
  "serving",
  "fairness",
  "unknown",
] as const;

export type Diagnosis = (typeof DIAGNOSES)[number];

const mode = z.enum(["off", "suggest", "auto"]);

const action = (cooldown: string) =>
  z
    .strictObject({
      mode: mode.optional().describe("Overrides the responder's mode for this action."),
      cooldown: duration.prefault(cooldown).describe("The least time between two of these."),
    })
    .prefault({});

const remedy = z.enum(["fallback", "rollback", "retrain", "none"]).optional();

export const responderSchema = z.strictObject({
  mode: mode.default("suggest").describe("Whether actions are left out, only proposed, or taken."),
  actions: z
    .strictObject({
      fallback: action("0s"),
      restore: action("0s"),
      rollback: action("1h"),
      retrain: action("24h"),
      promote: action("0s"),
    })
    .prefault({}),
  policy: z
    .strictObject(
      Object.fromEntries(DIAGNOSES.map((each) => [each, remedy])) as Record<Diagnosis, typeof remedy>,
    )
    .default({})
    .describe("The action for a diagnosis, in place of the default."),
  fallback_version: z.string().min(1).optional().describe("The model version to fall back to."),
  probe: z
    .strictObject({
      after: duration.prefault("10m").describe("How long a fallback takes all of the traffic."),
      weight: z.number().min(0).max(0.5).default(0.05).describe("The share that then tests the primary."),
    })
    .prefault({}),
  upstream: z
    .record(z.string(), webUrl)
    .default({})
    .describe("Health URLs of what feeds the model, by name. Anything but 2xx is a broken feed."),
  approval_expires: duration.prefault("4h").describe("How long a proposal waits for a person."),
  daily_cap: z.int().min(0).default(6).describe("The most automatic actions in 24 hours, restores aside."),
  min_rows: z.int().min(1).default(50).describe("No automatic action rests on a window with fewer rows."),
  verify_after: duration.optional().describe("When an action is checked. Default: two windows."),
  retrain_after: duration
    .optional()
    .describe(
      "Drift that lasts this long retrains, even if it is harmless. Unset, harmful drift does after two windows.",
    ),
  retrain_every: duration
    .optional()
    .describe("Also retrain once this long has passed since the last retrain."),
  retrain_after_labels: z
    .int()
    .min(1)
    .optional()
    .describe("Also retrain once this many new labels have arrived."),
  retrain_backoff: duration
    .prefault("90d")
    .describe("How long loss or drift asks for no retrain after one that did not pay."),
  retrain_timeout: duration.prefault("12h").describe("How long the pipeline has to report back."),
  training_window: duration.prefault("7d").describe("How much recent traffic a retrain is offered."),
  ...actionTargets,
});

export type ResponderConfig = z.output<typeof responderSchema>;
