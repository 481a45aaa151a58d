import { expect, it } from "vitest";
import { randomForEachTest } from "../support/random.js";
import { eventually, startService } from "../support/service.js";

const random = randomForEachTest(2);
const HOUR = 3_600_000;

function events(count, time, broken) {
  return Array.from({ length: count }, (_, index) => {
    const region = index % 10 === 0 ? "west" : "east";
    const age = random.normal();
    const vector = () => Array.from({ length: 8 }, () => random.normal(broken ? 1 : 0));
    return {
      model: "m",
      id: `${time}-${index}`,
      timestamp: new Date(time - index).toISOString(),
      features: {
        age,
        income: broken ? random.normal() : 0.8 * age + random.normal(0, 0.6),
        image: vector(),
        plan: broken && region === "west" ? null : random.pick(["a", "b"]),
      },
      attributes: { region },
      embeddings: { text: vector() },
      attributions: { age, income: random.normal(0, broken ? 10 : 1) },
    };
  });
}

it("judges events against a period of production, and keeps the date of a change", async () => {
  const model = { schedule: "* * * * * *", warm_up: "0s", columns: { segments: ["region"] } };
  const service = await startService({ models: { m: model } });
  const now = Date.now();
  await service.post("/v1/predictions", events(1_000, now - 3 * HOUR, false));
  const [from, to] = [4, 2].map((hours) => new Date(now - hours * HOUR).toISOString());
  expect((await service.post("/v1/models/m/baseline", { from, to })).status).toBe(200);
  await service.post("/v1/predictions", events(600, now - 60_000, true));

  const flagged = async () =>
    (await service.get("/v1/models/m")).findings.filter(
      ({ status, detector }) => status === "critical" && detector !== "traffic",
    );
  const first = await eventually(async () => {
    const findings = await flagged();
    return findings.length > 0 && findings;
  });
  expect(first.map(({ detector, subject }) => `${detector}: ${subject}`).sort()).toEqual([
    "attribution: age",
    "attribution: income",
    "correlation: age ~ income",
    "embedding: image",
    "embedding: text",
    "quality: plan",
    "segment: region",
  ]);
  const quality = (findings) => findings.find(({ detector }) => detector === "quality");
  expect(quality(first).segment).toMatchObject({ column: "region", value: "west" });

  await service.post("/v1/predictions", events(100, now - 30_000, true));
  const later = await eventually(async () => {
    const finding = quality(await flagged());
    return finding.rows === 700 && finding;
  });
  expect(Date.parse(later.since)).toBe(Date.parse(quality(first).since));
}, 90_000);
