import { writeFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { DeliveryError } from "../../../src/alerting/delivery.js";
import { newDeployment } from "../../../src/responder/deployment.js";
import { inOrder, waitAfter } from "../../../src/responder/targets/schedule.js";
import { writeScratch } from "../../support/files.js";
import { startReceiver } from "../../support/receiver.js";
import { actionOf, json, send, startAirflow, targetOf } from "./support.js";

const retrain = actionOf("retrain", null, null, { id: "a1" });

test.each([2, 3])(
  "Airflow %i makes one run, and a conflict with another run is no success",
  async (version) => {
    const airflow = await startAirflow(version);
    const target = targetOf({ retrain: airflow.config });
    airflow.dateIsTaken = true;
    await expect(send(target, retrain)).rejects.toMatchObject({
      message: "the run conflicts with another",
      advice: {},
    });
    airflow.dateIsTaken = false;
    expect([await send(target, retrain), await send(target, retrain)]).toEqual(
      Array(2).fill("run driftwarden_a1"),
    );
    expect([...airflow.runs.values()]).toMatchObject([{ conf: { id: "a1" } }]);

    await expect(
      send(targetOf({ retrain: { ...airflow.config, password: "wrong" } }), retrain),
    ).rejects.toMatchObject({
      message: expect.stringMatching(/401 \(check the/),
      advice: { permanent: true },
    });
    airflow.answer = (_request, response) => response.end("<h1>Sign in</h1>");
    await expect(send(target, retrain)).rejects.toThrow(/not Airflow's|no token/);
  },
);

test("an expired Airflow 3 token is named, and a token file is read for each attempt", async () => {
  const { username, password, ...config } = (await startAirflow(3)).config;
  await expect(send(targetOf({ retrain: { ...config, token: "old" } }), retrain)).rejects.toThrow(
    /tokens expire.*username and password, or a token_file/,
  );
  const token_file = writeScratch("token", "");
  const target = targetOf({ retrain: { ...config, token_file } });
  await expect(send(target, retrain)).rejects.toThrow("token_file does not hold one token");
  writeFileSync(token_file, "issued\n");
  expect(await send(target, retrain)).toBe("run driftwarden_a1");
  expect(() => targetOf({ retrain: { ...config, token_file, token: "old" } })).toThrow("or a token_file");
});

test("both GitHub dispatches keep within its limits, and a rate limit is waited for", async () => {
  const github = await startReceiver((_request, response) => response.writeHead(204).end());
  const shared = { url: `${github.url}/api/v3`, repository: "acme/models", token: "ghp_example" };
  const workflow = targetOf({ retrain: { type: "github_workflow", workflow: "retrain.yml", ...shared } });
  const features = Array.from({ length: 2000 }, (_, index) => `${index}`.padEnd(100, "x"));
  await send(workflow, retrain);
  await send(targetOf({ retrain: { type: "github_dispatch", ...shared } }), retrain, { id: "a1", features });
  const [first, second] = github.requests;
  expect(first).toMatchObject({
    path: "/api/v3/repos/acme/models/actions/workflows/retrain.yml/dispatches",
    headers: { authorization: "Bearer ghp_example" },
  });
  expect(first.body).toEqual({ ref: "main", inputs: { action_id: "a1", request: '{"id":"a1"}' } });
  expect(second.path).toBe("/api/v3/repos/acme/models/dispatches");
  expect(second.body).toEqual({
    event_type: "retrain",
    client_payload: { action_id: "a1", request: { id: "a1", features: features.slice(0, 500) } },
  });

  github.answer = (_request, response) => response.writeHead(403, { "retry-after": "30" }).end();
  expect((await send(workflow, retrain).catch((error) => error)).advice).toEqual({ retryAfter: 30_000 });
  github.answer = (_request, response) => json(response, 403, { message: "ghp_example may not" });
  await expect(send(workflow, retrain)).rejects.toMatchObject({
    message: "the receiver answered 403 (the token may not start workflows)",
    advice: { permanent: true },
  });
});

test("a target that cannot work is refused at the start", () => {
  expect(() => targetOf({ plugin: { name: "mesh" } })).toThrow('No plugin has an action "mesh"');
  expect(() => targetOf({ mlflow: { url: "http://ml:secret@127.0.0.1" } })).toThrow("holds a login");
  expect(() => targetOf({ mlflow: { url: "http://127.0.0.1", username: "ml" } })).toThrow("with a password");
});

test("waits grow, heed Retry-After, and end at the bound", () => {
  const wait = (advice, attempts, left) => waitAfter(new DeliveryError("", advice), attempts, left, 1);
  expect([1, 2, 3, 20].map((attempts) => wait({}, attempts, 900_000))).toEqual([1000, 2000, 4000, 60_000]);
  expect([wait({ retryAfter: 90_000 }, 1, 900_000), wait({}, 9, 300)]).toEqual([90_000, 300]);
  for (const end of [wait({ permanent: true }, 1, 9), wait({}, 1, 0), wait({ retryAfter: 10 }, 1, 9)])
    expect(end).toBeNull();
});

test("of two moves made in one step, the one that still holds goes last", () => {
  const [fallback, restore] = [actionOf("fallback", "2", "1"), actionOf("restore", "1", "2")];
  const normal = newDeployment("fraud");
  expect(inOrder([restore, fallback], normal)).toEqual([fallback, restore]);
  expect(inOrder([fallback, restore], { ...normal, fallback: {} })).toEqual([restore, fallback]);
});

test("outside a pod, a Kubernetes target needs a kubeconfig of its own", () => {
  vi.stubEnv("KUBERNETES_SERVICE_HOST", "");
  onTestFinished(() => vi.unstubAllEnvs());
  const kubernetes = { kind: "HTTPRoute", name: "fraud", namespace: "serving" };
  expect(() => targetOf({ kubernetes })).toThrow("needs a kubeconfig, since this is not a pod");
  expect(() => targetOf({ kubernetes: { ...kubernetes, pattern: "fraud" } })).toThrow(
    "must hold {version} once",
  );
});
