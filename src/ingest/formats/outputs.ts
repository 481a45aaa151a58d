import { maxBy, own, sum } from "../../common/collections.js";
import { InputError } from "../../common/errors.js";
import { plural } from "../../common/text.js";
import { scoresByLabel } from "../class-scores.js";
import { isObject } from "../event-schema.js";
import { splitRows } from "./inputs.js";
import { seldonFrame } from "./seldon.js";
import { tensorsOf } from "./tensors.js";
import { isScalar, type Layout, rowsOfColumns } from "./values.js";

interface Answer {
  prediction?: unknown;
  score?: unknown;
}

const PREDICTION_KEYS = ["prediction", "predicted_label", "predict", "label", "class"];
const SCORE_KEYS = ["score", "scores", "probability", "probabilities", "predict_proba"];
/** Probabilities are often rounded before they are sent. */
const ROUNDING = 0.01;

const isProbability = (value: unknown): value is number =>
  typeof value === "number" && value >= 0 && value <= 1;

function isDistribution(values: unknown[]): values is number[] {
  return values.length > 1 && values.every(isProbability) && Math.abs(sum(values) - 1) <= ROUNDING;
}

/** Named outputs that add up to 1 are the classes' probabilities. */
function namedAnswer(outputs: unknown): unknown {
  const [names, values] = [Object.keys(Object(outputs)), Object.values(Object(outputs))];
  if (!isDistribution(values)) return outputs;
  return {
    prediction: names[values.indexOf(Math.max(...values))],
    score: values.length === 2 ? values : outputs,
  };
}

/** A response's answers, before they are matched with the request's rows. */
export function outputRows(response: unknown): unknown[] {
  const frame = seldonFrame(response);
  if (frame) return frame.columns ? splitRows(frame).map(namedAnswer) : frame.data;
  const answers = isObject(response) ? (response.predictions ?? response.outputs ?? response) : response;
  const tensors = tensorsOf(answers);
  if (tensors) return rowsOfColumns(tensors.map(({ name, rows }) => [name, rows]));
  return Array.isArray(answers) ? answers : [answers];
}

/** One answer for each row. Servers put a lone row's vector, or a batch's scalars, on either axis. */
export function matched(answers: unknown[], rows: number): unknown[] {
  const [first] = answers;
  if (answers.length === rows) return answers;
  if (rows === 1 && answers.length > 1 && answers.every(isScalar)) return [answers];
  if (answers.length === 1 && Array.isArray(first) && first.length === rows) return first;
  throw new InputError(
    `the request has ${plural(rows, "row")}, but the response has ${plural(answers.length, "answer")}`,
  );
}

/** Of two classes, the second is the positive one. */
function scoreOf(value: unknown): unknown {
  const score = scoresByLabel(value);
  return Array.isArray(score) && score.length <= 2 ? score.at(-1) : score;
}

function listAnswer(values: unknown[], layout: Layout): Answer {
  const [first, second] = values;
  if (values.length === 1) return answerOf(first, layout);
  const score = scoresByLabel(values);
  if (isObject(score) && isDistribution(Object.values(score)))
    return { prediction: maxBy(Object.keys(score), (label) => Number(score[label])), score };
  if (isDistribution(values)) {
    return { prediction: values.indexOf(values.reduce((a, b) => Math.max(a, b))), score: scoreOf(values) };
  }
  const isClass = typeof first === "string" || Number.isInteger(first);
  if (values.length === 2 && isClass && isProbability(second)) return { prediction: first, score: second };
  return { prediction: values };
}

function objectAnswer(answer: Record<string, unknown>, layout: Layout): Answer {
  const under = (keys: (string | undefined)[]): unknown =>
    keys
      .map((key) => (key === undefined ? undefined : own(answer, key)))
      .find((value) => value !== undefined);
  const prediction = under([layout.prediction, ...PREDICTION_KEYS]);
  const score = under([layout.score, ...SCORE_KEYS]);
  if (prediction !== undefined && score !== undefined) return { prediction, score: scoreOf(score) };
  const values = Object.values(answer);
  const lone = prediction ?? score ?? (values.length === 1 ? values[0] : undefined);
  return lone === undefined ? { prediction: answer } : answerOf(lone, layout);
}

/** What cannot be told apart into a prediction and a score is kept whole as the prediction. */
export function answerOf(answer: unknown, layout: Layout): Answer {
  if (Array.isArray(answer)) return listAnswer(answer, layout);
  if (isObject(answer)) return objectAnswer(answer, layout);
  const isScore =
    layout.score !== undefined &&
    typeof answer === "number" &&
    (layout.prediction === undefined || (answer > 0 && answer < 1));
  return isScore ? { score: answer } : { prediction: answer };
}
