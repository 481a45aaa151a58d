// What the dashboards are made of: queries, panels, and the page around them.
import * as common from "@grafana/grafana-foundation-sdk/common";
import * as grafana from "@grafana/grafana-foundation-sdk/dashboard";
import * as prometheus from "@grafana/grafana-foundation-sdk/prometheus";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as statetimeline from "@grafana/grafana-foundation-sdk/statetimeline";
import * as table from "@grafana/grafana-foundation-sdk/table";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";

/** A variable as Grafana writes it. */
export const variable = (name) => `\${${name}}`;

const PROMETHEUS = { type: "prometheus", uid: variable("prometheus") };
const CLICKHOUSE = { type: "grafana-clickhouse-datasource", uid: variable("clickhouse") };
const SQL_FORMAT = { series: 0, table: 1 };

/** The chosen models, in SQL. */
export const OF_MODEL = `model IN (${variable("model:singlequote")})`;

/** A metric that is read from the store. Every replica reports it, so it must be taken once, never summed. */
export const stored = (name, labels = "", filter = "") =>
  `max by (${labels}) (driftwarden_${name}${filter && `{${filter}}`})`;

/** The same, of the one chosen model. */
export const ofModel = (name, labels, filter = "") =>
  stored(name, labels, ['model="$model"', filter].filter(Boolean).join(", "));

/** A table that would be empty gets one row that says so, as long as the models can be read at all. */
export const orNone = (expr, label) =>
  `${expr} or on () label_replace(0 * ${stored("responder_paused")}, "${label}", "none", "", "")`;

export const promql = (expr, legend = "") => ({ expr, legend });

export function sql(text) {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  const indent = lines[0].search(/\S/);
  return { rawSql: lines.map((line) => line.slice(indent)).join("\n") };
}

function targetOf({ expr, legend, rawSql }, refId, shape) {
  if (rawSql) {
    const query = { editorType: "sql", rawSql, format: SQL_FORMAT[shape], pluginVersion: "4.20.0" };
    return { build: () => ({ refId, datasource: CLICKHOUSE, ...query }) };
  }
  const query = new prometheus.DataqueryBuilder().refId(refId).expr(expr);
  if (legend) query.legendFormat(legend);
  if (shape === "table") query.format("table");
  return shape === "series" ? query.range() : query.instant();
}

const refIdAt = (index) => String.fromCharCode(65 + index);

function panel(builder, shape, title, description, queries) {
  return builder
    .title(title)
    .description(description)
    .datasource(queries[0].rawSql ? CLICKHOUSE : PROMETHEUS)
    .targets(queries.map((query, index) => targetOf(query, refIdAt(index), shape)))
    .height(8)
    .span(12);
}

/** `steps` is a colour, then each `[value, colour]` from which another holds. */
export function colours(base, ...steps) {
  const all = [[null, base], ...steps].map(([value, color]) => ({ value, color }));
  return new grafana.ThresholdsConfigBuilder().mode("absolute").steps(all);
}

/** Words for 0, 1 and so on, each as `[text, colour]`, so that no state is shown by colour alone. */
export function words(...states) {
  const options = states.map(([text, color], index) => [index, { text, color, index }]);
  return [{ type: "value", options: Object.fromEntries(options) }];
}

export const VERDICTS = words(
  ["ok", "green"],
  ["no data", "blue"],
  ["warning", "orange"],
  ["critical", "red"],
);

export function graph(title, description, ...queries) {
  return panel(new timeseries.PanelBuilder(), "series", title, description, queries)
    .legend(new common.VizLegendOptionsBuilder().showLegend(true).displayMode("list").placement("bottom"))
    .tooltip(new common.VizTooltipOptionsBuilder().mode("multi").sort("desc"))
    .unit("short");
}

/** Draws a graph's second query, the one that the first is held against, in dashes. */
export const withReference = (builder) =>
  builder.overrideByQuery("B", [{ id: "custom.lineStyle", value: { fill: "dash", dash: [8, 8] } }]);

export const stacked = (builder) =>
  builder.stacking(new common.StackingConfigBuilder().mode("normal")).fillOpacity(40);

export function figure(title, description, query) {
  return panel(new stat.PanelBuilder(), "value", title, description, [query])
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]))
    .graphMode("none")
    .thresholds(colours("text"))
    .height(4)
    .span(4);
}

export function timeline(title, description, query, mappings) {
  return panel(new statetimeline.PanelBuilder(), "series", title, description, [query])
    .mappings(mappings)
    .colorScheme(new grafana.FieldColorBuilder().mode("fixed").fixedColor("text"))
    .legend(new common.VizLegendOptionsBuilder().showLegend(false))
    .perPage(20)
    .span(24);
}

export const sqlTable = (title, description, text) =>
  panel(new table.PanelBuilder(), "table", title, description, [sql(text)])
    .inspect(true)
    .span(24);

/** `columns` maps each column's title to its PromQL. Their rows are joined on the labels that they share. */
export function promTable(title, description, columns) {
  const titles = Object.keys(columns);
  // Grafana adds the query's name to the column only when there are several.
  const renames = titles.map((name, index) => [
    titles.length > 1 ? `Value #${refIdAt(index)}` : "Value",
    name,
  ]);
  const queries = Object.values(columns).map((expr) => promql(expr));
  return panel(new table.PanelBuilder(), "table", title, description, queries)
    .withTransformation({ id: "merge", options: {} })
    .withTransformation({
      id: "organize",
      options: { excludeByName: { Time: true }, renameByName: Object.fromEntries(renames) },
    });
}

export const sortedBy = (column) => [
  new common.TableSortByFieldStateBuilder().displayName(column).desc(true),
];

export const inWords = (mappings) => [
  { id: "mappings", value: mappings },
  { id: "custom.cellOptions", value: { type: "color-text" } },
];

export const unit = (value) => [{ id: "unit", value }];

export function choice(name, label, series, labelName = name) {
  return new grafana.QueryVariableBuilder(name)
    .label(label)
    .datasource(PROMETHEUS)
    .query(`label_values(${series}, ${labelName})`)
    .refresh(grafana.VariableRefresh.OnTimeRangeChanged)
    .sort(grafana.VariableSort.AlphabeticalAsc)
    .allowCustomValue(true);
}

export const modelChoice = () => choice("model", "Model", "driftwarden_model_info");

function source(name, label, { type }) {
  return new grafana.DatasourceVariableBuilder(name)
    .label(label)
    .type(type)
    .current({ text: label, value: `driftwarden-${name}` });
}

/** `history` is the ClickHouse panels. Their row starts closed, so the embedded default never runs them. */
export function dashboard(name, title, { choices = [], panels, history }) {
  const links = new grafana.DashboardLinkBuilder("Driftwarden").type("dashboards").tags(["driftwarden"]);
  // The builder's default placement would hide the links in a menu.
  const { placement: _, ...link } = links.keepTime(true).build();
  const page = new grafana.DashboardBuilder(`Driftwarden: ${title}`)
    .uid(`driftwarden-${name}`)
    .tags(["driftwarden"])
    .time({ from: "now-1h", to: "now" })
    .refresh("30s")
    .tooltip(grafana.DashboardCursorSync.Crosshair)
    .link({ build: () => link })
    .variables([
      source("prometheus", "Prometheus", PROMETHEUS),
      source("clickhouse", "ClickHouse", CLICKHOUSE),
      ...choices,
    ]);
  let id = 0;
  for (const each of panels) page.withPanel(each.id(++id));
  const row = new grafana.RowBuilder("History and detail (needs a ClickHouse server)")
    .id(++id)
    .collapsed(true);
  for (const each of history) row.withPanel(each.id(++id));
  return { name, json: page.withRow(row).build() };
}
