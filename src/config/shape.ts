import { z } from "zod";
import { own } from "../common/collections.js";

/** What a schema accepts at one place. JSON Schema is used because it has none of zod's wrappers. */
export type SchemaNode = z.core.JSONSchema.JSONSchema;

export function shapeOf(schema: z.ZodType): SchemaNode {
  return z.toJSONSchema(schema, { io: "input", unrepresentable: "any", target: "draft-7" });
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Shapes with their unions spread out. */
export function options(shapes: readonly unknown[]): SchemaNode[] {
  return shapes.filter(isRecord).flatMap((shape: SchemaNode) => {
    const members = shape.anyOf ?? shape.oneOf ?? shape.allOf;
    return members ? options(members) : [shape];
  });
}

export function accepts(shapes: readonly SchemaNode[], ...types: string[]): boolean {
  return shapes.some((shape) => [shape.type ?? []].flat().some((type) => types.includes(type)));
}

/** The members of a union that agree with a section's tag, such as a channel's `type`. */
export function narrow(
  shapes: readonly SchemaNode[],
  valueAt: (key: string) => unknown,
): readonly SchemaNode[] {
  const agreeing = shapes.filter((shape) =>
    Object.entries(shape.properties ?? {}).every(
      ([key, member]) => !isRecord(member) || member.const === undefined || member.const === valueAt(key),
    ),
  );
  return agreeing.length > 0 ? agreeing : shapes;
}

export function inside(shapes: readonly SchemaNode[], step: PropertyKey): SchemaNode[] {
  return options(
    shapes.map((shape) => {
      if (typeof step === "number") return Array.isArray(shape.items) ? shape.items[step] : shape.items;
      return own(shape.properties ?? {}, String(step)) ?? shape.additionalProperties;
    }),
  );
}

export function keysOf(shapes: readonly SchemaNode[]): string[] {
  return [...new Set(shapes.flatMap((shape) => Object.keys(shape.properties ?? {})))];
}

/** Every section that has `key`, such as `models.NAME.alert`. */
export function placesOf(key: string, shapes: readonly SchemaNode[], path = ""): string[] {
  const below = (step: string): string => (path === "" ? step : `${path}.${step}`);
  const places = shapes.flatMap((shape) => [
    ...(keysOf([shape]).includes(key) ? [path] : []),
    ...keysOf([shape]).flatMap((name) => placesOf(key, inside([shape], name), below(name))),
    ...placesOf(key, options([shape.additionalProperties]), below("NAME")),
    ...placesOf(key, options([shape.items]), `${path}[]`),
  ]);
  return [...new Set(places)];
}
