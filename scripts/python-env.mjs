// Python virtual environments for tests and benchmarks, kept under .cache/.
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const CACHE = fileURLToPath(new URL("../.cache/python", import.meta.url));
const INSTALL_TIMEOUT_MS = 15 * 60_000;
// The pinned scientific packages need 3.11. Debian ships `ensurepip` apart from Python itself.
const PROBE = "import sys, ensurepip; assert sys.version_info >= (3, 11); print(sys.executable, sys.version)";

/** What the Python client is checked and tested with. */
export const CLIENT_TOOLS = [
  "ruff==0.17.8",
  "mypy==2.5.0",
  "pytest==9.2.0",
  "numpy==2.4.6",
  "pandas==3.1.2",
  "polars==2.2.0",
];

function findPython() {
  for (const command of process.env.PYTHON ? [process.env.PYTHON] : ["python3", "python"]) {
    const { status, stdout } = spawnSync(command, ["-c", PROBE], { encoding: "utf8" });
    if (status === 0) return { command, identity: stdout };
  }
  return undefined;
}

/** Why `pythonEnv` cannot work on this machine, or undefined if it can. */
export function whyNoPython() {
  return findPython() ? undefined : "Python 3.11 or later, with venv, was not found (set PYTHON to its path)";
}

/**
 * The `bin` folder of an environment holding `requirements`, such as `["mlflow==3.1.0"]`.
 * It is made once per interpreter and list, and concurrent callers wait for each other.
 */
export function pythonEnv(requirements) {
  const python = findPython();
  if (!python) throw new Error(whyNoPython());
  // Environments hold absolute paths, so a moved checkout needs new ones.
  const key = JSON.stringify([CACHE, python.identity, requirements.toSorted()]);
  const folder = join(CACHE, createHash("sha256").update(key).digest("hex").slice(0, 16));
  const bin = join(folder, process.platform === "win32" ? "Scripts" : "bin");
  const finished = join(folder, "requirements.txt");
  if (existsSync(finished)) return bin;

  mkdirSync(CACHE, { recursive: true });
  withLock(`${folder}.lock`, () => {
    if (existsSync(finished)) return;
    run(python.command, ["-m", "venv", "--clear", folder]);
    const install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"];
    if (requirements.length > 0) run(join(bin, "python"), [...install, ...requirements]);
    writeFileSync(finished, `${requirements.join("\n")}\n`);
  });
  return bin;
}

/** Output goes to standard error, which leaves a caller's standard output free for results. */
function run(command, args) {
  execFileSync(command, args, { stdio: ["ignore", 2, 2], timeout: INSTALL_TIMEOUT_MS });
}

function withLock(path, work) {
  while (!tryLock(path)) {
    if (isAbandoned(path)) rmSync(path, { force: true });
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
  }
  try {
    work();
  } finally {
    rmSync(path, { force: true });
  }
}

function tryLock(path) {
  try {
    writeFileSync(path, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    if (error.code === "EEXIST") return false;
    throw error;
  }
}

function isAbandoned(path) {
  try {
    const holder = Number(readFileSync(path, "utf8"));
    if (holder > 0) process.kill(holder, 0);
    return Date.now() - statSync(path).mtimeMs > 2 * INSTALL_TIMEOUT_MS;
  } catch (error) {
    return error.code === "ESRCH";
  }
}
