import { DeliveryError } from "../../../alerting/delivery.js";
import type { Split } from "./split.js";

export interface Resource {
  group: string;
  version: string;
  plural: string;
}

export interface Metadata {
  uid: string;
  resourceVersion: string;
  annotations?: Record<string, string>;
  ownerReferences?: { uid: string }[];
}

/** As the API server gave it, so that fields which the client has never heard of are kept. */
export interface KubernetesObject<Spec = unknown, Status = unknown> {
  metadata: Metadata;
  spec: Spec;
  status?: Status;
}

/** One step of a JSON Patch. */
export type Operation = { op: "add"; path: string; value: unknown } | { op: "remove"; path: string };

export interface Change {
  operations: Operation[];
  annotations?: Record<string, string>;
  /** What then holds. It is short of what was wanted if that takes several steps. */
  split: Split;
}

export type ListObjects = <Item>(resource: Resource, labelSelector: string) => Promise<Item[]>;

/** How one kind of object says which versions serve. */
export interface Kind<Shape extends KubernetesObject = KubernetesObject> {
  resource: Resource;
  /** Whether it can serve two versions at once. */
  splits: boolean;
  /** `earlier` lists the versions that may have served before, likeliest first, for a kind that does not say. */
  read(object: Shape, earlier: readonly string[]): Split;
  change(object: Shape, current: Split, wanted: Split, list: ListObjects): Change | Promise<Change>;
}

/** A failure that another attempt would only repeat. */
export const unfit = (reason: string): DeliveryError => new DeliveryError(reason, { permanent: true });
