import { expect, test } from "vitest";
import { startReceiver } from "../../support/receiver.js";
import { actionOf, json, send, targetOf } from "./support.js";

const retrain = actionOf("retrain", null, null, { id: "a1" });
const payload = { id: "a1", features: ["{{workflow.name}}", "{{{=1+1}}}", "a=b,c"] };

/** `route` gives a status and a body. The first answer to a POST is lost. */
async function startApi(route) {
  let lost = false;
  return startReceiver((request, response) => {
    if (request.headers.authorization !== "Bearer secret") return json(response, 401, {});
    const [status, body] = route(request, new URL(request.path, "http://api"));
    if (request.method === "GET" || lost) return json(response, status, body);
    lost = true;
    response.destroy();
  });
}

function expectIntact(text) {
  expect(text).not.toContain("{{");
  expect(JSON.parse(text)).toEqual(payload);
}

test("Argo Workflows gets one workflow, however often it is asked", async () => {
  const workflows = new Map();
  let unseen = 0;
  const argo = await startApi(({ method, body }, { pathname }) => {
    const name = body.submitOptions?.name ?? pathname.split("/").at(-1);
    if (method === "GET")
      return workflows.has(name) && unseen-- <= 0 ? [200, { metadata: { name } }] : [404, {}];
    if (pathname !== "/api/v1/workflows/ml/submit" || body.resourceName !== "retrain") return [404, {}];
    if (workflows.has(name)) return [409, {}];
    workflows.set(name, body);
    return [200, { metadata: { name } }];
  });
  const config = {
    type: "argo_workflows",
    url: argo.url,
    namespace: "ml",
    template: "retrain",
    token: "secret",
  };
  const target = targetOf({ retrain: config });
  await expect(send(target, retrain, payload)).rejects.toThrow("cannot connect");
  expect(await send(target, retrain, payload)).toBe("workflow driftwarden-a1");
  // As if the first request finished only after the second had looked.
  unseen = 1;
  expect(await send(target, retrain, payload)).toBe("workflow driftwarden-a1");
  const [{ resourceKind, submitOptions }] = workflows.values();
  expect([workflows.size, resourceKind, submitOptions.parameters[0]]).toEqual([
    1,
    "WorkflowTemplate",
    "action_id=a1",
  ]);
  expectIntact(submitOptions.parameters[1].replace(/^request=/, ""));

  const other = { ...retrain, id: "a2" };
  await expect(send(targetOf({ retrain: { ...config, template: "absent" } }), other)).rejects.toThrow(
    "the template's name",
  );
  argo.answer = (_request, response) => response.end("<h1>Sign in</h1>");
  await expect(send(target, other)).rejects.toThrow("not Argo's");
});

test("Kubeflow Pipelines gets one run for each action", async () => {
  const runs = [];
  const kubeflow = await startApi(({ method, body }, { pathname, searchParams }) => {
    if (pathname !== "/pipeline/apis/v2beta1/runs") return [404, {}];
    if (method === "POST") return [200, runs[runs.push({ ...body, run_id: `r${runs.length}` }) - 1]];
    const [{ key, string_value }] = JSON.parse(searchParams.get("filter")).predicates;
    const found = runs.filter(
      (run) => run[key] === string_value && run.experiment_id === searchParams.get("experiment_id"),
    );
    return [200, found.length > 0 ? { runs: found } : {}];
  });
  const url = `${kubeflow.url}/pipeline`;
  const target = targetOf({
    retrain: { type: "kubeflow", url, experiment_id: "e", pipeline_id: "p", token: "secret" },
  });
  await expect(send(target, retrain, payload)).rejects.toThrow("cannot connect");
  expect([await send(target, retrain, payload), await send(target, { ...retrain, id: "a2" })]).toEqual([
    "run r0",
    "run r1",
  ]);
  expect(runs[0].pipeline_version_reference).toEqual({ pipeline_id: "p" });
  expectIntact(runs[0].runtime_config.parameters.request);
  kubeflow.answer = (_request, response) => response.end("<h1>Sign in</h1>");
  await expect(send(target, retrain)).rejects.toThrow("not Kubeflow's");
});
