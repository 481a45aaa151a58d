import { readdirSync, readFileSync } from "node:fs";
import { defineConfig } from "vitest/config";
import whole from "./vitest.config.js";

/** A test that imports any of these starts a process or the engine, or needs a build. */
const HEAVY =
  /support\/(service|busy-service|cli|kafka|mlflow|prometheus|clickhouse-front|engine|backtest|check)\.js|\.\/support\.js|child_process|store\/db\/(engine|store)\.js|\/(dist|bench|scripts)\//;

const include = readdirSync("test", { recursive: true })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith(".test.ts") && !HEAVY.test(readFileSync(path, "utf8")));

export default defineConfig({ test: { ...whole({ mode: "test" }).test, include } });
