import { expect, test } from "vitest";
import { scoreIn } from "../../src/ingest/backfill/inputs.js";

test.for([
  ["0.25", "0.25"],
  ["[0.25, 0.75]", [0.25, 0.75]],
  ['{"cat": 0.25, "dog": 0.75}', { cat: 0.25, dog: 0.75 }],
  ["{'cat': 0.25, 'dog': 0.75}", { cat: 0.25, dog: 0.75 }],
  ["[{'label': 'cat', 'score': 0.25}, {'label': 'dog', 'score': 0.75}]", { cat: 0.25, dog: 0.75 }],
  ["{cat", "{cat"],
])("an imported score of %s is read as a file's is", ([cell, score]) => {
  expect(scoreIn(cell)).toEqual(score);
});
