import type { RetrainConfig } from "../../config/action-targets.js";
import type { Config } from "../../config/schema.js";
import type { Plugins } from "../../plugins/load.js";
import { airflowTarget } from "./airflow.js";
import { argoWorkflowsTarget } from "./argo-workflows.js";
import { githubTarget } from "./github.js";
import { kubeflowTarget } from "./kubeflow.js";
import { kubernetesTarget } from "./kubernetes/target.js";
import { mlflowTarget } from "./mlflow.js";
import { pluginTarget } from "./plugin.js";
import { prefectTarget } from "./prefect.js";
import type { Target } from "./target.js";
import { webhookTarget } from "./webhook.js";

export interface ModelTargets {
  /** For fallbacks, restores, rollbacks and promotions. */
  moves: Target[];
  retrain: Target[];
}

function retrainTarget(config: RetrainConfig, plugins: Plugins): Target {
  switch (config.type) {
    case "webhook":
      return webhookTarget(config);
    case "airflow":
      return airflowTarget(config);
    case "argo_workflows":
      return argoWorkflowsTarget(config);
    case "kubeflow":
      return kubeflowTarget(config);
    case "prefect":
      return prefectTarget(config);
    case "github_workflow":
    case "github_dispatch":
      return githubTarget(config);
    case "plugin":
      return pluginTarget(config, plugins);
  }
}

/** Each configured model's targets. Throws an InputError for an action that no plugin has. */
export function openTargets({ models }: Config, plugins: Plugins): Map<string, ModelTargets> {
  return new Map(
    Object.entries(models).map(([model, { responder }]) => {
      const { webhook, mlflow, kubernetes, plugin, retrain } = responder;
      const moves = [
        webhook && webhookTarget(webhook),
        mlflow && mlflowTarget(mlflow, model),
        kubernetes && kubernetesTarget(kubernetes, model),
        plugin && pluginTarget(plugin, plugins),
      ].filter((target) => target !== undefined);
      return [model, { moves, retrain: retrain ? [retrainTarget(retrain, plugins)] : [] }];
    }),
  );
}
