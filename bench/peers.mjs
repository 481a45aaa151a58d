// The monitors that the benchmarks run beside Driftwarden, each in an environment of its own.
import { join } from "node:path";
import { pythonEnv } from "../scripts/python-env.mjs";

export const PEERS = {
  evidently: ["evidently==0.7.23", "pandas<3"],
  // NannyML imports statsmodels without declaring it.
  nannyml: ["nannyml==0.13.1", "statsmodels", "pandas<3"],
};

export const PEER_ENV = {
  // Without cached bytecode, every run would also pay for compiling the peer.
  PYTHONDONTWRITEBYTECODE: "",
  DO_NOT_TRACK: "1",
  EVIDENTLY_DISABLE_TELEMETRY: "1",
  NML_DISABLE_USAGE_LOGGING: "1",
};

export const pythonOf = (peer) => join(pythonEnv(PEERS[peer]), "python");
