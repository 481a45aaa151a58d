import { spawn } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { marked } from "marked";
import { expect, test } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { pythonEnv, whyNoPython } from "../../scripts/python-env.mjs";
import { CLI } from "../support/cli.js";
import { scratchFolder, writeScratch } from "../support/files.js";
import { MLFLOW_REQUIREMENTS, MLFLOW_START_TIMEOUT } from "../support/mlflow.js";
import { need } from "../support/needs.js";
import { eventually } from "../support/service.js";

const ROOT = resolve(import.meta.dirname, "../..");

/** One shell for the whole tutorial, so that its background jobs have their numbers. */
function openShell(cwd, env) {
  const shell = spawn("bash", [], { cwd, env: { ...process.env, ...env }, detached: true });
  let printed = "";
  for (const stream of [shell.stdout, shell.stderr])
    stream.setEncoding("utf8").on("data", (text) => {
      printed += text;
    });
  return {
    async run(commands) {
      printed = "";
      shell.stdin.write(`${commands}\necho "exit status $?"\n`);
      const [, status] = await eventually(() => /exit status (\d+)\n/.exec(printed), 80_000);
      return { status: Number(status), printed };
    },
    close: () => process.kill(-shell.pid, "SIGKILL"),
  };
}

/** In the output that the tutorial shows, … stands for anything. */
function patternOf(shown) {
  const parts = shown.split(/[…\n]/).map((part) =>
    part
      .trim()
      .replace(/[^\w ]/g, "\\$&")
      .replace(/ +/g, "\\s+"),
  );
  return new RegExp(parts.filter(Boolean).join(".*?"), "s");
}

test("the tutorial's commands give what it shows", { timeout: MLFLOW_START_TIMEOUT }, async (context) => {
  need(context, whyNoPython());
  const [folder, bin, port] = [scratchFolder(), scratchFolder(), await freePort()];
  chmodSync(writeScratch("driftwarden", `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, bin), 0o755);
  const shell = openShell(folder, {
    // MLflow's environment has scikit-learn and pandas, which spares installing them twice.
    PATH: [bin, pythonEnv(MLFLOW_REQUIREMENTS), process.env.PATH].join(delimiter),
    PYTHONPATH: resolve(ROOT, "clients/python/src"),
    DRIFTWARDEN_URL: `http://127.0.0.1:${port}`,
  });
  context.onTestFinished(shell.close);

  const page = readFileSync(resolve(ROOT, "docs/tutorial.md"), "utf8").replaceAll("8484", port);
  const blocks = marked.lexer(page).filter(({ type }) => type === "code");
  expect(blocks.filter(({ lang }) => lang === "text")).toHaveLength(3);
  for (const [index, { lang, text }] of blocks.entries()) {
    const file = /title="(.+)"/.exec(lang)?.[1];
    if (file) writeScratch(file, `${text}\n`, folder);
    if (lang !== "sh") continue;
    const shown = blocks[index + 1]?.lang === "text" ? patternOf(blocks[index + 1].text) : /^/;
    // A reader who is told to wait asks again.
    await expect
      .poll(() => shell.run(text), { timeout: 90_000, interval: 2000 })
      .toEqual({ status: 0, printed: expect.stringMatching(shown) });
  }
});
