import type { Command } from "commander";
import { InputError } from "../common/errors.js";
import { type ReadOptions, readSchema } from "../config/read.js";

const PLACEHOLDERS: Record<keyof ReadOptions, string> = {
  delimiter: "character",
  encoding: "name",
  decimal: "point|comma",
  date_order: "day-first|month-first",
  header_row: "line",
  names: "columns",
  sheet: "name",
  missing: "values",
};

const KEYS = readSchema.keyof().options;
const flagOf = (key: PropertyKey): string => `--${String(key).replaceAll("_", "-")}`;

/** One flag for each key of the config file's `read` section. */
export function addReadOptions(command: Command): Command {
  for (const key of KEYS) {
    const option = command.createOption(
      `${flagOf(key)} <${PLACEHOLDERS[key]}>`,
      readSchema.shape[key].description,
    );
    command.addOption(option.helpGroup("Reading files (needed only when a message asks):"));
  }
  return command;
}

function typed(key: keyof ReadOptions, text: string): unknown {
  if (key === "header_row") return Number(text);
  return key === "missing" || key === "names" ? text.split(",") : text;
}

/** Holds only the flags that were given, so it can be spread over a config file's `read` section. */
export function readOptionsFrom(flags: object): ReadOptions {
  const values = new Map(Object.entries(flags));
  const given = KEYS.flatMap((key) => {
    const value = values.get(key.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()));
    return typeof value === "string" ? [[key, typed(key, value)]] : [];
  });
  const { data, error } = readSchema.safeParse(Object.fromEntries(given));
  if (data) return data;
  throw new InputError(
    error.issues.map(({ path, message }) => `${flagOf(path[0] ?? "")}: ${message}`).join("\n"),
  );
}
