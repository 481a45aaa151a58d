// Broken feeds, to put into real traffic. Each picks its column at random among those that it can happen to.

const measurements = ({ features }) =>
  features.filter(({ numeric, distinct, commonest }) => numeric && distinct >= 30 && commonest[0][1] < 0.5);
const varied = ({ features }) => features.filter(({ commonest }) => commonest[0][1] < 0.5);
const words = ({ features }) =>
  features.filter(({ numeric, commonest }) => !numeric && /^[a-z].{2}/i.test(commonest[0][0]));

/** `change(value, column, random)` gives a cell's new text. Missing values stay missing. */
function onColumn(candidates, change) {
  return (stream, random) => {
    const column = random.pick(candidates(stream));
    const spoil = (cells) =>
      cells[column.index] === ""
        ? cells
        : cells.with(column.index, String(change(cells[column.index], column, random)));
    return column && { subjects: [column.name], spoil };
  };
}

const onNumbers = (change) => onColumn(measurements, (value, column) => change(Number(value), column));
const inAThird = (candidates, fill) =>
  onColumn(candidates, (value, column, random) => (random.next() < 1 / 3 ? fill(column) : value));

export const BREAKS = {
  "a factor of 1.609": onNumbers((value) => value * 1.609),
  "a factor of 0.01": onNumbers((value) => value / 100),
  "an offset of two deviations": onNumbers((value, { deviation }) => value + 2 * deviation),
  "a logarithm": onNumbers((value) => Math.sign(value) * Math.log1p(Math.abs(value))),
  "a third null": inAThird(varied, () => ""),
  "a third set to 0": inAThird(measurements, () => 0),
  "a third set to the median": inAThird(measurements, ({ median }) => median),
  "case changed": onColumn(words, (value) =>
    value === value.toLowerCase() ? value.toUpperCase() : value.toLowerCase(),
  ),
  truncated: onColumn(words, (value) => value.slice(0, 2)),
  stuck: onColumn(varied, (_, { commonest }) => commonest[1][0]),
  "two columns swapped": (stream, random) => {
    const one = random.pick(measurements(stream));
    const other = random.pick(measurements(stream).filter((column) => column !== one));
    const spoil = (cells) => cells.with(one.index, cells[other.index]).with(other.index, cells[one.index]);
    return other && { subjects: [one.name, other.name], spoil };
  },
};
