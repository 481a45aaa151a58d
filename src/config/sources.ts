import { z } from "zod";
import { duration, filePath } from "./values.js";

const watermark = {
  cursor: z
    .string()
    .min(1)
    .optional()
    .describe(
      "A column of times that rise as rows are written. Default for predictions: `columns.timestamp`.",
    ),
  overlap: duration.prefault("1d").describe("How far behind the newest `cursor` a row may still be written."),
};

const postgres = z
  .strictObject({
    type: z.literal("postgres"),
    url: z
      .string()
      .regex(
        /^postgres(ql)?:\/\//,
        "is not a PostgreSQL address. Write postgres://USER:PASSWORD@HOST/DATABASE.",
      )
      .describe("A connection string. Take it from the environment."),
    table: z.string().min(1).optional().describe("A table or view, as `name` or `schema.name`."),
    query: z.string().min(1).optional().describe("A SELECT, in place of `table`."),
    ...watermark,
  })
  .refine(
    ({ table, query }) => (table === undefined) !== (query === undefined),
    "needs a table or a query, and not both.",
  );

const files = z.strictObject({
  type: z.literal("files"),
  path: filePath.describe("A folder, a glob or an S3 prefix."),
});

const lakeTable = <Type extends string>(type: Type) =>
  z.strictObject({
    type: z.literal(type),
    path: filePath.describe("The table's folder or S3 prefix."),
    ...watermark,
  });

const [delta, iceberg] = [lakeTable("delta"), lakeTable("iceberg")];
const source = z.discriminatedUnion("type", [postgres, files, delta, iceberg]);

export const sourcesSchema = z.strictObject({
  predictions: source.optional().describe("Read before each evaluation. A label column also gives labels."),
  labels: source.optional().describe("The same keys. It needs the `id` and `label` columns."),
  baseline: source.optional().describe("The same keys. Read whole at start, in place of a `baseline` file."),
});

export type SourceConfig = z.output<typeof source>;
export type PostgresConfig = z.output<typeof postgres>;
export type LakeConfig = z.output<typeof delta | typeof iceberg>;
