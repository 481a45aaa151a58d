// Compiles into a private folder and moves each file into place, so that builds can overlap and a
// running program never sees half a file. Type errors fail the build, but dist is still written.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { runbookPage } from "./runbook-page.mjs";

const filesUnder = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => !fs.statSync(join(folder, name)).isDirectory());

function publish(from, to) {
  if (fs.existsSync(to) && fs.readFileSync(to).equals(fs.readFileSync(from))) return;
  fs.mkdirSync(dirname(to), { recursive: true });
  fs.renameSync(from, to);
}

function tsc(...args) {
  const { status, signal } = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc", ...args], {
    stdio: "inherit",
  });
  if (signal) throw new Error(`tsc was stopped by ${signal}, so dist is left as it was.`);
  if (status !== 0) process.exitCode = 1;
}

async function bundle(entryPoints, outdir, packages) {
  // These packages are inside the bundle, so their licences must travel with it.
  const notices = packages.map(
    (name) => `/*! Includes ${name}.\n${fs.readFileSync(`node_modules/${name}/LICENSE`, "utf8")}*/`,
  );
  await build({
    entryPoints,
    outdir,
    banner: { js: notices.join("\n") },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2023",
  }).catch(() => {
    // It has printed why.
    process.exitCode = 1;
  });
}

async function bundleUi(outdir) {
  tsc("--project", "ui");
  fs.cpSync("ui/public", outdir, { recursive: true });
  fs.writeFileSync(join(outdir, "runbook.html"), runbookPage(fs.readFileSync("docs/runbook.md", "utf8")));
  await bundle({ app: "ui/main.tsx", style: "ui/styles/index.css" }, outdir, ["preact"]);
}

function bundleReports(outdir) {
  const entryPoints = { pages: "ui/report/pages.tsx", style: "ui/report/style.css" };
  return bundle(entryPoints, outdir, ["preact", "preact-render-to-string"]);
}

/** Hundreds of small modules are slow to load. Dependencies stay outside. */
function bundleCommand(folder) {
  return build({
    entryPoints: { "cli/main": join(folder, "cli/main.js") },
    outdir: folder,
    chunkNames: "chunks/[name]-[hash]",
    absWorkingDir: folder,
    allowOverwrite: true,
    bundle: true,
    splitting: true,
    packages: "external",
    platform: "node",
    format: "esm",
  });
}

async function compile(folder) {
  tsc("--outDir", folder);
  await bundleCommand(resolve(folder));
  await bundleUi(join(folder, "ui"));
  await bundleReports(join(folder, "report"));
  for (const name of ["bin.cjs", "cli/main.js"]) fs.chmodSync(join(folder, name), 0o755);
  const chunks = new Set(fs.readdirSync(join(folder, "chunks")));
  for (const name of filesUnder(folder)) publish(join(folder, name), join("dist", name));
  for (const name of fs.readdirSync("dist/chunks"))
    if (!chunks.has(name)) fs.rmSync(join("dist/chunks", name), { force: true });
}

function removeOutputOfDeletedSources() {
  for (const name of fs.readdirSync("dist", { recursive: true })) {
    const stem = name.match(/^(.*)\.d\.ts$/)?.[1];
    if (stem === undefined || fs.existsSync(join("src", `${stem}.ts`))) continue;
    for (const ending of [".js", ".d.ts"]) fs.rmSync(join("dist", stem + ending), { force: true });
  }
}

async function writeEditorSchema(folder) {
  const { editorSchema } = await import(pathToFileURL("dist/config/editor-schema.js").href);
  const draft = join(folder, "driftwarden.schema.json");
  fs.writeFileSync(draft, `${JSON.stringify(editorSchema(), null, 2)}\n`);
  publish(draft, "driftwarden.schema.json");
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
fs.mkdirSync(".cache", { recursive: true });
const staging = fs.mkdtempSync(join(".cache", "build-"));
try {
  await compile(staging);
  removeOutputOfDeletedSources();
  await writeEditorSchema(staging);
} finally {
  fs.rmSync(staging, { recursive: true, force: true });
}
