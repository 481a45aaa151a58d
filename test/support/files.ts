import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll } from "vitest";
import { need } from "./needs.js";

const root = mkdtempSync(join(tmpdir(), "driftwarden-test-"));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** An empty folder that is removed after the test file. */
export const scratchFolder = () => mkdtempSync(join(root, "d"));

export function writeScratch(name, content, folder = scratchFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** Rows as CSV. Columns come from the first row; null and undefined are empty. */
export function toCsv(rows, header = Object.keys(rows[0])) {
  const cell = (value) =>
    typeof value === "string" ? `"${value.replaceAll('"', '""')}"` : String(value ?? "");
  return `${[header, ...rows.map((row) => header.map((name) => row[name]))].map((line) => line.map(cell).join(",")).join("\n")}\n`;
}

export const sharedData = (path) => resolve(import.meta.dirname, "../../../shared/data", path);

/** The public data sets are kept beside the project. */
export function needSharedData(context) {
  need(context, !existsSync(sharedData(".")) && "../shared/data is absent");
}
