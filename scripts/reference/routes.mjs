// Every route of the API, from the descriptions that serve and check it.
import { groupBy } from "../../dist/common/collections.js";
import { shapeOf } from "../../dist/config/shape.js";
import { ROUTES } from "../../dist/server/app.js";
import { code, table } from "./markdown.mjs";

const INTRODUCTION = `# Routes

Every route, by the [scope](../how-to/secure.md#tokens) that it needs. [The HTTP API](api.md) has the conventions that
they share, and \`GET /openapi.json\` has each field's type. A field in bold is required.`;

function fieldsOf(schema) {
  const { properties = {}, required = [] } = schema ? shapeOf(schema) : {};
  return Object.keys(properties)
    .map((name) => (required.includes(name) ? `**${code(name)}**` : code(name)))
    .join(", ");
}

export function routesPage() {
  const sections = [...groupBy(ROUTES, ({ scope }) => scope)].map(([scope, routes]) => {
    const rows = routes.map(({ method, path, summary, query, body }) => [
      code(`${method.toUpperCase()} ${path.replace(/:(\w+)/g, "{$1}")}`),
      summary,
      fieldsOf(query),
      fieldsOf(body),
    ]);
    const heading = scope === "public" ? "Without a token" : `Scope ${code(scope)}`;
    return `## ${heading}\n\n${table(["Route", "Does", "Query", "Body"], rows)}`;
  });
  return [INTRODUCTION, ...sections].join("\n\n");
}
