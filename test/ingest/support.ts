import { Registry } from "prom-client";
import { createLogger } from "../../src/common/log.js";
import { configSchema } from "../../src/config/schema.js";
import { Admission } from "../../src/ingest/admission.js";
import { Intake } from "../../src/ingest/intake.js";
import { Pairs } from "../../src/ingest/kserve-pairs.js";
import { RecordDecoder } from "../../src/ingest/record-decoder.js";
import { Writer } from "../../src/ingest/writer.js";
import { migrate } from "../../src/store/db/migrate.js";
import { raw } from "../../src/store/db/sql.js";
import { engine } from "../support/engine.js";

export const NOW = Date.now();

export const database = await engine.connect();
await migrate(database, { database: "default" });

/** The baseline of `iris` has two features; no other model has one. */
export const layoutOf = (model) => ({ features: model === "iris" ? ["length", "width"] : [] });

/** One replica's way in, on a connection of its own. */
export async function replica() {
  const connection = await engine.connect();
  const writer = new Writer(connection);
  const intake = new Intake(writer, new Registry(), new Admission(configSchema.parse({}), []));
  const records = new RecordDecoder(intake, async () => layoutOf);
  const pairs = new Pairs({ writer, database: connection, records, log: createLogger("silent") });
  return { intake, records, pairs };
}

export const stored = (model) =>
  database.rows(
    raw(`SELECT * REPLACE (toUnixTimestamp64Milli(ts) AS ts) FROM predictions FINAL
      WHERE model = '${model}' ORDER BY id`),
  );
