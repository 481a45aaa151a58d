import { DeliveryError } from "../../../alerting/delivery.js";
import { isRecord } from "../../../config/shape.js";
import { type Change, type Kind, type KubernetesObject, type Operation, unfit } from "./kind.js";
import type { Names } from "./names.js";
import { allOn, fromWeights } from "./split.js";

type InferenceService = KubernetesObject<
  { predictor: { canaryTrafficPercent?: number } & Record<string, unknown> },
  { components?: { predictor?: { latestCreatedRevision?: string; latestReadyRevision?: string } } }
>;

const PERCENT = "/spec/predictor/canaryTrafficPercent";
/** The newest revision when we last changed the model. While it is still the newest, the status is out of date. */
const REPLACED = "driftwarden/replaced-revision";

/** It is under `model`, or in older objects under a framework's name. */
function storageOf({ spec }: InferenceService): { path: string; uri: string } {
  for (const [key, value] of Object.entries(spec.predictor)) {
    if (isRecord(value) && typeof value.storageUri === "string")
      return { path: `/spec/predictor/${key}/storageUri`, uri: value.storageUri };
  }
  throw unfit("its predictor has no storageUri");
}

function assertReady({ metadata, status }: InferenceService): void {
  const { latestCreatedRevision: created, latestReadyRevision: ready } = status?.components?.predictor ?? {};
  if (created !== undefined && created === ready && created !== metadata.annotations?.[REPLACED]) return;
  throw new DeliveryError("KServe has not reported its newest revision ready");
}

function setPercent({ spec }: InferenceService, percent: number): Operation[] {
  if (percent < 100) return [{ op: "add", path: PERCENT, value: percent }];
  return spec.predictor.canaryTrafficPercent === undefined ? [] : [{ op: "remove", path: PERCENT }];
}

/**
 * The spec names only the newest model. KServe gives `canaryTrafficPercent` to the newest revision that is
 * ready, and the rest to the last one that had it all.
 */
export function inferenceService({ nameOf, versionOf }: Names): Kind<InferenceService> {
  const newestOf = (service: InferenceService): { version: string; percent: number } => {
    const { uri } = storageOf(service);
    return { version: versionOf(uri) ?? uri, percent: service.spec.predictor.canaryTrafficPercent ?? 100 };
  };
  const load = (service: InferenceService, version: string, percent: number): Omit<Change, "split"> => ({
    operations: [
      { op: "add", path: storageOf(service).path, value: nameOf(version) },
      ...setPercent(service, percent),
    ],
    annotations: { [REPLACED]: service.status?.components?.predictor?.latestCreatedRevision ?? "" },
  });
  return {
    resource: { group: "serving.kserve.io", version: "v1beta1", plural: "inferenceservices" },
    splits: true,
    read(service, earlier) {
      const { version, percent } = newestOf(service);
      return fromWeights([
        { version: earlier.find((each) => each !== version) ?? "an earlier revision", weight: 100 - percent },
        { version, weight: percent },
      ]);
    },
    change(service, current, wanted) {
      const newest = newestOf(service);
      const [stable, main, other] = [current[0]?.version ?? "", wanted[0]?.version ?? "", wanted[1]];
      if (main === stable && !other) return { operations: setPercent(service, 0), split: wanted };
      // A version must have had all of the traffic before another can take a share from it.
      const [next, split] =
        other && main === stable ? [other, wanted] : [{ version: main, percent: 100 }, allOn(main)];
      if (next.version === newest.version) {
        if (newest.percent === 0) assertReady(service);
        return { operations: setPercent(service, next.percent), split };
      }
      // Until the new revision is ready, its share would go to the one before, which may have been rolled back.
      if (newest.percent < 100) return { ...load(service, next.version, 0), split: allOn(stable) };
      if (next.percent < 100) assertReady(service);
      return { ...load(service, next.version, next.percent), split };
    },
  };
}
