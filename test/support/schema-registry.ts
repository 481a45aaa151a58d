import { startReceiver } from "./receiver.js";

/** Confluent's wire format: a zero, the schema's id, and the rest. */
export function framed(id, ...parts) {
  const header = Buffer.alloc(5);
  header.writeUInt32BE(id, 1);
  return Buffer.concat([header, ...parts.map((part) => Buffer.from(part))]);
}

/** The reading half of a Schema Registry's API. While `outage` is set, it answers in the registry's place. */
export async function startSchemaRegistry() {
  const schemas = [];
  const registry = await startReceiver(({ path, headers }, response) => {
    if (registry.outage) return registry.outage(response);
    const answer = (status, body) =>
      response
        .writeHead(status, { "content-type": "application/vnd.schemaregistry.v1+json" })
        .end(JSON.stringify(body));
    if (headers.authorization !== `Basic ${btoa("key:secret")}`) return answer(401, { error_code: 401 });
    const [, id] = /^\/schemas\/ids\/(\d+)$/.exec(path) ?? [];
    const [, subject] = /^\/subjects\/([^/]+)\/versions\/1(\?|$)/.exec(path) ?? [];
    const found = id ? schemas[id - 1] : schemas.find((each) => each.subject === decodeURIComponent(subject));
    if (!found) return answer(404, { error_code: id ? 40403 : subject ? 40401 : 404 });
    const { subject: _, ...rest } = found;
    answer(200, id ? rest : { ...found, version: 1 });
  });
  return Object.assign(registry, {
    outage: undefined,
    config: { url: registry.url, username: "key", password: "secret" },
    /** Gives the new schema's id. Text is Protobuf, and an object is Avro, whose type the registry leaves out. */
    add: (schema, more = {}) =>
      schemas.push(
        typeof schema === "string"
          ? { schema, schemaType: "PROTOBUF", ...more }
          : { schema: JSON.stringify(schema), ...more },
      ),
  });
}
