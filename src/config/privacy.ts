import { z } from "zod";

export const privacySchema = z
  .strictObject({
    drop: z.array(z.string()).default([]).describe("Features and attributes that are never stored."),
    hash: z
      .array(z.string())
      .default([])
      .describe("Those stored only as keyed hashes, and so as categories."),
    key: z.string().min(16).optional().describe("The secret for hashing. Changing it changes every hash."),
  })
  .refine(
    ({ hash, key }) => hash.length === 0 || key,
    "needs a key to hash with: an unkeyed hash can be guessed.",
  );

export type Privacy = z.output<typeof privacySchema>;
