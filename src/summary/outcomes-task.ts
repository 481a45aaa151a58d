import { maxBy } from "../common/collections.js";
import { InputError } from "../common/errors.js";
import { quoted } from "../common/text.js";
import type { PerformanceConfig } from "../config/performance.js";
import type { RegressionTask, Task } from "./task.js";

/** Past this, answers are free text or quantities rather than classes. */
export const MAX_CLASSES = 1_000;
/** Each scored class has a histogram in every summary. */
const MAX_SCORED_CLASSES = 50;
/** More whole numbers than this are a quantity, unless predictions often hit them exactly. */
const FEW_VALUES = 20;
const OFTEN = 0.3;
const AFFIRMATIVE = /^(1|y|yes|pos|positive)$/i;

export interface ClassFacts {
  name: string;
  /** As a label or as a prediction. */
  rows: number;
  /** Of the rows that predict it or, where there are none, of those that it labels. */
  meanScore: number | null;
}

/** What a set of rows shows of a model's answers. */
export interface AnswerFacts {
  /** Commonest first; at most one more than `MAX_CLASSES`. */
  classes: ClassFacts[];
  /** The classes that have probabilities. */
  scored: string[];
  /** The share of labelled predictions that equal their label. */
  agreement: number;
  /** `performance.positive_class`, in the classes' spelling. */
  positive: string | undefined;
  /** Whether the predictions are probabilities. `classes` are then the labels alone. */
  predictsProbability?: boolean;
}

function isQuantity({ classes, agreement, scored }: AnswerFacts): boolean {
  const numbers = classes.filter(({ name }) => Number.isFinite(Number(name)));
  if (scored.length > 0 || numbers.length <= classes.length / 2) return false;
  if (classes.length <= 2) return false;
  const fractional = numbers.some(({ name }) => !Number.isInteger(Number(name)));
  return fractional || classes.length > MAX_CLASSES || (classes.length > FEW_VALUES && agreement < OFTEN);
}

function likelyPositive(names: string[], classes: ClassFacts[]): string {
  if (names.every((name) => name === "0" || name === "1")) return "1";
  const withScores = classes.filter(({ meanScore }) => meanScore !== null);
  const highest = withScores.length > 1 ? maxBy(withScores, ({ meanScore }) => meanScore ?? 0) : undefined;
  return highest?.name ?? names.find((name) => AFFIRMATIVE.test(name)) ?? names.at(-1) ?? "1";
}

function binaryTask(names: string[], facts: AnswerFacts): Task {
  const positive = facts.positive ?? likelyPositive(names, facts.classes);
  const others = names.filter((name) => name !== positive);
  if (others.length > 1 && others.length === names.length) {
    const known = names.slice(0, 10).map(quoted).join(", ");
    throw new InputError(
      `The positive class ${quoted(positive)} is not among the model's classes: ${known}.`,
    );
  }
  const how = facts.predictsProbability ? ({ predictsProbability: true } as const) : {};
  const [negative = positive === "1" ? "0" : undefined] = others;
  if (negative !== undefined && others.length <= 1)
    return { kind: "binary", positive, negative, pooled: false, ...how };
  return {
    kind: "binary",
    positive,
    negative: positive === "1" ? "0" : `not ${positive}`,
    pooled: true,
    ...how,
  };
}

/** `lo-80` and `hi-80` are the ends of the middle 80%. NaN for a name that is no level. */
function levelOf(name: string): number {
  if (name === "median") return 0.5;
  const [, end, width] = /^(lo|hi)-(\d\d?(?:\.\d+)?)$/.exec(name) ?? [];
  if (end) return (100 + Number(width) * (end === "lo" ? -1 : 1)) / 200;
  const [, fraction, percent] = /^(?:[pq]?(0?\.\d+)|[pq]-?(\d\d?(?:\.\d+)?))$/i.exec(name) ?? [];
  return fraction === undefined ? Number(percent) / 100 : Number(fraction);
}

/** The quantiles that a score's parts stand for, if all are named as `0.9`, `q0.9`, `p90` or `hi-80` are. */
export function quantilesAmong(scored: readonly string[]): RegressionTask["quantiles"] {
  const quantiles = scored.flatMap((name) => {
    const level = levelOf(name);
    return level > 0 && level < 1 ? { name, level } : [];
  });
  return quantiles.length > 0 && quantiles.length === scored.length ? quantiles : undefined;
}

/** Sentences that hardly repeat, such as a language model's, are no classes. */
function isFreeText({ classes }: AnswerFacts): boolean {
  const sentences = classes.filter(({ name, rows }) => rows <= 2 && name.split(" ").length > 2);
  return sentences.length > Math.max(FEW_VALUES, classes.length / 2);
}

/** Undefined when the answers are neither classes nor numbers. */
export function chooseTask(facts: AnswerFacts, wanted: PerformanceConfig["task"]): Task | undefined {
  const seen = facts.classes.map(({ name }) => name);
  if (wanted === "regression" || (wanted === "auto" && facts.positive === undefined && isQuantity(facts))) {
    const numbers = seen.map(Number).filter(Number.isFinite);
    return { kind: "regression", centre: numbers.sort((a, b) => a - b)[numbers.length >> 1] ?? 0 };
  }
  const names = [...new Set([...seen, ...facts.scored])];
  if (wanted === "binary" || (wanted === "auto" && (names.length <= 2 || facts.positive !== undefined)))
    return binaryTask(names, facts);
  if (wanted === "auto" && (names.length > MAX_CLASSES || isFreeText(facts))) return undefined;
  return { kind: "multiclass", scored: facts.scored.length > MAX_SCORED_CLASSES ? [] : facts.scored };
}
