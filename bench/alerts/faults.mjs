// Each fault picks its target at random among the columns that it can happen to, and spoils rows.
// `within` is how many windows a monitor has to flag it.

const measurements = ({ features }) =>
  features.filter(({ numeric, distinct, commonest }) => numeric && distinct >= 20 && commonest[0][1] < 0.5);
const varied = ({ features }) => features.filter(({ commonest }) => commonest[0][1] < 0.8);
const words = ({ features }) => features.filter(({ numeric }) => !numeric);

/** `change(value, column, random)` gives a cell's new value. */
function onColumn(candidates, change) {
  return (dataset, random) => {
    const column = random.pick(candidates(dataset));
    const spoil = (row) => {
      row.cells[column.index] = change(row.cells[column.index], column, random);
    };
    return column && { subject: column.name, spoil };
  };
}

/** The rows are drawn so that the column's mean rises by half a deviation. Adding to it would be a broken feed. */
function shift(dataset, random) {
  const column = random.pick(measurements(dataset));
  return column && { subject: column.name, shifted: column };
}

const breakage = { within: 1, diagnosis: "upstream_data" };
const drift = { within: 3, diagnosis: "population_drift", make: shift };

export const FAULTS = {
  "unit change (×100)": { ...breakage, make: onColumn(measurements, (value) => value && value * 100) },
  "nulls (10%)": {
    ...breakage,
    make: onColumn(varied, (value, _, random) => (random.next() < 0.1 ? "" : value)),
  },
  "default value (15%)": {
    ...breakage,
    make: (dataset, random) => {
      const fill = random.pick([() => 0, () => -1, ({ median }) => median, ({ mean }) => mean]);
      return onColumn(measurements, (value, column) => (random.next() < 0.15 ? fill(column) : value))(
        dataset,
        random,
      );
    },
  },
  "renamed category": {
    ...breakage,
    make: onColumn(words, (value, { commonest }) => (value === commonest[1][0] ? `${value}_v2` : value)),
  },
  "stuck column": { ...breakage, make: onColumn(varied, (_, { commonest }) => commonest[1][0]) },
  "half-deviation shift": drift,
  "the same inside a daily cycle": { ...drift, pattern: "cycle" },
  "the same at 100 rows": { ...drift, within: 4, rows: 100 },
  "latency (×2.5)": {
    within: 1,
    diagnosis: "serving",
    make: () => ({
      subject: "latency_ms",
      spoil: (row) => Object.assign(row, { latency: row.latency * 2.5 }),
    }),
  },
  "errors (8%)": {
    within: 1,
    diagnosis: "serving",
    make: (_, random) => ({
      detector: "errors",
      spoil: (row) => Object.assign(row, { error: random.next() < 0.08 }),
    }),
  },
  "labels flipped (20%)": {
    within: 3,
    diagnosis: "concept_drift",
    make: ({ header, roles }, random) => {
      const index = header.indexOf(roles.label);
      const flipped = { 0: 1, 1: 0, true: false, false: true };
      const spoil = ({ cells }) => {
        if (random.next() < 0.2) cells[index] = flipped[cells[index]];
      };
      return index === -1 ? undefined : { subject: roles.label, spoil };
    },
  },
  "bad release (a 30% canary that errs)": {
    within: 1,
    diagnosis: "bad_release",
    make: (_, random) => ({
      detector: "errors",
      spoil: (row) => random.next() < 0.3 && Object.assign(row, { version: 2, error: random.next() < 0.1 }),
    }),
  },
};
