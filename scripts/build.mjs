// Compiles into a private folder and moves each file into place, so that builds can overlap and a
// running program never sees half a file. Type errors fail the build, but dist is still written.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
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

async function compile(folder) {
  tsc("--outDir", folder);
  await bundleUi(join(folder, "ui"));
  await bundleReports(join(folder, "report"));
  const main = join(folder, "cli/main.js");
  if (fs.existsSync(main)) fs.chmodSync(main, 0o755);
  for (const name of filesUnder(folder)) publish(join(folder, name), join("dist", name));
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
