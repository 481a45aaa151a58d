import { join } from "node:path";
import { expect, test } from "vitest";
import { EmbeddedEngine } from "../src/store/engine.js";
import { sql } from "../src/store/sql.js";
import { toCsv, writeScratch } from "./support/files.js";
import { eventually, startService } from "./support/service.js";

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
