import { createHash, createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, afterEach, beforeEach, expect, test, vi } from "vitest";
import { objectUrl } from "../../src/files/s3.js";
import { read, readPath } from "./support.js";

const CONTENT = "a,b\n1,x\n";
const SECRET = "test-secret";

/** Signature Version 4, worked out from Amazon's description rather than by the signer under test. */
function isSigned({ url, headers }) {
  const [, scope, names, signature] =
    /Credential=test-key\/(\S+), SignedHeaders=(\S+), Signature=(\w+)/.exec(headers.authorization ?? "") ??
    [];
  if (!scope?.endsWith("/eu-west-1/s3/aws4_request")) return false;
  const path = decodeURIComponent(url).replace(
    /[^\w./~-]/g,
    (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const listed = names
    .split(";")
    .map((name) => `${name}:${headers[name]}\n`)
    .join("");
  const request = ["GET", path, "", listed, names, headers["x-amz-content-sha256"]].join("\n");
  const text = [
    "AWS4-HMAC-SHA256",
    headers["x-amz-date"],
    scope,
    createHash("sha256").update(request).digest("hex"),
  ];
  const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
  return hmac(scope.split("/").reduce(hmac, `AWS4${SECRET}`), text.join("\n")).toString("hex") === signature;
}

const server = createServer((request, response) => {
  const fail = (status, code, headers) =>
    response.writeHead(status, headers).end(`<Error><Code>${code}</Code></Error>`);
  const path = decodeURIComponent(request.url);
  if (path === "/public/train.csv") response.end(CONTENT);
  else if (!isSigned(request)) fail(403, "AccessDenied");
  else if (path === "/models/day=1/a b+(c).csv") response.end(CONTENT);
  else if (path === "/models/cut")
    response.writeHead(200, { "content-length": 99 }).write(CONTENT, () => response.destroy());
  else if (path === "/models/moved")
    fail(301, "PermanentRedirect", { location: "/public/train.csv", "x-amz-bucket-region": "us-west-2" });
  else fail(404, "NoSuchKey");
}).listen(0, "127.0.0.1");
await once(server, "listening");
afterAll(() => server.close());

beforeEach(() => {
  vi.stubEnv("AWS_ENDPOINT_URL_S3", `http://127.0.0.1:${server.address().port}/`);
  vi.stubEnv("AWS_REGION", "eu-west-1");
  vi.stubEnv("AWS_ACCESS_KEY_ID", "test-key");
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", SECRET);
  vi.stubEnv("AWS_SESSION_TOKEN", "test-token");
});
afterEach(() => vi.unstubAllEnvs());

test("an object reads as the same file on disk does", async () => {
  expect(await readPath("s3://models/day=1/a b+(c).csv")).toEqual(await read(CONTENT));
});

test("without credentials, only a public object can be read", async () => {
  vi.stubEnv("AWS_ACCESS_KEY_ID", "");
  expect((await readPath("s3://public/train.csv")).rows).toBe(1);
  await expect(readPath("s3://models/x")).rejects.toThrow("403 AccessDenied. Set AWS_ACCESS_KEY_ID");
});

test.for([
  ["s3://models/absent", "s3://models/absent: the storage answered 404 NoSuchKey."],
  ["s3://models/moved", "Set AWS_REGION to us-west-2."],
  ["s3://models/cut", "cannot fetch it from http://127.0.0.1"],
  ["s3://models", "s3://bucket/key"],
  ["s3://models/../public/train.csv", "s3://bucket/key"],
])("%s is refused", async ([address, cause]) => {
  await expect(readPath(address)).rejects.toThrow(cause);
});

test("with no endpoint, the address is Amazon's", () => {
  const env = { AWS_DEFAULT_REGION: "eu-west-1" };
  expect(objectUrl("s3://models/a b", env)).toBe("https://models.s3.eu-west-1.amazonaws.com/a%20b");
  expect(objectUrl("s3://my.models/a", env)).toBe("https://s3.eu-west-1.amazonaws.com/my.models/a");
});
