import { messageOf } from "../../common/errors.js";
import type { LakeConfig } from "../../config/sources.js";
import { awsCredentials } from "../../files/aws.js";
import { isS3Address } from "../../files/bytes.js";
import { objectUrl } from "../../files/s3.js";
import type { EmbeddedEngine } from "../../store/db/engine.js";
import { type LakeTable, lakeMinutes, saveLakeRows } from "../../store/staging/lake.js";
import type { TableReader } from "./table-reader.js";

async function locate(path: string): Promise<Pick<LakeTable, "location" | "credentials">> {
  if (!isS3Address(path)) return { location: path };
  const location = objectUrl(path.replace(/\/*$/, "/"), process.env);
  if (!location) throw new Error("expected an address of the form s3://bucket/prefix.");
  const { accessKeyId, secretAccessKey, sessionToken } = (await awsCredentials()) ?? {};
  return {
    location,
    credentials: [accessKeyId, secretAccessKey, sessionToken].flatMap((part) => part || []),
  };
}

/** A Delta or Iceberg table, which the engine reads at its latest version. */
export async function openLake(
  engine: EmbeddedEngine,
  { type, path }: LakeConfig,
  cursor: string | undefined,
): Promise<TableReader> {
  const table = { type, cursor, ...(await locate(path)) };
  const database = await engine.connect();
  // The engine's errors can quote the statement.
  const withoutSecrets = (error: unknown): never => {
    throw new Error(
      (table.credentials ?? []).reduce((text, secret) => text.replaceAll(secret, "…"), messageOf(error)),
    );
  };
  return {
    minutesSince: (since) => lakeMinutes(database, table, since).catch(withoutSecrets),
    save: (file, minutes) => saveLakeRows(database, table, file, minutes).catch(withoutSecrets),
    close: () => engine.disconnect(database),
  };
}
