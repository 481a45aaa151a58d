import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { LineCounter } from "yaml";
import { InputError, messageOf } from "../common/errors.js";
import { lazy } from "../common/lazy.js";
import { printable } from "../common/text.js";
import type { Environment } from "./environment.js";
import { formatPath, problemsOf, wording } from "./problems.js";
import { YamlReader } from "./reading.js";
import { type Config, configSchema } from "./schema.js";
import { inside, isRecord, narrow, type SchemaNode, shapeOf } from "./shape.js";
import { type Problem, parseYaml } from "./syntax.js";
import { FILE_PATH_MARK } from "./values.js";

const configShape = lazy(() => shapeOf(configSchema));

export function loadConfig(path: string): Config {
  return parseConfig(readText(path), { file: path, env: process.env });
}

/** `file` is named in errors, and paths are relative to it. Throws one InputError with every problem. */
export function parseConfig(source: string, { file, env }: { file: string; env: Environment }): Config {
  const text = source.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n");
  const lines = new LineCounter();
  const { document, problems: syntax } = parseYaml(text, lines);
  if (syntax.length > 0) throw failure(syntax, file, lines);

  const shape = configShape();
  const reading = new YamlReader(document, shape, env);
  if (reading.overflowed) throw failure(reading.problems, file, lines);

  const result = configSchema.safeParse(reading.value, { error: wording });
  const issues = result.error?.issues.flatMap((issue) => problemsOf(issue, reading, shape)) ?? [];
  const problems = [...reading.problems, ...issues];
  if (!result.success || problems.length > 0) throw failure(problems, file, lines);
  return withPathsResolved(result.data, [shape], dirname(file)) as Config;
}

function failure(problems: readonly Problem[], file: string, lines: LineCounter): InputError {
  const report = problems
    .toSorted((a, b) => a.offset - b.offset)
    .map(({ offset, path, message }) => {
      const { line, col } = lines.linePos(offset);
      return printable([`${file}:${line}:${col}`, formatPath(path), message].filter(Boolean).join(": "));
    });
  return new InputError([...new Set(report)].join("\n"));
}

/** A copy, since defaults are shared between loads. */
function withPathsResolved(value: unknown, shapes: readonly SchemaNode[], folder: string): unknown {
  if (typeof value === "string") {
    const isFile = shapes.some((shape) => shape[FILE_PATH_MARK]) && !/^[a-z][a-z\d+.-]+:\/\//i.test(value);
    return isFile ? resolve(folder, value) : value;
  }
  if (Array.isArray(value)) {
    return value.map((item, index) => withPathsResolved(item, inside(shapes, index), folder));
  }
  if (!isRecord(value) || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const fitting = narrow(shapes, (key) => value[key]);
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, withPathsResolved(item, inside(fitting, key), folder)]),
  );
}

/** UTF-16 shows in its byte-order mark, or in the zero byte beside a first ASCII character. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xfe || first === 0) return "utf-16be";
  return first === 0xff || second === 0 ? "utf-16le" : "utf-8";
}

function readText(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === "ENOENT";
    const cause = missing ? 'there is no such file. "driftwarden init FILE" writes one.' : messageOf(error);
    throw new InputError(`Cannot read the configuration ${path}: ${cause}`);
  }
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new InputError(`${path} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  }
}
