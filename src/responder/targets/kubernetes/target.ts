import { DeliveryError } from "../../../alerting/delivery.js";
import { InputError } from "../../../common/errors.js";
import type { KubernetesConfig } from "../../../config/kubernetes.js";
import type { Target } from "../target.js";
import { inferenceService } from "./inference-service.js";
import { type Kind, unfit } from "./kind.js";
import { namesOf } from "./names.js";
import { type Goal, plan } from "./plan.js";
import { deploymentRevisions } from "./revisions.js";
import { describeSplit, type Split } from "./split.js";
import { httpRoute, virtualService } from "./weighted-routes.js";

/** A controller that writes the status conflicts too, so a few conflicts in a row are ordinary. */
const READS_PER_ATTEMPT = 5;

function kindOf(config: KubernetesConfig): Kind {
  const names = namesOf(config);
  switch (config.kind) {
    case "HTTPRoute":
      return httpRoute(names);
    case "VirtualService":
      return virtualService(names);
    case "InferenceService":
      return inferenceService(names);
    case "Deployment":
      return deploymentRevisions(names, config.label);
  }
}

/** Each patch holds only for the object that it was planned on. After a conflict, all is decided again. */
async function moveTowards(goal: Goal, config: KubernetesConfig, signal: AbortSignal): Promise<Split> {
  const { Cluster } = await import("./client.js");
  const [cluster, kind] = [new Cluster(config, signal), kindOf(config)];
  for (let reads = 0; reads < READS_PER_ATTEMPT; reads++) {
    const object = await cluster.get(kind.resource);
    const { operations, split } = await plan(kind, object, goal, (...query) => cluster.list(...query));
    if (operations.length === 0 || (await cluster.patch(kind.resource, object, operations))) return split;
  }
  throw new DeliveryError("it keeps being changed by someone else");
}

export function kubernetesTarget(config: KubernetesConfig, model: string): Target {
  if (config.kubeconfig === undefined && !process.env.KUBERNETES_SERVICE_HOST)
    throw new InputError(`models.${model}.responder.kubernetes needs a kubeconfig, since this is not a pod.`);
  return {
    name: `${config.kind} ${config.namespace}/${config.name}`,
    async send({ action, deployment, route }, signal) {
      const [main] = route.versions;
      if (!main)
        throw unfit(route.mode === "fallback" ? "no fallback_version is set" : "no champion is known");
      const split = await moveTowards({ route, deployment, action }, config, signal);
      if (split[0]?.version !== main.version) throw new DeliveryError("the version is still being loaded");
      return describeSplit(split);
    },
    async followRoute(route, deployment, signal) {
      if (route.versions.length > 0) await moveTowards({ route, deployment }, config, signal);
    },
  };
}
