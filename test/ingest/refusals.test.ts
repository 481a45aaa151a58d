import { describe, expect, test } from "vitest";
import { replayLetters } from "../../src/ingest/replay.js";
import { ROW_FAULTS } from "../../src/store/db/refused-rows.js";
import { raw } from "../../src/store/db/sql.js";
import { StoreUnavailable } from "../../src/store/db/unavailable.js";
import { listDeadLetters } from "../../src/store/repos/dead-letters.js";
import { startClickHouseFront } from "../support/clickhouse-front.js";
import { startService } from "../support/service.js";
import { database, NOW, replica, stored } from "./support.js";

const { intake, records } = await replica();
const envelopes = (model, ids, more = {}) =>
  ids.map((id) => ({ origin: "a test", bytes: Buffer.from(JSON.stringify({ model, id, ...more })) }));
const numbered = (count, isBad) =>
  Array.from({ length: count }, (_, at) => (isBad(at) ? `bad${at}` : `e${at}`));
const lettersOf = (model) => listDeadLetters(database, { models: [model] }, 10_000);
const alter = (table, change) => database.run(raw(`ALTER TABLE ${table} ${change}`));

describe("rows that the store will never accept", async () => {
  for (const table of ["predictions", "labels"])
    await alter(table, "ADD CONSTRAINT no_bad CHECK NOT startsWith(id, 'bad')");

  test("become dead letters, and hold up neither their batch nor another sender's", async () => {
    const [mixed, clean] = await Promise.all([
      intake.accept(
        "prediction",
        envelopes(
          "mixed",
          numbered(500, (at) => at === 7 || at === 300),
        ),
        NOW,
      ),
      intake.accept("prediction", envelopes("clean", ["a", "b"]), NOW),
    ]);
    const reason = "the store refused it: VIOLATED_CONSTRAINT";
    expect(mixed).toEqual({ accepted: 498, rejected: [7, 300].map((index) => ({ index, reason })) });
    expect(clean).toEqual({ accepted: 2, rejected: [] });
    expect([(await stored("mixed")).length, (await stored("clean")).length]).toEqual([498, 2]);
    expect(await database.tuples(raw("SELECT sum(writes) FROM arrivals WHERE model = 'mixed'"))).toEqual([
      [498],
    ]);
    const kept = (await lettersOf("mixed")).map(
      ({ payload }) => JSON.parse(Buffer.from(payload, "base64")).id,
    );
    expect(kept.sort()).toEqual(["bad300", "bad7"]);
  });

  test("are each stored or kept, however many there are", async () => {
    const ids = numbered(600, (at) => at % 3 === 0);
    const { accepted, rejected } = await intake.accept("prediction", envelopes("many", ids), NOW);
    expect(accepted + rejected.length).toBe(600);
    expect([(await stored("many")).length, (await lettersOf("many")).length]).toEqual([
      accepted,
      rejected.length,
    ]);
    expect(rejected.some(({ reason }) => reason.includes("may be a good one"))).toBe(true);
  });

  test("stay listed through a replay, until the store takes them", async () => {
    await intake.accept("label", envelopes("late", ["bad1", "e1"], { label: 1 }), NOW);
    const replay = () => replayLetters(database, records, { models: ["late"] }, NOW);
    expect(await replay()).toMatchObject({ replayed: 0, accepted: 0, remaining: 1 });
    await alter("labels", "DROP CONSTRAINT no_bad");
    expect(await replay()).toMatchObject({ replayed: 1, accepted: 1, remaining: 0 });
  });

  test("are told by the engine's own numbers", async () => {
    const numbers = [...ROW_FAULTS.keys()];
    const query = `SELECT toString(arrayJoin([${numbers}]) AS code), errorCodeToName(code)`;
    expect(await database.tuples(raw(query))).toEqual([...ROW_FAULTS]);
  });

  test("are not suspected when the fault is the store's own", async () => {
    await database.run(raw("RENAME TABLE predictions TO aside"));
    const failure = await intake.accept("prediction", envelopes("away", ["a"]), NOW).catch((error) => error);
    await database.run(raw("RENAME TABLE aside TO predictions"));
    expect(failure).toBeInstanceOf(StoreUnavailable);
    expect(await lettersOf("away")).toEqual([]);
  });
});

test.for(["embedded", "server"])(
  "a nearly full disk refuses events and still takes silences: %s",
  async (kind) => {
    const url = kind === "server" ? (await startClickHouseFront()).url : undefined;
    const service = await startService({ storage: { url, min_free_mb: 2 ** 30 }, models: { fraud: {} } });
    const { status, body, headers } = await service.post("/v1/predictions", { model: "fraud" });
    expect([status, headers.get("retry-after")]).toEqual([503, "1"]);
    expect(body.detail).toMatch(/disk is full/);
    const silence = await service.post("/v1/silences", { model: "fraud", duration: "1h", reason: "disk" });
    expect(silence.status).toBe(201);
    expect((await service.get("/v1/models/fraud")).predictions).toBe(0);
    await service.stop();
  },
);
