import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { parseConfig } from "../../src/config/load.js";
import { EmbeddedEngine } from "../../src/store/db/engine.js";
import { sql } from "../../src/store/db/sql.js";
import { toCsv, writeScratch } from "../support/files.js";
import { eventually, startService } from "../support/service.js";

test("chosen columns never reach the store, and hashed ones are still judged", async () => {
  const row = (index) => ({
    email: `secret${index}@example.com`,
    town: ["secret-é", "True", "2.50"][index % 3],
    x: index % 7,
  });
  const rows = Array.from({ length: 900 }, (_, index) => row(index));
  const privacy = { drop: ["email", "card"], hash: ["town"], key: "0123456789abcdef" };
  const service = await startService({
    models: { m: { baseline: writeScratch("train.csv", toCsv(rows)), schedule: "* * * * * *", privacy } },
  });
  const events = rows.map((features, index) => ({
    model: "m",
    features: { ...features, town: ["secret-é", true, 2.5][index % 3], card: { number: "secret" } },
    attributes: { email: "secret" },
  }));
  await service.post("/v1/predictions", [
    ...events,
    { ...events[0], timestamp: "never" },
    { model: "m", features: ["secret"] },
  ]);
  await service.post("/v1/predictions", '{"model": "m", "features": {"email": secret}}');
  await service.post("/v1/formats/mlflow?model=m", { dataframe_split: "secret" });
  const { findings } = await eventually(async () => {
    const model = await service.get("/v1/models/m");
    return model.health === "healthy" && model;
  });
  expect(
    findings
      .filter(({ detector }) => detector === "quality")
      .map(({ subject }) => subject)
      .sort(),
  ).toEqual(["town", "x"]);
  expect(
    findings.find(({ detector, subject }) => detector === "drift" && subject === "town").metrics.psi,
  ).toBeCloseTo(0, 9);

  const letter = (await service.get("/v1/dead-letters")).dead_letters.find(({ reason }) =>
    reason.includes("never"),
  );
  const payload = { ...JSON.parse(letter.payload), timestamp: undefined };
  expect((await service.post("/v1/dead-letters/replay", { ids: [letter.id], payload })).body.accepted).toBe(
    1,
  );
  await service.stop();

  const engine = EmbeddedEngine.at(join(service.folder, "data"));
  const database = await engine.connect();
  const stored = await Promise.all([
    database.rows(sql`SELECT * FROM driftwarden.predictions`),
    database.rows(sql`SELECT * FROM driftwarden.baseline_rows`),
    database.rows(
      sql`SELECT reason, base64Decode(payload) FROM driftwarden.dead_letters FINAL WHERE NOT replayed`,
    ),
  ]);
  await engine.close();
  expect(stored.map(({ length }) => length)).toEqual([901, 900, 3]);
  expect(JSON.stringify(stored)).not.toContain("secret");
  expect(new Set(stored[0].map(({ texts }) => texts.town)).size).toBe(3);
});

describe("private values by other ways in", () => {
  const key = "0123456789abcdef";
  const privacy = { drop: ["email"], hash: ["zip"], key };
  const token = (team) => ({ token: `${team}-${key}`, scopes: ["admin"], team });
  const as = (team) => ({ authorization: `Bearer ${token(team).token}` });
  const root = { authorization: `Bearer ${key}` };
  let service = null;
  const read = async (path) => (await service.request("GET", path, undefined, root)).body;
  const letters = async (model) => (await read(`/v1/dead-letters?model=${model}`)).dead_letters;

  beforeAll(async () => {
    service = await startService({
      server: { tokens: { root: { token: key, scopes: ["admin"] }, a: token("a"), b: token("b") } },
      models: { m: { privacy }, bare: { privacy }, a: { team: "a" }, b: { team: "b" } },
    });
  });

  test("a record belongs to the model it names, and each withheld one is listed", async () => {
    const records = ["1", "2"].map((id) => ({ model: "bare", id, instances: [["secret", 1]] }));
    expect((await service.post("/v1/formats/mlflow?model=open", records, root)).status).toBe(400);
    const withheld = { payload: "", reason: expect.stringContaining("need a baseline") };
    expect(await letters("bare")).toMatchObject([withheld, withheld]);
  });

  test("KServe's transformer is refused like its predictor", async () => {
    const headers = { "ce-type": "org.kubeflow.serving.inference.request", "ce-id": "1", ...root };
    const { body } = await service.post(
      "/v1/formats/kserve?model=m",
      {},
      { ...headers, "ce-component": "transformer" },
    );
    expect(body.detail).toContain("private columns");
  });

  test("a team's import cannot replace another team's dead letter", async () => {
    const page = (model, id) => ({
      sha256: "0".repeat(64),
      name: "file",
      kind: "prediction",
      format: "event",
      model,
      records: [{ id, place: "line 1", base64: btoa('{"timestamp": "never"}') }],
    });
    await service.post("/v1/imports", page("a", "1"), as("a"));
    const [letter] = await letters("a");
    for (const id of ["1", "1", letter.id]) await service.post("/v1/imports", page("b", id), as("b"));
    expect([await letters("a"), (await letters("b")).length]).toEqual([[letter], 2]);
  });

  test("a role that a private column cannot fill is refused", async () => {
    const load = (columns) => () =>
      parseConfig(JSON.stringify({ models: { m: { privacy, columns } } }), { file: "x.yaml", env: {} });
    for (const columns of [{ numeric: ["zip"] }, { id: "zip" }, { label: "email" }, { protected: ["email"] }])
      expect(load(columns)).toThrow("cannot be in privacy.");
    expect(load({ protected: ["zip"], segments: ["zip"] })).not.toThrow();
    const { body } = await service.request("PUT", "/v1/models/m/baseline?numeric=zip", "zip\n1\n", root);
    expect(body.detail).toContain("cannot be in privacy.hash");
  });

  test("other spellings, metrics and stray keys are redacted, and a hash is not hashed again", async () => {
    const features = { Email: "secret", ZIP: "secret" };
    const metrics = { zip: 987654321, gain: 1 };
    const events = [
      { model: "m", features, metrics, embeddings: { zip: [987654] } },
      { model: "m", feature: features, email: "secret", timestamp: "never" },
    ];
    await service.post("/v1/predictions", events, root);
    await service.post("/v1/labels", { model: "m", id: "1", label: 1, metrics }, root);
    const [, hash] = /(h:\w+)/.exec(await read("/v1/models/m/export?from=2020-01-01&format=csv"));
    const file = `Zip,features.email,x\nsecret,secret,1\n${hash},secret,2\n`;
    expect((await service.request("PUT", "/v1/models/m/baseline", file, root)).status).toBe(200);
    await service.stop();

    const engine = EmbeddedEngine.at(join(service.folder, "data"));
    const database = await engine.connect();
    const stored = await Promise.all([
      database.rows(sql`SELECT cells FROM driftwarden.baseline_rows ORDER BY position`),
      database.rows(sql`SELECT texts, metrics, embeddings FROM driftwarden.predictions`),
      database.rows(sql`SELECT metrics FROM driftwarden.labels`),
      database.rows(
        sql`SELECT base64Decode(payload) AS body FROM driftwarden.dead_letters WHERE model = 'm'`,
      ),
    ]);
    await engine.close();
    expect(stored).toEqual([
      [{ cells: [hash, "", "1"] }, { cells: [hash, "", "2"] }],
      [{ texts: { ZIP: hash }, metrics: { gain: 1 }, embeddings: {} }],
      [{ metrics: { gain: 1 } }],
      [{ body: '{"model":"m","timestamp":"never"}' }],
    ]);
  });
});
