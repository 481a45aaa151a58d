import { z } from "zod";
import { messageOf } from "../../../common/errors.js";
import type { KafkaConfig } from "../../../config/kafka.js";
import type { Incoming } from "../../batch-builder.js";
import { assertSize } from "../../limits.js";
import { askJson, basic } from "../http.js";
import { avroDecoder } from "./avro.js";
import type { Decode, SchemaText } from "./values.js";

/** A zero, and the schema's id in four bytes. No JSON begins so. */
const HEADER_BYTES = 5;
const SCHEMA_NOT_FOUND = 40403;

const schemaAnswer = z.object({
  schema: z.string(),
  schemaType: z.string().default("AVRO"),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.int() })).default([]),
});

type Registered = z.output<typeof schemaAnswer>;

/** The records are not at fault, so they wait in Kafka. */
export class RegistryUnavailable extends Error {}

function idOf(bytes: Buffer | undefined): number | undefined {
  return bytes?.[0] === 0 && bytes.length >= HEADER_BYTES ? bytes.readUInt32BE(1) : undefined;
}

/** Tells a record that needs a registry from one that is merely bad JSON. */
export function withoutRegistry(event: Incoming): Incoming {
  if (idOf(event.bytes) === undefined) return event;
  return {
    ...event,
    fault: "is not JSON, but looks like Confluent's wire format. Set kafka.schema_registry.",
  };
}

async function decoderOf(
  { schema, schemaType }: Registered,
  references: SchemaText[],
): Promise<Decode | string> {
  const protobuf = schemaType === "PROTOBUF" ? await import("./protobuf.js") : undefined;
  try {
    if (protobuf) return protobuf.protobufDecoder(schema, references);
    if (schemaType === "AVRO") return avroDecoder(schema, references);
    return schemaType === "JSON" ? (bytes) => bytes : `is of the unknown type ${schemaType}`;
  } catch (error) {
    return `cannot be used: ${messageOf(error)}`;
  }
}

function decoded(event: Incoming, record: Buffer, id: number, decode: Decode | string): Incoming {
  if (typeof decode === "string") return { ...event, fault: `the schema ${id} ${decode}` };
  try {
    assertSize(record.length, "event");
    const value = decode(record.subarray(HEADER_BYTES));
    // As JSON it meets the same limits as any event, and its dead letter can be read and replayed.
    return { ...event, bytes: Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value)) };
  } catch (error) {
    return { ...event, fault: `cannot be read by the schema ${id}: ${messageOf(error)}` };
  }
}

/** Turns records in Confluent's wire format into JSON. An id's schema never changes, so each is fetched once. */
export class SchemaRegistry {
  /** By id: a decoder, or why there can be none. */
  readonly #decoders = new Map<number, Decode | string>();

  constructor(private readonly config: NonNullable<KafkaConfig["schema_registry"]>) {}

  /** Throws `RegistryUnavailable` if a schema is needed and the registry gives no clear answer. */
  async decode(events: readonly Incoming[], signal: AbortSignal): Promise<Incoming[]> {
    for (const id of new Set(events.map(({ bytes }) => idOf(bytes)))) {
      if (id !== undefined && !this.#decoders.has(id)) await this.#load(id, signal);
    }
    return events.map((event) => {
      const id = idOf(event.bytes);
      if (id === undefined || !event.bytes) return event;
      return decoded(event, event.bytes, id, this.#decoders.get(id) ?? "is not in the registry");
    });
  }

  /** An unknown id is not remembered, because it may yet be registered. */
  async #load(id: number, signal: AbortSignal): Promise<void> {
    // The registry's ids are signed, and it answers a larger one with a bare 404.
    const found = id < 2 ** 31 ? await this.#get(`schemas/ids/${id}`, signal) : undefined;
    if (found)
      this.#decoders.set(id, await decoderOf(found, await this.#references(found, new Set(), signal)));
  }

  /** Each comes after those that it refers to. */
  async #references(
    { references }: Registered,
    seen: Set<string>,
    signal: AbortSignal,
  ): Promise<SchemaText[]> {
    const texts: SchemaText[] = [];
    for (const { name, subject, version } of references) {
      if (seen.has(name)) continue;
      seen.add(name);
      const found = await this.#get(
        `subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`,
        signal,
      );
      if (!found) throw new RegistryUnavailable(`the schema registry lacks version ${version} of ${subject}`);
      texts.push(...(await this.#references(found, seen, signal)), { name, text: found.schema });
    }
    return texts;
  }

  async #get(path: string, signal: AbortSignal): Promise<Registered | undefined> {
    const { url, username, password = "", token } = this.config;
    const authorization = username === undefined ? token && `Bearer ${token}` : basic(username, password);
    const headers = {
      accept: "application/vnd.schemaregistry.v1+json",
      ...(authorization && { authorization }),
    };
    const { status, body } = await askJson(`${url.replace(/\/$/, "")}/${path}`, { headers }, signal).catch(
      (error: unknown) => {
        throw new RegistryUnavailable(`the schema registry ${messageOf(error)}`);
      },
    );
    // Any other 404 is a proxy's, or comes of a wrong URL.
    if (status === 404 && body.error_code === SCHEMA_NOT_FOUND) return undefined;
    const answer = schemaAnswer.safeParse(body);
    if (status === 200 && answer.success) return answer.data;
    const hint = status === 401 || status === 403 ? "check the login" : "it gave no schema";
    throw new RegistryUnavailable(`the schema registry answered ${status} to ${path} (${hint})`);
  }
}
