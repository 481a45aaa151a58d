import type { SkewView } from "../../common/skew.js";
import type { Kind, StateRecord } from "./state.js";

export interface SkewResult extends StateRecord {
  view: SkewView;
}

export const SKEW_RESULTS: Kind<SkewResult> = { name: "skew", isOpen: () => false };
