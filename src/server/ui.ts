import { fileURLToPath } from "node:url";
import express, { type RequestHandler } from "express";
import { PACKAGE_ROOT } from "../common/manifest.js";

const BUILT = fileURLToPath(new URL("dist/ui", PACKAGE_ROOT));

/** The web UI's files. They hold no data, so they need no token. Browsers revalidate them, to see an upgrade. */
export function serveUi(): RequestHandler {
  return express.static(BUILT, { redirect: false });
}
