import { accepted, authorization, callApi } from "../../alerting/channels/api.js";
import { below } from "../../alerting/channels/http.js";
import { DeliveryError } from "../../alerting/delivery.js";
import type { ArgoWorkflowsConfig } from "../../config/action-targets.js";
import { isRecord } from "../../config/shape.js";
import { requestText } from "./parameters.js";
import type { Target } from "./target.js";

const HINTS = {
  400: "check that the template is valid, and takes the parameters action_id and request",
  401: "check the token",
  403: "the token must be able to get the template, and to create and get workflows",
  404: "check the namespace and the template's name",
};

export function argoWorkflowsTarget(config: ArgoWorkflowsConfig): Target {
  const workflows = below(config.url, `api/v1/workflows/${encodeURIComponent(config.namespace)}`);
  return {
    name: "Argo Workflows",
    async send({ action, payload }, signal) {
      const name = `driftwarden-${action.id}`;
      const headers = authorization(config);
      const find = (): ReturnType<typeof callApi> =>
        callApi("GET", below(workflows, name), { headers, signal });
      // Asked first, since a workflow that has been archived and deleted no longer holds its name.
      let answer = await find();
      if (answer.status === 404) {
        const body = {
          resourceKind: config.cluster_scope ? "ClusterWorkflowTemplate" : "WorkflowTemplate",
          resourceName: config.template,
          submitOptions: { name, parameters: [`action_id=${action.id}`, `request=${requestText(payload)}`] },
        };
        answer = await callApi("POST", below(workflows, "submit"), { headers, body, signal });
        if (answer.status === 409) answer = await find();
      }
      const { metadata } = accepted(answer, HINTS);
      if (!isRecord(metadata) || metadata.name !== name)
        throw new DeliveryError("the answer was not Argo's", { permanent: true });
      return `workflow ${name}`;
    },
  };
}
