import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import avro from "avsc";
import Provider from "oidc-provider";
import protobuf from "protobufjs";
import { afterAll, expect, test, vi } from "vitest";
import { freePort } from "../../scripts/free-port.mjs";
import { metric, useKafka } from "../support/kafka.js";
import { framed, startSchemaRegistry } from "../support/schema-registry.js";
import { eventually, startService } from "../support/service.js";

const PATIENCE = 120_000;
vi.setConfig({ testTimeout: 5 * PATIENCE });

const CLIENT = { client_id: "monitor", client_secret: "a secret: 100%+" };
const provider = { url: "", server: null, grants: 0 };
afterAll(() => provider.server?.close().closeAllConnections());

/** A real provider, whose signatures the broker checks. The broker ends a session when its token expires. */
async function brokerWithOAuth() {
  const port = await freePort();
  provider.url = `http://127.0.0.1:${port}`;
  const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });
  const oidc = new Provider(provider.url, {
    clients: [{ ...CLIENT, grant_types: ["client_credentials"], redirect_uris: [], response_types: [] }],
    jwks: { keys: [key] },
    ttl: { ClientCredentials: 30 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        defaultResource: () => "urn:kafka",
        getResourceServerInfo: () => ({ scope: "kafka", audience: "kafka", accessTokenFormat: "jwt" }),
      },
    },
  });
  oidc.on("grant.success", () => provider.grants++);
  provider.server = oidc.listen(port, "127.0.0.1");
  await once(provider.server, "listening");
  const keys = `${provider.url}/jwks`;
  vi.stubEnv("JDK_JAVA_OPTIONS", `-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${keys}`);
  const [listener, classes] = [
    "listener.name.sasl_plaintext.oauthbearer",
    "org.apache.kafka.common.security.oauthbearer",
  ];
  return {
    protocols: ["SASL_PLAINTEXT"],
    settings: {
      "sasl.enabled.mechanisms": "OAUTHBEARER",
      "sasl.oauthbearer.jwks.endpoint.url": keys,
      "sasl.oauthbearer.expected.audience": "kafka",
      "sasl.oauthbearer.expected.issuer": provider.url,
      [`${listener}.connections.max.reauth.ms`]: 3_600_000,
      [`${listener}.sasl.jaas.config`]: `${classes}.OAuthBearerLoginModule required;`,
      [`${listener}.sasl.server.callback.handler.class`]: `${classes}.OAuthBearerValidatorCallbackHandler`,
    },
  };
}

const kafka = useKafka({ options: brokerWithOAuth });
const until = (service, predictions) =>
  eventually(async () => (await service.get("/v1/models/m")).predictions === predictions, PATIENCE);
const logged = (service, text) =>
  eventually(() => service.logs.some(({ error }) => error?.includes(text)), PATIENCE);

test("Avro, Protobuf and JSON share a topic, and wait there while the registry is down", async () => {
  const registry = await startSchemaRegistry();
  const fields = [
    { name: "model", type: "string" },
    { name: "features", type: { type: "map", values: "double" } },
  ];
  const schema = { type: "record", name: "Event", fields };
  const proto = 'syntax = "proto3"; message Event { string model = 1; map<string, double> features = 2; }';
  const event = { model: "m", features: { amount: 12.5 } };
  const inAvro = framed(registry.add(schema), avro.Type.forSchema(schema).toBuffer(event));
  const inProtobuf = framed(
    registry.add(proto),
    [0],
    protobuf.parse(proto).root.lookupType("Event").encode(event).finish(),
  );
  const topic = "typed-predictions";
  await kafka.createTopics([topic]);
  const service = await startService({
    kafka: kafka.config("typed", { session_timeout: "20s", schema_registry: registry.config }),
  });
  await kafka.send(topic, [inAvro, event]);
  await until(service, 2);

  registry.outage = (response) => response.writeHead(503).end();
  await kafka.send(topic, [inAvro]);
  await until(service, 3);
  await kafka.send(topic, [inProtobuf, inAvro, framed(77, "x"), inAvro.subarray(0, -3)]);
  await logged(service, "the schema registry answered 503");
  const reasons = async () =>
    (await service.get("/v1/dead-letters")).dead_letters.map(({ reason }) => reason).sort();
  expect(await reasons()).toEqual([]);
  expect(await kafka.committed("typed", topic)).toBeLessThanOrEqual(3);

  registry.outage = undefined;
  await until(service, 5);
  await eventually(async () => (await kafka.committed("typed", topic)) === 7, PATIENCE);
  expect(await reasons()).toEqual([
    "cannot be read by the schema 1: it ends too soon",
    "the schema 77 is not in the registry",
  ]);
  await service.stop();
});

function withOAuth(name, more = {}) {
  const sasl = {
    mechanism: "oauthbearer",
    token_url: `${provider.url}/token`,
    scope: "kafka",
    ...CLIENT,
    ...more,
  };
  const brokers = [kafka.broker.addresses.SASL_PLAINTEXT];
  return startService({ kafka: kafka.config(name, { session_timeout: "20s", brokers, sasl }) });
}

test("OAUTHBEARER signs in with client credentials, and renews its token", async () => {
  await kafka.createTopics(["oauth-predictions"]);
  const service = await withOAuth("oauth", { extensions: { logicalCluster: "a", identityPoolId: "b" } });
  await kafka.send("oauth-predictions", [{ model: "m" }]);
  await until(service, 1);
  // The first token has expired by the second renewal.
  const { grants } = provider;
  await eventually(() => provider.grants >= grants + 2, PATIENCE);
  await kafka.send("oauth-predictions", [{ model: "m" }]);
  await until(service, 2);
  await service.stop();
});

test("a wrong client secret is named, and is not logged", async () => {
  const service = await withOAuth("refused", { client_secret: "mistaken" });
  await logged(service, "token_url answered 401 (invalid_client)");
  expect(await metric(service, "driftwarden_kafka_joined")).toBe(0);
  expect(JSON.stringify(service.logs)).not.toContain("mistaken");
  await service.stop();
});
