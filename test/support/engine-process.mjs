import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

/** Starts clickhouse-front-engine.mjs on the data in `path`. The engine reads any config.xml in `cwd`. */
export async function startEngine(path, cwd = undefined) {
  const child = fork(join(import.meta.dirname, "clickhouse-front-engine.mjs"), [path], {
    cwd,
    execArgv: [],
    serialization: "advanced",
  });
  const waiting = new Map();
  const answerTo = (id) =>
    new Promise((done, fail) => {
      waiting.set(id, ({ body, error }) => (error ? fail(new Error(error)) : done(body)));
    }).finally(() => waiting.delete(id));
  child.on("message", (answer) => waiting.get(answer.id)?.(answer));
  const exited = once(child, "exit").then(() => {
    for (const settle of waiting.values()) settle({ error: "The engine has stopped." });
  });
  await answerTo(0);
  let last = 0;
  return {
    run(request) {
      const id = ++last;
      child.send({ id, ...request }, (error) => error && waiting.get(id)?.({ error: error.message }));
      return answerTo(id);
    },
    kill() {
      child.kill("SIGKILL");
      return exited;
    },
  };
}
