import { z } from "zod";
import { webUrl } from "./alerting.js";
import { headers } from "./channels.js";
import { kubernetesSchema } from "./kubernetes.js";
import { duration, filePath, webhookSecret } from "./values.js";

export const baseUrl = webUrl.refine(
  (url) => !/^\w+:\/\/[^/]*@/.test(url),
  "holds a login. Give that in the keys beside it.",
);

const token = z
  .string()
  .trim()
  .regex(/^[!-~]+$/, "is not a token. Use one line of ASCII without spaces.");

export const login = {
  username: z.string().min(1).optional().describe("The login, if the server needs one."),
  password: z.string().min(1).optional().describe("Its password."),
  token: token.optional().describe("A bearer token, in place of a username and password."),
  token_file: filePath.optional().describe("A file that holds such a token. It is read for each attempt."),
};

export type Login = z.output<z.ZodObject<typeof login>>;

export const isWholeLogin = ({ username, password, token, token_file }: Login): boolean =>
  (username === undefined) === (password === undefined) &&
  [username, token, token_file].filter((each) => each !== undefined).length <= 1;

export const PARTIAL_LOGIN =
  "needs a username with a password, or a token, or a token_file, or none of them.";

const webhook = z.strictObject({
  url: webUrl.describe("Where requests are posted."),
  secret: webhookSecret.optional(),
  headers,
});

const plugin = z.strictObject({
  name: z.string().min(1).describe("An action that one of the `plugins` exports."),
  options: z.record(z.string(), z.unknown()).default({}).describe("Handed to the plugin as they are."),
});

const mlflow = z
  .strictObject({
    url: baseUrl.describe("The tracking server's base URL."),
    name: z.string().min(1).optional().describe("The registered model. Default: this model's name."),
    unity_catalog: z.boolean().default(false).describe("Whether the registry is Databricks' Unity Catalog."),
    stages: z
      .boolean()
      .default(false)
      .describe("Whether to move versions between stages, in place of aliases."),
    ...login,
  })
  .refine(isWholeLogin, PARTIAL_LOGIN)
  .refine(({ unity_catalog, stages }) => !(unity_catalog && stages), {
    path: ["stages"],
    message: "cannot be used in Unity Catalog, which has only aliases.",
  })
  .refine(({ unity_catalog, name = "" }) => !unity_catalog || /^[^.]+\.[^.]+\.[^.]+$/.test(name), {
    path: ["name"],
    message: "must be catalog.schema.model in Unity Catalog.",
  });

const airflow = z
  .strictObject({
    type: z.literal("airflow"),
    url: baseUrl.describe("The web or API server's base URL."),
    dag: z.string().min(1).describe("The DAG's id."),
    version: z.literal([2, 3]).default(3).describe("Airflow's major version."),
    ...login,
  })
  .refine(isWholeLogin, PARTIAL_LOGIN);

const argoWorkflows = z
  .strictObject({
    type: z.literal("argo_workflows"),
    url: baseUrl.describe("The Argo Server's base URL."),
    namespace: z.string().min(1).describe("Where the workflow runs."),
    template: z.string().min(1).describe("The WorkflowTemplate's name."),
    cluster_scope: z.boolean().default(false).describe("Whether it is a ClusterWorkflowTemplate."),
    ...login,
  })
  .refine(isWholeLogin, PARTIAL_LOGIN);

const kubeflow = z
  .strictObject({
    type: z.literal("kubeflow"),
    url: baseUrl.describe("The Pipelines API's base URL, before `/apis`."),
    experiment_id: z.string().min(1).describe("The experiment that holds the runs."),
    pipeline_id: z.string().min(1).describe("The pipeline's id."),
    pipeline_version_id: z.string().min(1).optional().describe("Default: its latest version."),
    ...login,
  })
  .refine(isWholeLogin, PARTIAL_LOGIN);

const prefect = z
  .strictObject({
    type: z.literal("prefect"),
    url: baseUrl.describe("The API's URL, as in `PREFECT_API_URL`."),
    deployment: z
      .string()
      .regex(/^[^/]+\/[^/]+$/, "is not a deployment. Write flow/deployment.")
      .describe("As flow/deployment."),
    ...login,
  })
  .refine(isWholeLogin, PARTIAL_LOGIN);

const github = {
  repository: z
    .string()
    .regex(/^[\w-]+\/[\w.-]+$/, "is not a repository. Write owner/name.")
    .describe("As owner/name."),
  token: token.describe("A token that may start the workflow."),
  url: baseUrl.default("https://api.github.com").describe("The REST API's base URL."),
};

const workflowDispatch = z.strictObject({
  type: z.literal("github_workflow"),
  ...github,
  workflow: z.string().min(1).describe("The workflow's file name, such as retrain.yml."),
  ref: z.string().min(1).default("main").describe("The branch or tag to run it on."),
});

const repositoryDispatch = z.strictObject({
  type: z.literal("github_dispatch"),
  ...github,
  event_type: z.string().min(1).max(100).default("retrain").describe("The type that workflows listen for."),
});

const retrain = z.discriminatedUnion("type", [
  webhook.extend({ type: z.literal("webhook") }),
  airflow,
  argoWorkflows,
  kubeflow,
  prefect,
  workflowDispatch,
  repositoryDispatch,
  plugin.extend({ type: z.literal("plugin") }),
]);

/** The keys of `responder` that say where actions are carried out. */
export const actionTargets = {
  webhook: webhook.optional().describe("Told of each move of traffic."),
  mlflow: mlflow.optional().describe("A model registry whose aliases follow each move of traffic."),
  kubernetes: kubernetesSchema.optional().describe("An object in a cluster whose traffic follows the route."),
  plugin: plugin.optional().describe("Your own action, called on each move of traffic."),
  retrain: retrain.optional().describe("How retraining is started."),
  dispatch_timeout: duration
    .prefault("15m")
    .describe("How long a target is retried before the action fails."),
};

export type WebhookConfig = z.output<typeof webhook>;
export type PluginConfig = z.output<typeof plugin>;
export type MlflowConfig = z.output<typeof mlflow>;
export type AirflowConfig = z.output<typeof airflow>;
export type ArgoWorkflowsConfig = z.output<typeof argoWorkflows>;
export type KubeflowConfig = z.output<typeof kubeflow>;
export type PrefectConfig = z.output<typeof prefect>;
export type GithubConfig = z.output<typeof workflowDispatch | typeof repositoryDispatch>;
export type RetrainConfig = z.output<typeof retrain>;
