import { afterEach, expect, test, vi } from "vitest";
import { kafkaSchema } from "../../src/config/kafka.js";
import { mskToken } from "../../src/ingest/kafka/msk.js";
import { clientCredentials } from "../../src/ingest/kafka/oauth.js";
import { startReceiver } from "../support/receiver.js";

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

// The signatures are what aws-msk-iam-sasl-signer-js 1.0.3 gives for the same keys, region and time.
test.for([
  [undefined, "6319060f4069f51a1bc20aadd7d0902201d3e2cffd6a7b97715aaf046aafd8af"],
  ["a/b+c=", "421a389fceb17af84019877a97316185a3c5b3710206fe3ae40eb9d10da598a8"],
])("an MSK token is AWS's own, with the session token %s", async ([session, signature]) => {
  vi.stubEnv("AWS_ACCESS_KEY_ID", "AKIDEXAMPLE");
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", "example-secret");
  vi.stubEnv("AWS_SESSION_TOKEN", session);
  const token = await mskToken("eu-west-1", Date.UTC(2025, 0, 2, 3, 4, 5));
  expect(token).toMatch(/^[\w-]+$/);
  const url = new URL(Buffer.from(token, "base64url").toString());
  expect(url.origin + url.pathname).toBe("https://kafka.eu-west-1.amazonaws.com/");
  expect(Object.fromEntries(url.searchParams)).toEqual({
    Action: "kafka-cluster:Connect",
    "User-Agent": "driftwarden",
    "X-Amz-Algorithm": "AWS4-HMAC-SHA256",
    "X-Amz-Credential": "AKIDEXAMPLE/20250102/eu-west-1/kafka-cluster/aws4_request",
    "X-Amz-Date": "20250102T030405Z",
    "X-Amz-Expires": "900",
    "X-Amz-Security-Token": session,
    "X-Amz-Signature": signature,
    "X-Amz-SignedHeaders": "host",
  });
});

test("a token is shared for half its life, and a refusal is not kept", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const server = await startReceiver((_request, response) => {
    const count = server.requests.length;
    if (count === 1) response.writeHead(401).end('{"error": "invalid_client"}');
    else response.end(JSON.stringify({ access_token: `t${count}`, expires_in: 100 }));
  });
  const token = clientCredentials({
    token_url: server.url,
    client_id: "a",
    client_secret: "b",
    scope: "kafka",
  });
  await expect(token()).rejects.toThrow("token_url answered 401 (invalid_client)");
  expect(await Promise.all([token(), token()])).toEqual(["t2", "t2"]);
  vi.setSystemTime(Date.now() + 49_000);
  expect(await token()).toBe("t2");
  vi.setSystemTime(Date.now() + 1000);
  expect(await token()).toBe("t3");
  expect(server.requests[0].raw).toBe("grant_type=client_credentials&scope=kafka");
});

test.for([
  [{ username: "a" }, ["sasl.password"]],
  [
    { mechanism: "oauthbearer", client_id: "a", client_secret: "b", password: "c" },
    ["sasl.token_url", "sasl.password"],
  ],
  [{ mechanism: "aws-msk-iam", region: "eu-west-1" }, ["tls"]],
])("the config names what is wrong with %j", ([sasl, keys]) => {
  const { error } = kafkaSchema.safeParse({ brokers: ["localhost:9092"], sasl });
  expect(error.issues.map(({ path }) => path.join("."))).toEqual(keys);
});
