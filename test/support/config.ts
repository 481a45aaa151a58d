import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { parse } from "yaml";

const schema = JSON.parse(readFileSync(new URL("../../driftwarden.schema.json", import.meta.url), "utf8"));
const validate = new Ajv({ allErrors: true, validateFormats: false, allowUnionTypes: true }).compile(schema);

/** Where an editor would underline this configuration file. */
export function editorComplaints(text) {
  return validate(parse(text)) ? [] : [...new Set(validate.errors.map((error) => error.instancePath))];
}
