import { readdirSync, readFileSync } from "node:fs";
import { beforeEach, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { DASHBOARDS } from "../../dashboards/src/all.mjs";
import { startBusyService } from "../support/busy-service.js";
import { expandPromql, expandSql, panelsOf } from "../support/grafana.js";
import { needPrometheus, promtool, RULES, SCRAPE_SECONDS, startPrometheus } from "../support/prometheus.js";
import { eventually } from "../support/service.js";

const inRepo = (path) => new URL(`../../${path}`, import.meta.url);
const read = (path) => readFileSync(inRepo(path), "utf8");
const QUERIES = DASHBOARDS.flatMap(({ name, json }) =>
  panelsOf(json).flatMap(({ title, targets }) => targets.map((target) => ({ name, json, title, ...target }))),
);
const PROMQL = QUERIES.filter(({ expr }) => expr);
const namesIn = (text) => text.match(/\bdriftwarden_\w+/g) ?? [];

describe("the files", () => {
  test("are what `npm run dashboards` writes", () => {
    const files = readdirSync(inRepo("dashboards")).filter((file) => file.endsWith(".json"));
    expect(Object.fromEntries(files.map((file) => [file, JSON.parse(read(`dashboards/${file}`))]))).toEqual(
      Object.fromEntries(
        DASHBOARDS.map(({ name, json }) => [`${name}.json`, JSON.parse(JSON.stringify(json))]),
      ),
    );
  });

  test.each(DASHBOARDS)("$name fits the grid, and runs no SQL until it is asked to", ({ json }) => {
    const cells = panelsOf(json).flatMap(({ gridPos: { x, y, w, h } }) =>
      Array.from({ length: w * h }, (_, cell) => [x + (cell % w), y + Math.floor(cell / w)]),
    );
    expect(new Set(cells.map(String)).size).toBe(cells.length);
    expect(Math.max(...cells.map(([x]) => x))).toBe(23);
    expect(JSON.stringify(json.panels.filter(({ collapsed }) => !collapsed))).not.toContain("rawSql");
  });

  test("are provisioned with the data sources that they name", () => {
    const { grafana, prometheus } = parse(read("docker-compose.yml"), { merge: true }).services;
    const [provider] = parse(read("deploy/grafana/dashboards/driftwarden.yaml")).providers;
    expect(grafana.volumes).toContain(`./dashboards:${provider.options.path}:ro`);
    const [rules] = parse(read("deploy/prometheus.yml")).rule_files;
    expect(prometheus.volumes).toContain(`./deploy/${rules}:/etc/prometheus/${rules}:ro`);
    const { datasources } = parse(read("deploy/grafana/datasources/driftwarden.yaml"));
    for (const { json } of DASHBOARDS) {
      expect(json.templating.list.slice(0, 2)).toMatchObject(
        datasources.map(({ type, uid }) => ({ query: type, current: { value: uid } })),
      );
    }
  });
});

describe("against a running service", () => {
  let starting = null;
  let [service, prometheus, models, page] = [];

  async function start() {
    service = await startBusyService();
    // Two replicas would report the same models.
    prometheus = await startPrometheus(service.url, ["first", "second"]);
    const query = "count(rate(driftwarden_traffic_expected_rows[1m])) by (instance)";
    await eventually(async () => (await prometheus("query", { query }))?.result.length === 2, 90_000);
    models = await prometheus("label/model/values");
    page = await eventually(async () => {
      const text = await (await fetch(`${service.url}/metrics`)).text();
      return text.includes("driftwarden_model_metrics_up 1") && text;
    });
  }

  beforeEach((context) => {
    needPrometheus(context);
    starting ??= start();
    return starting;
  }, 240_000);

  /** All values for a variable that allows it, and otherwise the one choice. */
  const variablesOf = ({ templating }) =>
    Object.fromEntries(
      templating.list
        .filter(({ type }) => type === "query")
        .map(({ name, includeAll }) => [name, includeAll ? models : service.choices[name]]),
    );

  async function seriesOf({ expr, json, range }) {
    const query = expandPromql(expr, variablesOf(json), SCRAPE_SECONDS);
    const end = Date.now() / 1000;
    const { result } = await (range
      ? prometheus("query_range", { query, start: end - 300, end, step: 1 })
      : prometheus("query", { query }));
    return result.map(({ metric, value, values = [value] }) => ({
      metric,
      values: values.map(([, each]) => Number(each)),
    }));
  }

  const panel = (name, title) => PROMQL.find((each) => each.name === name && each.title === title);

  test.each(PROMQL)("PromQL of $name, $title ($refId) returns data", async (query) => {
    const hasData = (series) => series.some(({ values }) => values.some(Number.isFinite));
    await expect
      .poll(async () => hasData(await seriesOf(query)), { timeout: 20_000, interval: 250 })
      .toBe(true);
  });

  test.each(QUERIES.filter(({ rawSql }) => rawSql))(
    "SQL of $name, $title returns rows",
    async ({ rawSql, json, format }) => {
      const to = Math.floor(Date.now() / 1000);
      const rows = await service.sql(
        expandSql(rawSql, variablesOf(json), { from: to - 3600, to, interval: 10 }),
      );
      expect(rows.length).toBeGreaterThan(0);
      if (format === 0) expect(Object.keys(rows[0])[0]).toBe("time");
      // A renamed field of a stored record would be read as empty.
      const isEmpty = (column) => rows.every((row) => row[column] === null || row[column] === "");
      const stillToCome = ["closed", "resolved", "error", "from_version", "outcome"];
      expect(stillToCome).toEqual(expect.arrayContaining(Object.keys(rows[0]).filter(isEmpty)));
    },
  );

  test("each variable offers the value that was chosen", async () => {
    for (const { json } of DASHBOARDS) {
      for (const { name, query } of json.templating.list.filter(({ type }) => type === "query")) {
        const [, series, label] = /^label_values\((.+), (\w+)\)$/.exec(query);
        const match = expandPromql(series, variablesOf(json), SCRAPE_SECONDS);
        expect(await prometheus(`label/${label}/values`, { "match[]": match })).toContain(
          service.choices[name],
        );
      }
    }
  });

  test("a second replica adds a process, and no model", async () => {
    const total = async (name, ...titles) => {
      const series = await Promise.all(titles.map((title) => seriesOf(panel(name, title))));
      return series.flat().reduce((sum, { values }) => sum + values[0], 0);
    };
    const patience = { timeout: 20_000 };
    await expect.poll(() => total("pipeline", "Processes"), patience).toBe(2);
    await expect
      .poll(() => total("fleet", "Healthy", "Degrading", "Unhealthy or failed", "No data"), patience)
      .toBe(models.length);
    const fromStore = new Set([
      ...namesIn(page.slice(page.indexOf("# HELP driftwarden_models "))),
      "driftwarden_kafka_lag_records",
    ]);
    for (const { expr } of PROMQL) {
      const unguarded = expr.replace(/max by \([\w, ]*\) \([^()]*\)/g, "");
      expect(
        namesIn(unguarded).filter((name) => fromStore.has(name)),
        expr,
      ).toEqual([]);
    }
  });

  test("a panel that needs Kafka says so, in its title and in place of its series", async () => {
    const needy = PROMQL.filter(({ expr }) => expr.includes("driftwarden_kafka_"));
    expect(needy).not.toEqual([]);
    for (const query of needy) {
      expect(query.title).toContain("needs Kafka");
      expect(JSON.stringify(await seriesOf(query))).toContain("no Kafka");
    }
  });

  test("panels and rules name only metrics that exist, and the docs name them all", () => {
    const declared = [...page.matchAll(/^# TYPE (driftwarden_\w+)/gm)].map(([, name]) => name);
    const kafka = readdirSync(inRepo("src/ingest/kafka"), { recursive: true })
      .filter((file) => file.endsWith(".ts"))
      .flatMap((file) => namesIn(read(`src/ingest/kafka/${file}`)));
    const used = namesIn(JSON.stringify(PROMQL.map(({ expr }) => expr)) + readFileSync(RULES, "utf8"));
    expect(used.filter((name) => ![...declared, ...kafka].includes(name.replace(/_bucket$/, "")))).toEqual(
      [],
    );
    const docs = read("docs/reference/metrics.md");
    expect(declared.filter((name) => !docs.includes(`\`${name.replace("driftwarden_", "")}\``))).toEqual([]);
  });

  test("promtool finds no fault in the metrics", () => {
    expect(promtool(["check", "metrics"], page)).toEqual({ status: 0, output: "" });
  });

  test("every rule can be evaluated on them", async () => {
    const healths = async () => (await prometheus("rules")).groups[0].rules.map(({ health }) => health);
    await expect.poll(async () => [...new Set(await healths())], { timeout: 20_000 }).toEqual(["ok"]);
  });
});
