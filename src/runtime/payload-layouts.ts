import { baselineFor, settingsOf } from "../baselines/baselines.js";
import { entry, groupBy } from "../common/collections.js";
import type { Config } from "../config/schema.js";
import type { LayoutOf } from "../ingest/formats/convert.js";
import type { Layout } from "../ingest/formats/values.js";
import { orUnavailable } from "../ingest/writer.js";
import type { Database } from "../store/db/database.js";
import { type Baseline, listBaselines } from "../store/repos/baselines.js";
import { monitoredColumns } from "../summary/roles.js";

/** How each model's baseline names the values that platforms log without names. */
export async function loadLayouts(database: Database, config: Config): Promise<LayoutOf> {
  const byModel = groupBy(await orUnavailable(listBaselines(database)), ({ model }) => model);
  const layouts = new Map<Baseline, Layout>();
  return (model, version) => {
    const baseline = baselineFor(byModel.get(model) ?? [], version);
    const roles = { ...settingsOf(config, model).columns, ...baseline?.roles };
    const { prediction, score } = roles;
    if (!baseline) return { features: [], prediction, score };
    return entry(layouts, baseline, () => {
      const columns = monitoredColumns(baseline.header, roles).filter(({ role }) => role === "feature");
      return { features: columns.map(({ name }) => name), prediction, score };
    });
  };
}
