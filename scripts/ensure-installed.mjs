// Lets `npm test` and `npm run demo` work in a fresh clone.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";

const modified = (path) => statSync(new URL(path, import.meta.url), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified("../node_modules/.package-lock.json") < modified("../package-lock.json")) {
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", { stdio: "inherit" });
}
