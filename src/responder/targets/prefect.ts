import { accepted, authorization, callApi } from "../../alerting/channels/api.js";
import { below } from "../../alerting/channels/http.js";
import { DeliveryError } from "../../alerting/delivery.js";
import type { PrefectConfig } from "../../config/action-targets.js";
import { fitted } from "./parameters.js";
import type { Target } from "./target.js";

const HINTS = {
  401: "check the login",
  404: "check the deployment's name, and that the url is the API's",
  409: "the flow must take the parameters action_id and request, and need no other",
};

function idIn({ id }: Record<string, unknown>): string {
  if (typeof id === "string" && /^[\w-]+$/.test(id)) return id;
  throw new DeliveryError("the answer was not Prefect's", { permanent: true });
}

export function prefectTarget(config: PrefectConfig): Target {
  const byName = `deployments/name/${config.deployment.split("/").map(encodeURIComponent).join("/")}`;
  return {
    name: "Prefect",
    async send({ action, payload }, signal) {
      const headers = authorization(config);
      const deployment = idIn(
        accepted(await callApi("GET", below(config.url, byName), { headers, signal }), HINTS),
      );
      const name = `driftwarden-${action.id}`;
      const body = {
        name,
        idempotency_key: name,
        parameters: { action_id: action.id, request: fitted(payload) },
      };
      const url = below(config.url, `deployments/${deployment}/create_flow_run`);
      return `flow run ${idIn(accepted(await callApi("POST", url, { headers, body, signal }), HINTS))}`;
    },
  };
}
