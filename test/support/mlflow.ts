import { execFile, spawn } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { pythonEnv, whyNoPython } from "../../scripts/python-env.mjs";
import { scratchFolder } from "./files.js";
import { unlessCi } from "./needs.js";
import { apiAt, eventually } from "./service.js";

export const MLFLOW_REQUIREMENTS = ["mlflow==3.18.2", "scikit-learn==1.9.1"];

/** Why tests that need MLflow are skipped. Under CI they never are, and fail instead. */
export const whyNoMlflow = unlessCi(whyNoPython());

/** Long enough for the first run, which installs it. */
export const MLFLOW_START_TIMEOUT = 20 * 60_000;

export const MLFLOW_ENV = {
  MLFLOW_DISABLE_TELEMETRY: "true",
  DO_NOT_TRACK: "true",
  PYTHONDONTWRITEBYTECODE: "",
};

const servers = [];
// The server starts workers of its own, so its whole process group is ended.
afterAll(() => {
  for (const { pid, exitCode } of servers) if (exitCode === null) process.kill(-pid, "SIGKILL");
});

/** A real MLflow server on loopback, with SQLite. `python` has MLflow's client and scikit-learn. */
export async function startMlflow(env = {}) {
  const python = join(pythonEnv(MLFLOW_REQUIREMENTS), "python");
  const [folder, port] = [scratchFolder(), await freePort()];
  const options = `--host 127.0.0.1 --port ${port} --workers 1 --backend-store-uri sqlite:///mlflow.db`;
  const child = spawn(python, ["-m", "mlflow", "server", ...options.split(" ")], {
    cwd: folder,
    detached: true,
    stdio: ["ignore", "ignore", "pipe"],
    env: { ...process.env, ...MLFLOW_ENV, MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false", ...env },
  });
  servers.push(child);
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  const url = `http://127.0.0.1:${port}`;
  await eventually(async () => {
    if (child.exitCode !== null) throw new Error(`MLflow exited with ${child.exitCode}: ${stderr}`);
    return (await fetch(`${url}/health`).catch(() => undefined))?.ok;
  }, 240_000);

  const api = apiAt(`${url}/api/2.0/mlflow/`);
  const post = async (path, fields) => {
    const { status, body } = await api.post(path, fields);
    if (status !== 200) throw new Error(`MLflow refused ${path}: ${JSON.stringify(body)}`);
    return body;
  };
  const setAlias = (name, alias, version) => post("registered-models/alias", { name, alias, version });
  return {
    url,
    python,
    post,
    get: api.get,
    setAlias,
    /** Trains and registers a scikit-learn model for each of `jobs`, as mlflow-train.py describes them. */
    async train(jobs) {
      const script = join(import.meta.dirname, "mlflow-train.py");
      const env = { ...process.env, ...MLFLOW_ENV, MLFLOW_TRACKING_URI: url };
      await promisify(execFile)(python, [script, JSON.stringify(jobs)], {
        cwd: folder,
        env,
        timeout: 600_000,
      });
    },
    /** Registers versions from 1 to `versions`, which hold no files. */
    async register(name, versions, aliases = {}) {
      await post("registered-models/create", { name });
      const { info } = (await post("runs/create", { experiment_id: "0" })).run;
      for (let made = 0; made < versions; made++)
        await post("model-versions/create", { name, source: info.artifact_uri, run_id: info.run_id });
      for (const [alias, version] of Object.entries(aliases)) await setAlias(name, alias, version);
    },
    async aliases(name) {
      const { registered_model } = await api.get(`registered-models/get?${new URLSearchParams({ name })}`);
      return Object.fromEntries(
        (registered_model.aliases ?? []).map(({ alias, version }) => [alias, version]),
      );
    },
    async tags(name, version) {
      const { model_version } = await api.get(`model-versions/get?${new URLSearchParams({ name, version })}`);
      return Object.fromEntries((model_version.tags ?? []).map(({ key, value }) => [key, value]));
    },
  };
}
