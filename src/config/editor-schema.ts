import { configSchema } from "./schema.js";
import { accepts, isRecord, options, type SchemaNode, shapeOf } from "./shape.js";
import { FILE_PATH_MARK } from "./values.js";

const VARIABLE = { $ref: "#/definitions/variable" };

/** What else the loader takes in place of a value of this shape. */
function standIns(shape: SchemaNode): SchemaNode[] {
  if (accepts([shape], "object", "array")) return [];
  const freeText = shape.type === "string" && !(shape.enum ?? shape.const ?? shape.pattern ?? shape.format);
  if (freeText) return [{ type: "number" }, { type: "boolean" }];
  return shape.type === undefined ? [] : [VARIABLE];
}

function loosenMembers({ [FILE_PATH_MARK]: _, ...shape }: SchemaNode): SchemaNode {
  const { properties, additionalProperties, items, oneOf, anyOf, ...rest } = shape;
  const members = oneOf ?? anyOf;
  return {
    ...rest,
    ...(properties && {
      properties: Object.fromEntries(
        Object.entries(properties).map(([key, member]) => [
          key,
          loosen(member, !shape.required?.includes(key)),
        ]),
      ),
    }),
    additionalProperties: loosen(additionalProperties, true),
    items: Array.isArray(items) ? items : loosen(items, false),
    // A tag that may be a variable fits several members, so oneOf would refuse it.
    anyOf: members?.map((member) => loosen(member, false) as SchemaNode),
  };
}

function loosen<T>(shape: T, mayBeBlank: boolean): T | SchemaNode {
  if (!isRecord(shape)) return shape;
  const { description, default: fallback, ...strict } = loosenMembers(shape);
  const blank: SchemaNode[] =
    mayBeBlank && accepts(options([strict]), "object", "array") ? [{ type: "null" }] : [];
  const others = [...standIns(strict), ...blank];
  return { description, default: fallback, ...(others.length > 0 ? { anyOf: [strict, ...others] } : strict) };
}

/** The JSON Schema of the file as it is written, before variables are substituted. */
export function editorSchema(): SchemaNode {
  const { $schema, definitions, ...shape } = shapeOf(configSchema);
  const variable = { type: "string", pattern: String.raw`\$\{[A-Za-z_]\w*(:-[^}]*)?\}` };
  return {
    $schema,
    title: "Driftwarden configuration",
    ...loosen(shape, true),
    definitions: { ...(definitions as object), variable },
  };
}
