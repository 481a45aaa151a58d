import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { get as httpsGet } from "node:https";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { SCOPES as ALL_SCOPES } from "../../src/config/oidc.js";
import { ROUTES } from "../../src/server/app.js";
import { checkExposure } from "../../src/server/listen.js";
import { RateLimit } from "../../src/server/rate-limit.js";
import { runCli } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const secret = (name) => `${name}-0123456789abcdef`;
const as = (name) => (name ? { authorization: `Bearer ${secret(name)}` } : {});
/** `logger` has a test of its own. */
const SCOPES = ALL_SCOPES.filter((scope) => scope !== "logger");

const PAGE = {
  sha256: "0".repeat(64),
  name: "file",
  kind: "prediction",
  format: "event",
  records: [{ id: "1", place: "line 1", base64: btoa('{"model": "fraud"}') }],
};

describe("with tokens", () => {
  let service = null;
  /** Records of the model `fraud`, by the route prefix that takes their id. */
  const ids = {};

  beforeAll(async () => {
    const failing = await startReceiver((_request, response) => response.writeHead(410).end());
    const tokens = Object.fromEntries(
      SCOPES.map((scope) => [scope, { token: secret(scope), scopes: [scope] }]),
    );
    tokens.logger = { token: secret("logger"), scopes: ["logger"], team: "risk" };
    for (const team of ["risk", "ads"]) tokens[team] = { token: secret(team), scopes: ["admin"], team };
    const fraud = {
      team: "risk",
      schedule: "* * * * * *",
      alert: { for: "0s" },
      responder: { upstream: { feed: failing.url } },
    };
    service = await startService({
      server: { tokens },
      channels: { ops: { type: "webhook", url: failing.url } },
      models: { fraud, clicks: { team: "ads" } },
    });
    await service.post("/v1/predictions", { model: "fraud", timestamp: "never" }, as("admin"));
    await service.post(
      "/v1/silences",
      { model: "fraud", subject: "x", duration: "1h", reason: "test" },
      as("admin"),
    );
    await service.post("/v1/imports", { ...PAGE, model: "fraud" }, as("admin"));
    for (const name of [
      "imports",
      "alerts",
      "incidents",
      "actions",
      "deliveries",
      "silences",
      "dead-letters",
    ]) {
      const first = async () =>
        (await service.request("GET", `/v1/${name}`, undefined, as("risk"))).body[name.replace("-", "_")][0];
      ids[name] = (await eventually(first)).id;
    }
  });
  afterAll(() => service.stop());

  function call({ method, path }, token) {
    const filled = path
      .replace(":model", "fraud")
      .replace(":id", ids[path.split("/")[2]])
      .replace(/:\w+/g, "1");
    const bodies = {
      "/v1/predictions": { model: "fraud" },
      "/v1/labels": { model: "fraud", id: 1, label: 1 },
      "/v1/silences": { model: "fraud", subject: "x", duration: "1h", reason: "test" },
      "/v1/dead-letters/replay": { all: true, model: "fraud" },
      "/v1/actions/:id/outcome": { status: "failed" },
      "/v1/incidents/:id/feedback": method === "post" ? { verdict: "real" } : {},
      "/v1/imports": PAGE,
      "/v1/traces": {
        resourceSpans: [
          {
            scopeSpans: [
              { spans: [{ attributes: [{ key: "driftwarden.model", value: { stringValue: "fraud" } }] }] },
            ],
          },
        ],
      },
      // Refused once it is let in, or the records that the other routes are tried on would go.
      "/v1/models/:model": { unknown: true },
    };
    const cloudEvent = {
      "ce-type": `${path.endsWith("seldon") ? "io.seldon" : "org.kubeflow"}.serving.inference.request`,
      "ce-id": "1",
      "ce-requestid": "1",
    };
    const query = path.includes("/formats/") ? "?model=fraud" : "";
    const body = method === "get" ? undefined : (bodies[path] ?? {});
    return service.request(method.toUpperCase(), filled + query, body, { ...cloudEvent, ...as(token) });
  }

  const guarded = ROUTES.filter(({ scope }) => scope !== "public").map((route) => [
    `${route.method} ${route.path}`,
    route,
  ]);
  const MAY = {
    ingest: ["ingest", "admin"],
    read: ["read", "operate", "admin"],
    operate: ["operate", "admin"],
    admin: ["admin"],
  };

  test("a logger's token opens only the loggers' routes, for its own team", async () => {
    const open = [];
    for (const [name, route] of guarded) if ((await call(route, "logger")).status !== 403) open.push(name);
    expect(open).toEqual(["post /v1/formats/kserve", "post /v1/formats/seldon"]);
    const headers = {
      authorization: `Basic ${btoa(`kserve:${secret("logger")}`)}`,
      "ce-type": "org.kubeflow.serving.inference.request",
      "ce-id": "2",
    };
    const statusFor = async (model) =>
      (await service.post(`/v1/formats/kserve?model=${model}`, {}, headers)).status;
    expect([await statusFor("fraud"), await statusFor("clicks")]).toEqual([200, 403]);
  });

  test("only the probes, the API's description, signing in and signed webhooks need no token", () => {
    const open = ROUTES.filter(({ scope }) => scope === "public").map(({ path }) => path);
    expect(open.filter((path) => !["/healthz", "/readyz", "/openapi.json"].includes(path))).toEqual([
      "/v1/slack/interactions",
      "/v1/mlflow/events",
      "/v1/sign-in",
      "/v1/sign-in",
      "/v1/sessions",
    ]);
  });

  test.for(guarded)("%s", async ([, route]) => {
    const verdict = async (token) => {
      const { status } = await call(route, token);
      return status === 401 || status === 403 || status >= 500 ? status : "let in";
    };
    expect([await verdict(undefined), await verdict("wrong")]).toEqual([401, 401]);
    const allowed = route.method === "get" && route.scope === "ingest" ? SCOPES : MAY[route.scope];
    for (const scope of SCOPES)
      expect([scope, await verdict(scope)]).toEqual([scope, allowed.includes(scope) ? "let in" : 403]);
    expect(await verdict("risk")).toBe(route.teams || route.path.includes(":model") ? "let in" : 403);

    // Another team is refused, or else gets an answer from which this model is absent.
    const other = await call(route, "ads");
    if (other.status === 403) return;
    expect(route.path).not.toContain(":");
    expect(JSON.stringify(other.body)).not.toContain("fraud");
    if (route.method !== "get") expect(other.body.accepted).toBe(0);
  });

  test("a batch keeps the team's own events, and leaves no trace of the others", async () => {
    const { body } = await service.post(
      "/v1/predictions",
      [{ model: "clicks" }, { model: "theirs" }],
      as("ads"),
    );
    expect(body).toEqual({
      accepted: 1,
      rejected: [{ index: 1, reason: "the token may not write to this model" }],
    });
    expect(
      (await service.request("GET", "/v1/dead-letters?model=theirs", undefined, as("admin"))).body.total,
    ).toBe(0);
  });

  test("the token names the actor, from the CLI too, and may come as a URL's password", async () => {
    const args = ["act", "fallback", "clicks", "--by", "admin", "--json", "--url", service.url];
    expect(await runCli(args)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("DRIFTWARDEN_TOKEN"),
    });
    const { stdout } = await runCli(args, { env: { DRIFTWARDEN_TOKEN: secret("ads") } });
    expect(JSON.parse(stdout).actor).toBe("ads (admin)");
    const basic = { authorization: `Basic ${btoa(`flagger:${secret("read")}`)}` };
    expect((await service.request("GET", "/v1/me", undefined, basic)).body.name).toBe("read");
    expect(JSON.stringify(service.logs)).not.toContain(secret(""));
  });
});

describe("without tokens", () => {
  let service = null;
  beforeAll(async () => {
    service = await startService({
      server: { allowed_hosts: ["drift.example.com"], max_models: 2, rate_limit: 40 },
    });
  });
  afterAll(() => service.stop());

  /** `fetch` will not set these headers. The connection still goes to the service on loopback. */
  const statusWith = (headers) =>
    new Promise((done, fail) => {
      httpRequest(`${service.url}/v1/models`, { headers }, (response) => done(response.resume().statusCode))
        .on("error", fail)
        .end();
    });

  test.for([
    [{ origin: "https://other.example" }, 403],
    [{ origin: "null" }, 403],
    [{ origin: "http://localhost:3000", host: "localhost:8484" }, 403],
    [{ origin: "http://rebound.example:8484", host: "rebound.example:8484" }, 403],
    [{ "sec-fetch-site": "cross-site", "sec-fetch-mode": "no-cors" }, 403],
    [{ "sec-fetch-site": "cross-site", "sec-fetch-mode": "navigate" }, 200],
    [{ origin: "http://localhost:8484", host: "localhost:8484" }, 200],
    [{ host: "drift.example.com" }, 200],
    [{ host: "driftwarden:8484" }, 200],
  ])("a page's request with %o gets %i", async ([headers, status]) => {
    expect(await statusWith(headers)).toBe(status);
  });

  test("answers carry a strict content policy", async () => {
    const { headers } = await service.request("GET", "/nowhere");
    expect(headers.get("content-security-policy")).toMatch(
      /^default-src 'self';(?!.*unsafe).*frame-ancestors 'none'/,
    );
    expect(headers.get("x-content-type-options")).toBe("nosniff");
  });

  test("models and requests past their limits are refused by name", async () => {
    const { body } = await service.post(
      "/v1/predictions",
      ["a", "b", "c", "a"].map((model) => ({ model })),
    );
    expect(body).toMatchObject({
      accepted: 3,
      rejected: [{ index: 2, reason: expect.stringContaining("server.max_models") }],
    });
    const refused = await eventually(async () => {
      const answers = await Promise.all(Array.from({ length: 100 }, () => service.request("GET", "/v1/me")));
      return answers.find(({ status }) => status === 429);
    });
    expect([refused.headers.get("retry-after"), refused.body.detail]).toEqual([
      "1",
      expect.stringContaining("server.rate_limit"),
    ]);
    expect((await service.request("GET", "/healthz")).status).toBe(200);
  });
});

test("one caller's flood costs no other, and is forgotten a second later", () => {
  const rate = new RateLimit(2);
  const asked = [
    ["a", 0],
    ["a", 1],
    ["a", 2],
    ["b", 3],
    ["a", 1000],
  ];
  expect(asked.map(([caller, now]) => rate.admits(caller, now))).toEqual([true, true, false, true, true]);
});

test("beyond loopback, it takes tokens or an explicit word to start", () => {
  const server = { host: "0.0.0.0", tokens: {}, allow_anonymous: false };
  for (const host of ["0.0.0.0", "::", "", "127.example.com"])
    expect(() => checkExposure({ ...server, host })).toThrow("server.tokens");
  for (const change of [
    { host: "127.0.0.2" },
    { host: "::1" },
    { tokens: { a: {} } },
    { allow_anonymous: true },
  ]) {
    expect(() => checkExposure({ ...server, ...change })).not.toThrow();
  }
});

test("serves TLS", async () => {
  const folder = scratchFolder();
  const subject = "-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1";
  execFileSync(
    "openssl",
    `req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem ${subject}`.split(" "),
    { cwd: folder, stdio: "ignore" },
  );
  const service = await startService({ server: { tls: { cert: "cert.pem", key: "key.pem" } } }, { folder });
  const ca = readFileSync(join(folder, "cert.pem"));
  const response = await new Promise((done, fail) =>
    httpsGet(`${service.url}/healthz`, { ca }, done).on("error", fail),
  );
  expect(response.resume().statusCode).toBe(200);
  await service.stop();
});
