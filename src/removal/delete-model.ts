import { own } from "../common/collections.js";
import { retireModel } from "../runtime/alert-maintenance.js";
import { listBaselines } from "../store/repos/baselines.js";
import { countPredictions } from "../store/repos/events.js";
import { removeModel } from "../store/repos/removal.js";
import { type RemovalParts, removing } from "./parts.js";

/** Removes a model's stored data, and gives how many predictions that was. One that is still configured starts afresh. */
export function deleteModel(parts: RemovalParts, model: string, now: number): Promise<number> {
  const { config, store, baselines } = parts;
  const { database } = store.deletions;
  return removing(parts, model, async () => {
    const predictions = (await countPredictions(database, [model])).get(model) ?? 0;
    // Or whoever was paged would never hear that it is over.
    await retireModel(database, config, model, now);
    const all = await listBaselines(database);
    const configured = own(config.models, model)
      ? all.filter((each) => each.model === model && each.origin === "config")
      : [];
    const kept = configured.filter(
      (each) => each === configured.find(({ version }) => version === each.version),
    );
    const profiles = [...all.filter((each) => each.model !== model), ...kept].map((each) =>
      baselines.keyOf(each),
    );
    await removeModel(store.deletions, model, { baselines: kept, profiles });
    return predictions;
  });
}
