// Real rows, each set cut in two at random, so that baseline and traffic never share a row.
import { join } from "node:path";
import { readTable } from "../../dist/files/read.js";
import { sql } from "../../dist/store/db/sql.js";

export const DATASETS = {
  adult: { files: ["adult/train.csv", "adult/test.csv"], drop: ["income"], roles: {} },
  california: {
    files: ["california/reference.csv"],
    drop: ["id", "timestamp"],
    roles: { prediction: "y_pred", score: "y_pred_proba", label: "clf_target" },
  },
  census: {
    files: ["census-ma/reference.parquet"],
    drop: ["id", "year"],
    roles: {
      prediction: "prediction",
      score: "predicted_probability",
      label: "employed",
      protected: ["SEX", "RAC1P"],
    },
  },
  bank: { files: ["bank/bank-additional-full.csv"], drop: ["y"], roles: { segments: ["contact"] } },
  compas: {
    files: ["compas/compas.csv"],
    drop: [],
    roles: {
      prediction: "high_risk",
      label: "two_year_recid",
      protected: ["sex", "race"],
      segments: ["age_cat"],
    },
  },
};

export async function readRows(engine, path, drop) {
  const database = await engine.connect();
  const table = await readTable(engine, path);
  const fields = [...table.fields].filter(([name]) => !drop.includes(name));
  const rows = await database.tuples(
    sql`SELECT ${fields.map(([, { text }]) => text)} FROM ${table.from} ORDER BY ${table.position}`,
  );
  await table.drop();
  await engine.disconnect(database);
  return { header: fields.map(([name]) => name), rows: rows.map(([cells]) => cells) };
}

export function describeColumn(name, index, rows) {
  const values = rows.map((row) => row[index]).filter((value) => value !== "");
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const commonest = [...counts]
    .sort((a, b) => b[1] - a[1])
    .map(([value, count]) => [value, count / values.length]);
  const column = { name, index, distinct: counts.size, commonest: commonest.slice(0, 10) };
  if (!values.every((value) => Number.isFinite(Number(value)))) return { ...column, numeric: false };
  const numbers = values.map(Number).sort((a, b) => a - b);
  const mean = numbers.reduce((a, b) => a + b) / numbers.length;
  const deviation = Math.sqrt(
    numbers.reduce((total, value) => total + (value - mean) ** 2, 0) / numbers.length,
  );
  return { ...column, numeric: true, mean, deviation, median: numbers[numbers.length >> 1] };
}

export async function loadDataset(engine, folder, name) {
  const { files, drop, roles } = DATASETS[name];
  const parts = [];
  for (const file of files) parts.push(await readRows(engine, join(folder, file), drop));
  const [{ header }] = parts;
  const rows = parts.flatMap((part) => part.rows);
  const outputs = [roles.prediction, roles.score, roles.label];
  const features = header
    .map((each, index) => describeColumn(each, index, rows))
    .filter((each) => !outputs.includes(each.name));
  return { name, header, rows, roles, features };
}

export function halves(rows, random) {
  const shuffled = rows
    .map((row) => [random.next(), row])
    .sort((a, b) => a[0] - b[0])
    .map(([, row]) => row);
  return { baseline: shuffled.slice(0, rows.length >> 1), traffic: shuffled.slice(rows.length >> 1) };
}
