import { z } from "zod";
import { accepted, authorization, callApi } from "../../alerting/channels/api.js";
import { below } from "../../alerting/channels/http.js";
import { DeliveryError } from "../../alerting/delivery.js";
import type { KubeflowConfig } from "../../config/action-targets.js";
import { requestText } from "./parameters.js";
import type { Target } from "./target.js";

const HINTS = {
  400: "check that the pipeline takes the string parameters action_id and request",
  401: "check the token",
  403: "the token must be able to list and create runs in the experiment's namespace",
  404: "check the experiment's and the pipeline's ids",
};

const run = z.object({ run_id: z.string(), display_name: z.string() });
/** An empty list is left out. */
const runList = z.object({ runs: z.array(run).default([]) });

function read<Shape extends z.ZodType>(shape: Shape, body: unknown): z.output<Shape> {
  const answer = shape.safeParse(body);
  if (!answer.success) throw new DeliveryError("the answer was not Kubeflow's", { permanent: true });
  return answer.data;
}

export function kubeflowTarget(config: KubeflowConfig): Target {
  const { experiment_id, pipeline_id, pipeline_version_id } = config;
  const runs = below(config.url, "apis/v2beta1/runs");
  return {
    name: "Kubeflow Pipelines",
    async send({ action, payload }, signal) {
      const display_name = `driftwarden-${action.id}`;
      const headers = authorization(config);
      // The server picks a run's id, so an earlier attempt's can be found only by its name.
      const search = new URL(runs);
      const predicates = [{ key: "display_name", operation: "EQUALS", string_value: display_name }];
      search.searchParams.set("experiment_id", experiment_id);
      search.searchParams.set("filter", JSON.stringify({ predicates }));
      const listed = read(runList, accepted(await callApi("GET", search.href, { headers, signal }), HINTS));
      const earlier = listed.runs.find((each) => each.display_name === display_name);
      if (earlier) return `run ${earlier.run_id}`;
      const body = {
        display_name,
        experiment_id,
        pipeline_version_reference: { pipeline_id, pipeline_version_id },
        runtime_config: { parameters: { action_id: action.id, request: requestText(payload) } },
      };
      return `run ${read(run, accepted(await callApi("POST", runs, { headers, body, signal }), HINTS)).run_id}`;
    },
  };
}
