import { createHash } from "node:crypto";
import fs from "node:fs";
import { InputError, messageOf } from "../common/errors.js";
import { MANIFEST, PACKAGE_ROOT } from "../common/manifest.js";
import { truncate } from "../common/text.js";
import type { RenderReport, Report } from "./data.js";

const BUILT = new URL("dist/report/", PACKAGE_ROOT);
const LONGEST_TEXT = 500;

function writing(path: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw new InputError(`Cannot write the report to ${path}: ${messageOf(error)}.`);
  }
}

function isSameFile(path: string, { dev, ino }: fs.Stats): boolean {
  const other = fs.existsSync(path) && fs.statSync(path);
  return other && other.dev === dev && other.ino === ino;
}

/** To be asked before the long work. It leaves the path as it was, so a failed run spoils no earlier report. */
export function assertWritable(path: string, inputs: readonly (string | undefined)[] = []): void {
  writing(path, () => {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (!existing) {
      fs.writeFileSync(path, "", { flag: "wx" });
      return fs.rmSync(path);
    }
    if (existing.isDirectory()) throw new Error("it is a folder");
    if (inputs.some((input) => input !== undefined && isSameFile(input, existing)))
      throw new Error("it is one of the input files");
    fs.accessSync(path, fs.constants.W_OK);
  });
}

export function writeText(path: string, text: string): void {
  writing(path, () => fs.writeFileSync(path, text));
}

/** Users' text has no bound of its own. */
function withShortTexts(report: Report): Report {
  return JSON.parse(JSON.stringify(report), (_, value: unknown) =>
    typeof value === "string" ? truncate(value, LONGEST_TEXT) : value,
  );
}

/** The page is drawn here and holds no script, so its policy allows nothing but its own style sheet. */
export async function writeReport(path: string, report: Report): Promise<void> {
  const { draw }: { draw: RenderReport } = await import(new URL("pages.js", BUILT).href);
  const { title, body } = draw(withShortTexts(report), { version: MANIFEST.version, at: Date.now() });
  const style = fs.readFileSync(new URL("style.css", BUILT), "utf8");
  const hash = createHash("sha256").update(style).digest("base64");
  const policy = `default-src 'none'; style-src 'sha256-${hash}'; base-uri 'none'; form-action 'none'`;
  const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
${title}
<style>${style}</style>
</head>
${body}
</html>
`;
  writeText(path, html);
}
