// Does to a panel's query what Grafana and its ClickHouse plugin do before they send it.

const inString = (text) => text.replace(/[\\"]/g, "\\$&");
const inPattern = (text) => inString(text.replace(/[\\$^*{}[\]'+?.()|]/g, "\\$&"));

function lookUp(values, name) {
  if (!(name in values)) throw new Error(`The dashboard has no variable or macro ${name}.`);
  return values[name];
}

/** A variable that allows several values is a list. */
export function expandPromql(expr, variables, scrapeSeconds) {
  return expr.replace(/\$(\w+)/g, (_, name) => {
    const value = lookUp({ ...variables, __rate_interval: `${4 * scrapeSeconds}s` }, name);
    return Array.isArray(value) ? `(${value.map(inPattern).join("|")})` : inString(value);
  });
}

/** `from`, `to` and `interval` are in seconds. */
export function expandSql(rawSql, variables, { from, to, interval }) {
  const macros = {
    __fromTime: () => `toDateTime(${from})`,
    __toTime: () => `toDateTime(${to})`,
    __interval_s: () => interval,
    __timeFilter: (column) => `${column} >= toDateTime(${from}) AND ${column} <= toDateTime(${to})`,
    __timeInterval: (column) => `toStartOfInterval(toDateTime(${column}), INTERVAL ${interval} second)`,
  };
  const quote = (value) => `'${value.replaceAll("'", "\\'")}'`;
  // Any other use of a variable would be unescaped, and is taken for an unknown macro.
  return rawSql.replace(/\$\{(\w+):singlequote\}|\$(\w*)(?:\((\w+)\))?/g, (_, variable, macro, column) =>
    variable ? [lookUp(variables, variable)].flat().map(quote).join(",") : lookUp(macros, macro)(column),
  );
}

export const panelsOf = ({ panels }) =>
  panels.flatMap((panel) => (panel.type === "row" ? panel.panels : panel));
