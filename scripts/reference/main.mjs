// Writes the generated pages of the manual.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { PAGES } from "./pages.mjs";

process.chdir(fileURLToPath(new URL("../..", import.meta.url)));
for (const [path, page] of Object.entries(PAGES)) writeFileSync(path, page);
execFileSync("node_modules/.bin/biome", ["format", "--write", ...Object.keys(PAGES)], { stdio: "inherit" });
