import { accepted, authorization, callApi } from "../../alerting/channels/api.js";
import { below } from "../../alerting/channels/http.js";
import { DeliveryError } from "../../alerting/delivery.js";
import type { AirflowConfig } from "../../config/action-targets.js";
import type { Target } from "./target.js";

const EXPIRED =
  "Airflow 3's tokens expire, by default in a day: give a username and password, or a token_file";

/** Airflow 3 takes a password only in exchange for a token. */
async function logIn(config: AirflowConfig, signal: AbortSignal): Promise<Record<string, string>> {
  const { url, version, username, password } = config;
  if (version === 2 || username === undefined) return authorization(config);
  const answer = await callApi("POST", below(url, "auth/token"), { body: { username, password }, signal });
  const { access_token: token } = accepted(answer, {
    401: "check the username and password",
    404: "for Airflow 2, set version: 2",
  });
  if (typeof token !== "string") throw new DeliveryError("the login gave no token", { permanent: true });
  return authorization({ token });
}

export function airflowTarget(config: AirflowConfig): Target {
  const { url, dag, version } = config;
  const runs = below(url, `api/v${version - 1}/dags/${encodeURIComponent(dag)}/dagRuns`);
  const expiry: Record<number, string> = version === 3 && config.token ? { 401: EXPIRED, 403: EXPIRED } : {};
  const hints = {
    401: version === 2 ? "check the login, and that auth_backends has basic_auth" : "check the login",
    ...expiry,
    404: "check the DAG's id and Airflow's version",
  };
  return {
    name: "Airflow",
    async send({ action, payload }, signal) {
      const dag_run_id = `driftwarden_${action.id}`;
      const headers = await logIn(config, signal);
      const body = { dag_run_id, conf: payload, ...(version === 3 && { logical_date: null }) };
      let answer = await callApi("POST", runs, { headers, body, signal });
      if (answer.status === 409) {
        // Another run with the same logical date conflicts too, and a later attempt has a later date.
        answer = await callApi("GET", below(runs, dag_run_id), { headers, signal });
        if (answer.status === 404) throw new DeliveryError("the run conflicts with another");
      }
      if (accepted(answer, hints).dag_run_id !== dag_run_id)
        throw new DeliveryError("the answer was not Airflow's", { permanent: true });
      return `run ${dag_run_id}`;
    },
  };
}
