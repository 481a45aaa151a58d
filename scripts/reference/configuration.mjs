// Every key of the configuration file, from the schemas that check it.
import { configSchema } from "../../dist/config/schema.js";
import { options, shapeOf } from "../../dist/config/shape.js";
import { code, table } from "./markdown.mjs";

const INTRODUCTION = `# Configuration keys

Every key of the configuration file, with its default. [The configuration file](config-file.md) describes its syntax.
\`NAME\` stands for a name that you choose.

A pair of limits is written \`{warning, critical}\`. Most [apply as written](../how-to/tune-alerts.md#write-a-limit-of-your-own)
once you set them, even to their defaults, so copy only the keys that you mean to change.`;

/** A group with more rows than this gets a table of its own. */
const OWN_TABLE = 3;

const isPair = ({ properties = {} }) => Object.keys(properties).join() === "warning,critical";
const join = (path, key) => (path ? `${path}.${key}` : key);

function defaultOf(shape, required) {
  if (isPair(shape))
    return Object.values(shape.properties)
      .flatMap((limit) => (limit.default === undefined ? [] : code(limit.default)))
      .join(", ");
  if (shape.default === undefined) return required ? "required" : "";
  return typeof shape.default === "object" && Object.keys(shape.default).length === 0
    ? ""
    : code(typeof shape.default === "object" ? JSON.stringify(shape.default) : shape.default);
}

function meaningOf(shape) {
  const choices = shape.enum ?? shape.items?.enum;
  const names = shape.propertyNames?.enum;
  return [
    shape.description,
    choices && `${shape.enum ? "One" : "Any"} of ${choices.map(code).join(", ")}.`,
    names && `Its keys are ${names.map(code).join(", ")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** The objects below a key, each with its path and, in a union, its `type`. */
function objectsIn(shape, path) {
  if (isPair(shape)) return [];
  return options([shape]).flatMap((each) => {
    if (each.properties) return { path, shape: each, type: each.properties.type?.const };
    if (each.items) return objectsIn(each.items, `${path}[]`);
    return typeof each.additionalProperties === "object"
      ? objectsIn(each.additionalProperties, `${path}.NAME`)
      : [];
  });
}

/** An object's own table, then those of the larger objects inside it. */
function sectionsOf({ path, shape, type }) {
  const own = { path, type, rows: [] };
  const others = [];
  for (const [key, member] of Object.entries(shape.properties)) {
    if (member.const !== undefined) continue;
    const inner = objectsIn(member, join(path, key)).flatMap(sectionsOf);
    if (inner.length === 0 || member.description)
      own.rows.push([join(path, key), defaultOf(member, shape.required?.includes(key)), meaningOf(member)]);
    for (const section of inner) {
      if (section.type || section.rows.length > OWN_TABLE) others.push(section);
      else own.rows.push(...section.rows);
    }
  }
  return [own, ...others];
}

export function configurationPage() {
  const sections = sectionsOf({ path: "", shape: shapeOf(configSchema) }).map(({ path, type, rows }) => {
    const heading = path ? code(path) + (type ? ` with ${code(`type: ${type}`)}` : "") : "At the top";
    const relative = rows.map(([key, ...rest]) => [code(key.slice(path && path.length + 1)), ...rest]);
    return `## ${heading}\n\n${table(["Key", "Default", "Meaning"], relative)}`;
  });
  return [INTRODUCTION, ...sections].join("\n\n");
}
