import type { z } from "zod";
import { closest, suggestion } from "../common/suggest.js";
import { quoted } from "../common/text.js";
import type { SourcePosition, YamlReader } from "./reading.js";
import { keysOf, placesOf, type SchemaNode } from "./shape.js";
import type { Path, Problem } from "./syntax.js";

type Issue = z.core.$ZodIssue;

const KINDS: Record<string, [name: string, fix: string]> = {
  string: ["text", "Give a single value, in quotes if it has brackets."],
  number: ["a number", "Write it without quotes or units."],
  int: ["a whole number", "Remove the fraction."],
  boolean: ["true or false", "Write it without quotes."],
  array: ["a list", "Write it as [first, second]."],
  object: ["a section", "Write key: value pairs under it."],
};

function kindOf(value: unknown): string {
  if (typeof value === "number" && !Number.isFinite(value)) return "one that is not finite";
  return KINDS[Array.isArray(value) ? "array" : typeof value]?.[0] ?? "something else";
}

function wrongType(expected: string, found: unknown): string {
  const [name, fix] = KINDS[expected === "record" ? "object" : expected] ?? [expected, ""];
  if (found === undefined) return `is required. Add it, as ${name}.`;
  if (found === null) return `has no value. Give it ${name}, or remove it.`;
  return `expected ${name}, found ${kindOf(found)}. ${fix}`;
}

function wrongChoice(found: unknown, values: readonly unknown[]): string {
  const choices = values.map(String);
  const guess = typeof found === "string" ? closest(found, choices) : undefined;
  const fault = found === undefined ? "is required." : "is not a valid choice.";
  return `${fault}${guess ? ` Did you mean "${guess}"?` : ""} Choose from: ${choices.join(", ")}.`;
}

function outOfRange(origin: string, relation: string, limit: number | bigint): string {
  if (origin === "array") return `has the wrong number of entries. List ${relation} ${limit}.`;
  if (origin === "string") return `has the wrong length. Its characters must number ${relation} ${limit}.`;
  return `is out of range. Use a number that is ${relation} ${limit}.`;
}

/** Words for an issue that has no message of its own in the schema. They never quote the value. */
export function wording(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return wrongType(issue.expected, issue.input);
    case "invalid_value":
      return wrongChoice(issue.input, issue.values);
    case "too_small":
      return outOfRange(issue.origin, issue.inclusive ? "at least" : "above", issue.minimum);
    case "too_big":
      return outOfRange(issue.origin, issue.inclusive ? "at most" : "below", issue.maximum);
    case "invalid_format":
      return issue.format === "url"
        ? "is not a usable URL. Write it in full, as in https://host/path."
        : undefined;
    case "invalid_union":
      return issue.discriminator !== undefined && "options" in issue && Array.isArray(issue.options)
        ? wrongChoice(Object(issue.input)[issue.discriminator], issue.options)
        : undefined;
    default:
      return undefined;
  }
}

function unknownKey(key: string, here: readonly SchemaNode[], root: SchemaNode): string {
  const valid = keysOf(here);
  const homes = placesOf(key, [root]).map((place) => (place ? `under ${place}` : "at the top level"));
  if (homes.length === 0) return `unknown key. ${suggestion(key, valid)}`;
  const slip = closest(key, valid) === undefined ? "" : ` ${suggestion(key, valid)}`;
  return `unknown key here. It belongs ${homes.slice(0, 4).join(" or ")}.${slip}`;
}

/** The place of a path, or of the nearest section around it that was written. */
function nearest(reading: YamlReader, path: Path): number {
  const place = reading.placeOf(path);
  return place?.keyOffset ?? (path.length === 0 ? 0 : nearest(reading, path.slice(0, -1)));
}

/** A schema's own message may quote the value; what came from the environment is taken out of it. */
function withoutSecrets({ code, message }: Issue, place: SourcePosition | undefined): string {
  if (!place?.inserted.length) return message;
  const hide = (text: string, secret: string): string =>
    text.replaceAll(quoted(secret), "…").replaceAll(secret.length > 3 ? secret : quoted(secret), "…");
  const safe = code === "custom" ? place.inserted.reduce(hide, message) : message;
  return `${safe} (The value comes from the environment.)`;
}

const sentence = (text: string): string => (/[.?)]$/.test(text) ? text : `${text}.`);

export function problemsOf(issue: Issue, reading: YamlReader, root: SchemaNode): Problem[] {
  const { path } = issue;
  const place = reading.placeOf(path);
  if (place?.faulty) return [];
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => ({
      offset: nearest(reading, [...path, key]),
      path: [...path, firstWord(key)],
      message: unknownKey(key, place?.shapes ?? [], root),
    }));
  }
  const inner = issue.code === "invalid_key" ? issue.issues : closestBranch(issue);
  if (inner)
    return inner.flatMap((each) => problemsOf({ ...each, path: [...path, ...each.path] }, reading, root));
  const message = withoutSecrets({ ...issue, message: sentence(issue.message) }, place);
  return [{ offset: place?.offset ?? nearest(reading, path), path, message }];
}

/** Of a plain union's branches, the one that got past the value's type. */
function closestBranch(issue: Issue): Issue[] | undefined {
  if (issue.code !== "invalid_union") return undefined;
  const fits = (branch: Issue[]): boolean =>
    !branch.some(({ code, path }) => code === "invalid_type" && path.length === 0);
  return issue.errors.find(fits) ?? issue.errors[0];
}

const isWord = (text: string): boolean => /^[\p{L}\w-]{1,40}$/u.test(text);

/** A lost colon or quote makes a value part of an unknown key, so only its start is shown. */
const firstWord = (key: string): string => key.replace(/^([\p{L}\w.-]{1,40})[^\p{L}\w.-].*$/su, "$1…");

export function formatPath(path: Path): string {
  const steps = path.map((step) => {
    if (typeof step === "number") return `[${step}]`;
    return isWord(String(step)) ? `.${String(step)}` : `.${quoted(String(step))}`;
  });
  return steps.join("").replace(/^\./, "");
}
