import { configSchema } from "../../../src/config/schema.js";
import { openTargets } from "../../../src/responder/targets/targets.js";
import { startReceiver } from "../../support/receiver.js";

export const json = (response, status, body) =>
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));

export const actionOf = (type, from = null, to = null, more = {}) => ({
  id: `${type}-${from}-${to}`,
  model: "fraud",
  created_at: 1,
  started_at: 1,
  status: "starting",
  type,
  from,
  to,
  reason: "Errors rose.",
  actor: "on-call",
  incident: null,
  training: null,
  decided_by: null,
  due_at: null,
  ended_at: null,
  outcome: null,
  ...more,
});

/** The one target that these `responder` keys make. */
export function targetOf(responder) {
  const config = configSchema.parse({ models: { fraud: { responder } } });
  const { moves, retrain } = openTargets(config, { actions: new Map() }).get("fraud");
  return moves[0] ?? retrain[0];
}

export const send = (target, action, payload = { id: action.id }, deployment = { fallback: null }) =>
  target.send({ action, payload, deployment }, new AbortController().signal);

export const AIRFLOW_LOGIN = { username: "ml", password: "correct horse" };

/** Airflow's REST API, for the DAG `retrain`. `afterCreating` stands between a new run and its answer. */
export async function startAirflow(version) {
  const path = `/api/v${version - 1}/dags/retrain/dagRuns`;
  const authorization = version === 2 ? `Basic ${btoa("ml:correct horse")}` : "Bearer issued";
  const airflow = await startReceiver((request, response) => {
    const { method, body } = request;
    if (version === 3 && request.path === "/auth/token") {
      const known = body.username === AIRFLOW_LOGIN.username && body.password === AIRFLOW_LOGIN.password;
      return known ? json(response, 201, { access_token: "issued" }) : json(response, 401, {});
    }
    if (!request.path.startsWith(path)) return json(response, 404, {});
    if (request.headers.authorization !== authorization) return json(response, 401, {});
    if (method === "GET") {
      const run = airflow.runs.get(request.path.slice(path.length + 1));
      return json(response, run ? 200 : 404, run ?? {});
    }
    const keys = version === 2 ? "conf,dag_run_id" : "conf,dag_run_id,logical_date";
    if (Object.keys(body).sort().join() !== keys || !/^[\w.~:+-]{1,250}$/.test(body.dag_run_id))
      return json(response, 422, {});
    if (airflow.runs.has(body.dag_run_id) || airflow.dateIsTaken) return json(response, 409, {});
    airflow.runs.set(body.dag_run_id, body);
    airflow.afterCreating(() => json(response, 200, body));
  });
  return Object.assign(airflow, {
    runs: new Map(),
    dateIsTaken: false,
    afterCreating: (answer) => answer(),
    config: { type: "airflow", url: airflow.url, dag: "retrain", version, ...AIRFLOW_LOGIN },
  });
}
