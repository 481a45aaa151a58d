// Lints, type-checks and tests the repository's Python.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { CLIENT_TOOLS, pythonEnv, whyNoPython } from "./python-env.mjs";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

const missing = whyNoPython();
if (missing) {
  const required = process.env.CI === "true";
  console.error(`${required ? "Cannot run" : "Skipping"} the Python checks: ${missing}`);
  process.exit(required ? 1 : 0);
}

const scripts = readdirSync(join(ROOT, "scripts"))
  .filter((name) => name.endsWith(".py"))
  .map((name) => join("scripts", name));

const checks = [
  ["ruff", "check", "."],
  ["ruff", "format", "--check", "."],
  ["mypy", "--strict", "clients/python/src"],
  // Scripts import scientific packages that are untyped or not installed here.
  ["mypy", "--strict", "--ignore-missing-imports", "--no-warn-unused-ignores", ...scripts],
  ["mypy", "--strict", "--ignore-missing-imports", "clients/python/src", "examples/closed-loop"],
  [
    "mypy",
    "--strict",
    "--ignore-missing-imports",
    "examples/forecaster",
    "examples/ranker",
    "examples/text-classifier",
  ],
  ["pytest", "--quiet", "clients/python"],
];

const python = join(pythonEnv(CLIENT_TOOLS), "python");
for (const check of checks) {
  console.log(`> ${check.join(" ")}`);
  const { status } = spawnSync(python, ["-m", ...check], { cwd: ROOT, stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}
