import { z } from "zod";
import { filePath } from "./values.js";

export const VERSION_MARK = "{version}";

const objectName = z
  .string()
  .regex(/^[a-z\d]([a-z\d.-]{0,251}[a-z\d])?$/, "may hold only lower-case letters, digits, dots and dashes.");

export const kubernetesSchema = z
  .strictObject({
    kind: z
      .enum(["HTTPRoute", "VirtualService", "InferenceService", "Deployment"])
      .describe("The object's kind."),
    name: objectName.describe("Its name."),
    namespace: objectName.describe("Its namespace."),
    pattern: z
      .string()
      .refine((text) => text.split(VERSION_MARK).length === 2, `must hold ${VERSION_MARK} once.`)
      .default(VERSION_MARK)
      .describe("What the object calls a version: a backend, subset, host, storage URI or label value."),
    versions: z
      .record(z.string(), z.string().min(1))
      .refine(
        (versions) => new Set(Object.values(versions)).size === Object.keys(versions).length,
        "gives two versions the same name.",
      )
      .default({})
      .describe("The same, by version, for those that do not follow the pattern."),
    label: z
      .string()
      .min(1)
      .default("app.kubernetes.io/version")
      .describe("For a Deployment, the label of its pods that names the version."),
    kubeconfig: filePath.optional().describe("How to reach the cluster. Default: the pod's service account."),
    context: z.string().min(1).optional().describe("A context of that file. Default: its current one."),
  })
  .refine(({ kubeconfig, context }) => context === undefined || kubeconfig !== undefined, {
    path: ["context"],
    message: "needs a kubeconfig.",
  });

export type KubernetesConfig = z.output<typeof kubernetesSchema>;
