import { z } from "zod";

export const readSchema = z.strictObject({
  delimiter: z
    .string()
    .regex(/^(?:tab|\\t|[\t !#-/:-@[-`{-~])$/, 'expected one punctuation mark, a space or "tab"')
    .optional()
    .describe('What separates cells: one character, or "tab".'),
  encoding: z.string().optional().describe("The text encoding, such as windows-1251 or shift_jis."),
  decimal: z
    .enum(["point", "comma"])
    .optional()
    .describe("The decimal mark: whether 1,234 is 1234 or 1.234."),
  date_order: z
    .enum(["day-first", "month-first"])
    .optional()
    .describe("Whether 01/02/2024 is in February or January."),
  header_row: z.int().min(1).optional().describe("The line that holds the column names, from 1."),
  names: z
    .array(z.string().min(1))
    .min(1)
    .optional()
    .describe("The columns' names, for a file that has no header."),
  sheet: z.string().optional().describe("The workbook's sheet to read, by name."),
  missing: z
    .array(z.string())
    .optional()
    .describe("Further values that mean missing in every column, such as NA."),
});

/** Settles what a file's content leaves open. The config file's `read` section, as it is. */
export type ReadOptions = z.output<typeof readSchema>;
