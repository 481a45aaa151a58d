import { groupBy } from "../common/collections.js";
import { messageOf } from "../common/errors.js";
import type { Logger } from "../common/log.js";
import { type Repeating, repeat } from "../common/repeat.js";
import { SECOND } from "../common/time.js";
import type { Admission } from "../ingest/admission.js";
import type { Signatures } from "../ingest/signature.js";
import { FOLLOWED_VERSIONS, type FollowedVersion } from "../mlflow/records.js";
import type { Database } from "../store/db/database.js";
import { loadState } from "../store/repos/state.js";

function signaturesOf(records: readonly FollowedVersion[]): Signatures {
  return new Map(
    records.flatMap(({ version, current, inputs }) =>
      (current ? [version, ""] : [version]).map((name) => [name, inputs] as const),
    ),
  );
}

/** Keeps ingestion's signatures up to date from the store, so that it never waits for MLflow. */
export async function loadSignatures(
  admission: Admission,
  database: Database,
  log: Logger,
): Promise<Repeating> {
  const load = async (): Promise<void> => {
    const models = admission.followedModels;
    const records = models.length > 0 ? await loadState(database, FOLLOWED_VERSIONS, { models }) : [];
    const byModel = [...groupBy(records, ({ model }) => model)];
    admission.signatures = new Map(byModel.map(([model, own]) => [model, signaturesOf(own)]));
  };
  await load();
  return repeat(2 * SECOND, load, (error) =>
    log.error({ error: messageOf(error) }, "cannot load signatures"),
  );
}
