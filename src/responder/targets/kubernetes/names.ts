import { own } from "../../../common/collections.js";
import { type KubernetesConfig, VERSION_MARK } from "../../../config/kubernetes.js";

/** Translates between a model's versions and what an object calls them. */
export interface Names {
  nameOf(version: string): string;
  /** Undefined for a name that is no version's. */
  versionOf(name: string): string | undefined;
}

export function namesOf({ pattern, versions }: Pick<KubernetesConfig, "pattern" | "versions">): Names {
  const [before = "", after = ""] = pattern.split(VERSION_MARK);
  const nameOf = (version: string): string => own(versions, version) ?? before + version + after;
  return {
    nameOf,
    versionOf(name) {
      const candidates = [...Object.keys(versions), name.slice(before.length, name.length - after.length)];
      return candidates.find((version) => version !== "" && nameOf(version) === name);
    },
  };
}
