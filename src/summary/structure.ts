import type { Bins } from "../stats/bins.js";
import type { Subspace } from "../stats/subspace.js";
import type { CoarseColumn } from "./column.js";

// What single columns' distributions do not show: groups, vectors, attributions and pairs.

export interface SegmentPlan {
  name: string;
  /** The baseline's commonest. All other rows are counted as one more group. */
  groups: string[];
  columns: CoarseColumn[];
}

export interface EmbeddingPlan extends Subspace {
  name: string;
  /** The squared distance from the subspace beyond which a vector is unlike the baseline's. */
  far: number;
}

/** A numeric feature read as its rank in the baseline, from -0.5 to 0.5. Missing values are 0. */
export interface RankedColumn {
  name: string;
  edges: number[];
  /** One for each bin. */
  ranks: number[];
}

export interface PairPlan {
  columns: RankedColumn[];
  /** Places in `columns`. */
  pairs: [number, number][];
}

export interface StructurePlan {
  segments?: SegmentPlan[];
  embeddings?: EmbeddingPlan[];
  /** Whether attributions are counted, where rows have them. */
  attributions?: boolean;
  correlation?: PairPlan;
}

/** One column within one group. */
export interface GroupSummary {
  counts: Float64Array;
  /** Numbers that often stand in for "unknown", such as 0 and -999. */
  placeholders: number;
  min?: number;
  max?: number;
}

export interface EmbeddingSummary {
  /** Usable vectors, which the sums are of. */
  count: number;
  missing: number;
  /** Of another length, or not a list of finite numbers. */
  malformed: number;
  novel: number;
  /** Of each vector less the plan's centre: its coordinates, its length and its squared length. */
  sums: Float64Array;
  distances: number;
  squares: number;
}

/** A feature's share is its part of the sum of a row's absolute attributions. */
export interface AttributionSummary {
  count: number;
  shares: Map<string, { sum: number; squares: number }>;
}

/** Sums over a sample of rows: of ranks by the plan's columns, and of their products by its pairs. */
export interface PairSummary {
  count: number;
  sums: Float64Array;
  squares: Float64Array;
  products: Float64Array;
  squaredProducts: Float64Array;
}

export interface StructureSummary {
  /** By segment column, then monitored column, then the group's place in the plan. */
  segments?: Map<string, Map<string, Map<number, GroupSummary>>>;
  embeddings?: Map<string, EmbeddingSummary>;
  attributions?: AttributionSummary;
  correlation?: PairSummary;
}

/** How the model behaved in each of a feature's bins, in the baseline. */
export interface FeatureEffect {
  bins: Bins;
  /** For its output, and for its error where known: each bin's mean, in deviations from the overall mean. */
  responses: number[][];
}
