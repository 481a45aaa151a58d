import { readFileSync } from "node:fs";

/** The package's folder. This module is as deep in the command's bundle as it is in the source. */
export const PACKAGE_ROOT = new URL("../../", import.meta.url);

export const MANIFEST: { version: string; description: string; license: string } = JSON.parse(
  readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8"),
);
