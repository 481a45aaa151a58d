import { modelSchema } from "../../src/config/model.js";
import { compareFiles } from "../../src/offline/check.js";
import { engine } from "./engine.js";
import { toCsv, writeScratch } from "./files.js";

/** Runs `check` on two lists of rows. `settings` is a model's section of the config file. */
export async function checkRows(reference, current, settings = {}, job = {}) {
  const result = await compareFiles(engine, {
    reference: writeScratch("reference.csv", toCsv(reference)),
    current: writeScratch("current.csv", toCsv(current, Object.keys(current[0] ?? reference[0]))),
    settings: modelSchema.parse(settings),
    ...job,
  });
  const find = (subject, detector = "drift") =>
    result.findings.find((finding) => finding.subject === subject && finding.detector === detector);
  return { ...result, ...result.versions.get(""), find };
}
