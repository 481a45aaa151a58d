// Usage: node scripts/public-names.mjs CHECKOUT > test/fixtures/public-names/RELEASE.txt
// Lists all that a built checkout offers to other programs, by asking it as they would.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

function commandsOf(cli, words = []) {
  const help = execFileSync(process.execPath, [cli, ...words, "--help"], { encoding: "utf8" });
  const section = (title) => help.split(`\n${title}:\n`)[1]?.split("\n\n")[0] ?? "";
  const name = ["command", ...words].join(" ");
  const flags = captures(section("Options"), /^ {2}((?:-\w, )?--[\w-]+)/gm).flatMap((each) =>
    each.split(", "),
  );
  const inner = captures(section("Commands"), /^ {2}([\w-]+)/gm).filter((word) => word !== "help");
  return [
    ...flags.map((flag) => `${name} ${flag}`),
    ...inner.flatMap((word) => commandsOf(cli, [...words, word])),
  ];
}

/** Each key of a JSON schema by its path, and each of its named values. */
function keysOf(schema, root, path, seen = []) {
  if (typeof schema !== "object" || schema === null || seen.includes(schema)) return [];
  const within = (part, name = path) => keysOf(part, root, name, [...seen, schema]);
  const { $ref, properties = {}, additionalProperties, items, anyOf = [], oneOf = [], allOf = [] } = schema;
  const target = $ref
    ?.split("/")
    .slice(1)
    .reduce((parent, key) => parent[key], root);
  const values = schema.enum ?? ("const" in schema ? [schema.const] : []);
  return [
    ...values.map((value) => `${path} = ${value}`),
    ...Object.entries(properties).flatMap(([key, part]) => [
      `${path}.${key}`,
      ...within(part, `${path}.${key}`),
    ]),
    ...within(additionalProperties, `${path}.*`),
    ...[target, items, ...anyOf, ...oneOf, ...allOf].flatMap((part) => within(part)),
  ];
}

function routesOf(api) {
  return Object.entries(api.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody }]) => {
      const name = `route ${method.toUpperCase()} ${path}`;
      const bodies = Object.values(requestBody?.content ?? {});
      return [
        name,
        ...parameters.map((parameter) => `${name} ${parameter.in}.${parameter.name}`),
        ...bodies.flatMap(({ schema }) => keysOf(schema, api, `${name} body`)),
      ];
    }),
  );
}

async function servedBy(cli) {
  const cwd = mkdtempSync(join(tmpdir(), "driftwarden-names-"));
  writeFileSync(join(cwd, "driftwarden.yaml"), "server: { port: 0 }\nmodels: { fraud: {} }\n");
  const child = spawn(process.execPath, [cli, "serve"], { cwd, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  try {
    for await (const line of createInterface(child.stdout)) {
      const { url } = JSON.parse(line);
      if (!url) continue;
      const metrics = captures(await (await fetch(`${url}/metrics`)).text(), /^# TYPE (driftwarden_.+)/gm);
      const api = await (await fetch(`${url}/openapi.json`)).json();
      return [...metrics.map((metric) => `metric ${metric}`), ...routesOf(api)];
    }
    throw new Error("The service did not start.");
  } finally {
    child.kill();
    child.stdout.resume();
    await exited;
    rmSync(cwd, { recursive: true });
  }
}

function exportsOf(read) {
  const listed = (file) =>
    captures(read(file), /^export type \{([^}]*)\}/gm).flatMap((list) => list.match(/\w+/g));
  const python = "clients/python/src/driftwarden";
  const methods = read(`${python}/_client.py`)
    .split("\nclass Client")[1]
    .matchAll(/ def (__init__|[a-z]\w*)\(([^)]*)\)/g);
  return [
    ...listed("dist/index.d.ts").map((name) => `export ${name}`),
    ...listed("dist/client/index.d.ts").map((name) => `export client ${name}`),
    ...captures(read("dist/client/index.d.ts"), /^ {4}(\w+)\(/gm).map(
      (name) => `export client Client.${name}`,
    ),
    ...captures(read("dist/client/types.d.ts"), /^ {4}(\w+)\??:/gm).map(
      (name) => `export client field ${name}`,
    ),
    ...captures(read(`${python}/__init__.py`).split("__all__")[1], /"(\w+)"/g).map(
      (name) => `python ${name}`,
    ),
    ...[...methods].flatMap(([, name, list]) => [
      `python Client.${name}`,
      ...captures(list, /(\w+): /g).map((argument) => `python Client.${name} ${argument}`),
    ]),
  ];
}

export async function publicNames(checkout) {
  const read = (file) => readFileSync(resolve(checkout, file), "utf8");
  const cli = resolve(checkout, "dist/cli/main.js");
  const schema = JSON.parse(read("driftwarden.schema.json"));
  const names = [
    ...commandsOf(cli),
    ...keysOf(schema, schema, "config"),
    ...(await servedBy(cli)),
    ...exportsOf(read),
  ];
  return [...new Set(names)].sort();
}

if (import.meta.url === pathToFileURL(process.argv[1]).href)
  console.log((await publicNames(process.argv[2] ?? ".")).join("\n"));
