import { writeFileSync } from "node:fs";
import { DASHBOARDS } from "./all.mjs";

for (const { name, json } of DASHBOARDS) {
  writeFileSync(new URL(`../${name}.json`, import.meta.url), `${JSON.stringify(json, null, 2)}\n`);
}
