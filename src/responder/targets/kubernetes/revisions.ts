import { maxBy } from "../../../common/collections.js";
import { quoted } from "../../../common/text.js";
import { type Kind, type KubernetesObject, unfit } from "./kind.js";
import type { Names } from "./names.js";
import { allOn } from "./split.js";

type Workload = KubernetesObject<{
  paused?: boolean;
  selector: { matchLabels?: Record<string, string> };
  template: { metadata: { labels: Record<string, string> } };
}>;

const APPS = { group: "apps", version: "v1" };
const REVISION = "deployment.kubernetes.io/revision";

/** A Deployment goes back to the newest revision of a version, as `kubectl rollout undo` would take it. */
export function deploymentRevisions({ nameOf, versionOf }: Names, label: string): Kind<Workload> {
  const labelOf = ({ spec }: Workload): string | undefined => spec.template.metadata.labels[label];
  return {
    resource: { ...APPS, plural: "deployments" },
    splits: false,
    read(deployment) {
      const name = labelOf(deployment);
      if (name === undefined) throw unfit(`its pods have no label ${quoted(label)}`);
      return allOn(versionOf(name) ?? name);
    },
    async change({ metadata, spec }, _current, split, list) {
      if (spec.paused) throw unfit("it is paused");
      const name = nameOf(split[0]?.version ?? "");
      const selector = Object.entries(spec.selector.matchLabels ?? {}).map((pair) => pair.join("="));
      const sets = await list<Workload>({ ...APPS, plural: "replicasets" }, selector.join());
      const newest = maxBy(
        sets.filter(
          (set) =>
            labelOf(set) === name && set.metadata.ownerReferences?.some(({ uid }) => uid === metadata.uid),
        ),
        (set) => Number(set.metadata.annotations?.[REVISION] ?? 0),
      );
      if (!newest) throw unfit(`it has no revision with the label ${label}=${quoted(name)}`);
      const { template } = newest.spec;
      // The controller adds this label to each ReplicaSet by itself.
      const { "pod-template-hash": _hash, ...labels } = template.metadata.labels;
      const value = { ...template, metadata: { ...template.metadata, labels } };
      return { operations: [{ op: "add", path: "/spec/template", value }], split };
    },
  };
}
