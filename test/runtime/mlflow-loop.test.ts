import { afterAll, expect, test } from "vitest";
import { parseConfig } from "../../src/config/load.js";
import { MlflowFollower } from "../../src/runtime/mlflow-loop.js";
import { openStore } from "../../src/store/db/store.js";
import { scratchFolder } from "../support/files.js";
import { startReceiver } from "../support/receiver.js";
import { eventually } from "../support/service.js";

const config = parseConfig(JSON.stringify({ storage: { path: scratchFolder() } }), {
  file: "driftwarden.yaml",
  env: {},
});
const store = await openStore(config.storage);
afterAll(() => store.close());

const ANSWERS = {
  "registered-models/get": { registered_model: { aliases: [{ alias: "champion", version: "2" }] } },
  "model-versions/get": { model_version: { run_id: "r" } },
  "runs/get": { run: { info: { experiment_id: "0" } } },
};

test.for([
  ["its registry", {}, undefined],
  [
    "its artifact store",
    ANSWERS,
    "Cannot follow models:/fraud@champion: version 2 cannot be fetched: the receiver answered 500",
  ],
])("what a model's status says when MLflow cannot reach %s", async ([, answers, problem]) => {
  const { url } = await startReceiver(({ path }, response) => {
    const answer = answers[path.replace("/api/2.0/mlflow/", "").split("?")[0]];
    response.writeHead(answer ? 200 : 500).end(JSON.stringify(answer));
  });
  const errors = [];
  const parts = { store, owns: () => true, log: { error: (fields) => errors.push(fields) } };
  const follower = new MlflowFollower(parts, "fraud", { url, model: "models:/fraud@champion", poll: 60_000 });
  await eventually(() => errors.length > 0);
  await follower.stop();
  expect(follower.problem).toBe(problem);
});
