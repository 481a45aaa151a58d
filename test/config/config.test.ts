import { dirname, join, resolve } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { InputError } from "../../src/common/errors.js";
import { loadConfig, parseConfig } from "../../src/config/load.js";
import { DEFAULT_MODEL } from "../../src/config/model.js";
import { configSchema } from "../../src/config/schema.js";
import { inside, keysOf, options, shapeOf } from "../../src/config/shape.js";
import { editorComplaints } from "../support/config.js";
import { scratchFolder, writeScratch } from "../support/files.js";

const EXAMPLE = `server: {host: 127.0.0.1, port: 8484}
storage: {path: ./data}            # or url: for a ClickHouse server
# kafka: {brokers: [localhost:9092], topics: {predictions: predictions, labels: labels}}
channels:
  ops: {type: webhook, url: "http://127.0.0.1:9000/alerts"}
routes:
  - {min_severity: warning, to: [ops]}
models:
  fraud:
    baseline: train.csv
    columns: {prediction: predicted, label: outcome, protected: [sex], ignore: [row]}
    schedule: "* * * * *"          # cron; a sixth, leading field gives seconds
    window: 1h                     # each run looks at the trailing window; seconds are allowed
    delay: 0s                      # how far behind now that window ends
    alert: {for: 2m, resolve_after: 10m}
    responder:
      mode: auto                   # off, suggest (the default) or auto
      fallback_version: "6"
      retrain: {type: webhook, url: "http://127.0.0.1:9000/retrain"}
`;

const ref = (inner) => `\${${inner}}`;
const load = (text, env = {}) => parseConfig(text, { file: "conf/d.yaml", env });
const model = (settings) => `models:\n  m:\n    ${settings}`;
const webhook = (settings) => `channels:\n  ops: {type: webhook, url: "http://127.0.0.1/", ${settings}}`;

function errorOf(text, env = {}) {
  try {
    load(text, env);
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error.message;
  }
  return expect.unreachable("it loaded");
}

describe("values", () => {
  test("the full example loads", () => {
    expect(load(EXAMPLE).models.fraud).toMatchObject({
      baseline: resolve("conf/train.csv"),
      window: 3_600_000,
      alert: { for: 120_000, resolve_after: 600_000 },
      responder: { mode: "auto", fallback_version: "6", retrain: { type: "webhook" } },
    });
  });

  test.each(["", "# nothing\n", "---\n", "models:\nroutes:\nserver:\n"])("%j gives the defaults", (text) => {
    expect(load(text)).toMatchObject({ server: { port: 8484 }, storage: { path: resolve("conf/data") } });
  });

  test("a model needs no settings, and may have any ordinary name", () => {
    const { models } = load('models:\n  constructor:\n  "<<":\n    columns:\n');
    expect(Object.keys(models)).toEqual(["constructor", "<<"]);
    expect(models.constructor.columns).toEqual(DEFAULT_MODEL.columns);
  });

  test("unquoted numbers keep their spelling where text is wanted", () => {
    const { m } = load(
      model(`responder: {mode: off, fallback_version: 1.10}
    columns: {ignore: [007, True, 1e3]}
    versions: {1.10: {baseline: a.csv}, 1.1: {baseline: "s3://bucket/b.csv"}}`),
    ).models;
    expect(m.responder).toMatchObject({ mode: "off", fallback_version: "1.10" });
    expect(m.columns.ignore).toEqual(["007", "True", "1e3"]);
    expect(m.versions).toMatchObject({
      "1.10": { baseline: resolve("conf/a.csv") },
      "1.1": { baseline: "s3://bucket/b.csv" },
    });
  });

  test("variables take the type that the key wants", () => {
    const text = `server:\n  port: ${ref("N")}\n  host: ${ref("N")}`;
    expect(load(text, { N: "0080" }).server).toMatchObject({ port: 80, host: "0080" });
  });

  test.each([
    [ref("UNSET:-a:b"), "a:b"],
    [ref("EMPTY:-x"), "x"],
    [`a${ref("EMPTY")}$b`, "a$b"],
    [`$${ref("A")}`, ref("A")],
    [ref("A"), `x\nport: 1 ${ref("EMPTY")} $$ $&`],
  ])("%s becomes %j", (written, expected) => {
    const env = { EMPTY: "", A: `x\nport: 1 ${ref("EMPTY")} $$ $&` };
    expect(load(`server:\n  host: ${written}`, env).server).toMatchObject({ host: expected, port: 8484 });
  });

  test("anchors and merge keys share settings, and a section's own keys win", () => {
    const { b } = load("models:\n  a: &a {window: 5m, delay: 1s}\n  b: {delay: 2s, <<: *a}").models;
    expect(b).toMatchObject({ window: 300_000, delay: 2000 });
  });

  const windows = EXAMPLE.replaceAll("\n", "\r\n").replace("fraud", "é");
  test.each([
    ["UTF-8 with a mark", Buffer.from(`\ufeff${windows}`)],
    ["UTF-16LE", Buffer.from(`\ufeff${windows}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${windows}`, "utf16le").swap16()],
    ["UTF-16LE without a mark", Buffer.from(windows, "utf16le")],
  ])("a file in %s loads", (_, bytes) => {
    const path = writeScratch("d.yaml", bytes);
    expect(loadConfig(path).models.é.baseline).toBe(join(dirname(path), "train.csv"));
  });
});

describe("errors", () => {
  test("every problem is listed, in file order", () => {
    const text = `server: {prot: 1, port: high}
routes: [{to: [opz]}]
channels: {ops: {type: webhook}}
models:
  m:
    columns: {id: a, label: a, score: [b]}`;
    expect(errorOf(text).split("\n")).toEqual([
      'conf/d.yaml:1:10: server.prot: unknown key. Did you mean "port"?',
      "conf/d.yaml:1:25: server.port: expected a number, found text. Write it without quotes or units.",
      'conf/d.yaml:2:16: routes[0].to[0]: there is no such channel. Did you mean "ops"?',
      "conf/d.yaml:3:12: channels.ops.url: is required. Add it, as text.",
      'conf/d.yaml:6:29: models.m.columns.label: the column "a" cannot be both id and label. Keep one role.',
      expect.stringContaining("6:39: models.m.columns.score: expected text, found a list."),
    ]);
  });

  test.each([
    ["port: 1", /1:1: port: unknown key here. It belongs under server/],
    [model("resolve_after: 1m"), /3:5: .* It belongs under models.NAME.alert/],
    [webhook("secrt: x"), /channels.ops.secrt: unknown key. Did you mean "secret"/],
    [
      "channels:\n  a: {type: webhok}",
      /2:13: channels.a.type: .* Did you mean "webhook"\? Choose from: .*webhook/,
    ],
    ["channels:\n  a:", /channels.a.type: is required. Choose from: .*webhook/],
    [model("responder: {mode: on}"), /mode: is not a valid choice.* Choose from: off, suggest, auto/],
    ["server: {port: 70000}", /out of range. Use a number that is at most 65535/],
    ["server: {port: 1.5}", /expected a whole number/],
    ["server:\n  port:", /2:8: server.port: has no value/],
    ["- a", /1:1: expected a section, found a list/],
    [model("window: 60"), /window: expected a duration such as/],
    [model("window: 0s"), /window: is too short/],
    [model('schedule: "* 25 * * *"'), /not a cron schedule: check the hour/],
    [model('schedule: "1-99999999 * * * *"'), /a number is too large/],
    [model("schedule: */5 * * * *"), /3:\d+: .*Put the value in quotes/],
    [model("drift: {psi: {warning: 0.3}}"), /psi.warning: is above the critical limit/],
    [model("drift: {psi: {critical: 0.05}}"), /3:13: .*psi.warning: is above the critical limit/],
    [model("columns: {numeric: [a], categorical: [a]}"), /numeric\[0\]: .* both categorical and numeric/],
    ["routes: [{to: [ops]}]", /no such channel. Define it under channels/],
    [webhook("secret: whsec_a!b"), /secret: is not base64/],
    [webhook("secret: whsec_"), /secret: is not base64/],
    [`server:\n  port: ${ref("PORT")}`, /2:9: server.port: the environment variable PORT is not set/],
    [`server:\n  host: ${ref("toString")}`, /toString is not set/],
    [`server:\n  host: ${ref("A:x")}`, /broken reference/],
    [`server: {port: ${ref("PORT")}}`, /needs quotes/],
    ["server:\n\tport: 1", /2:1: a tab is used to indent/],
    ["log:\n---\nlog:", /2:1: a second document/],
    ["log:\nlog:", /2:1: log: this key is repeated/],
    ['models:\n  6:\n  "6":', /3:3: models.6: this key is repeated/],
    ["models:\n  __proto__:", /2:3: models.__proto__: this name is reserved/],
    ["server: *gone", /alias has no anchor/],
    ["models: &m {a: *m}", /too large or deep/],
    ["models: &m {<<: *m}", /too large or deep/],
  ])("%j has one clear error", (text, expected) => {
    expect(errorOf(text).split("\n")).toEqual([expect.stringMatching(expected)]);
  });

  test("an alias bomb is refused", () => {
    const levels = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`);
    expect(errorOf(`a0: &a0 x\n${levels.join("\n")}`)).toMatch(/too large or deep/);
  });

  test.each([
    "channels: {a: {type: webhook, url: ftp://hunter2}}",
    "channels: {a: {type: webhook, url:https://hunter2}}",
    "channels: {a: {type: hunter2}}",
    webhook("secret: hunter2!"),
    webhook("secret: !hunter2 x"),
    webhook("secret: *hunter2"),
    webhook("headers: {Authorization Bearer hunter2}"),
    webhook("headers: {Authorization:hunter2}"),
    "channels: {a: {type: webhook, url: http://127.0.0.1/?a=1,hunter2}}",
    "server:\n  host: |hunter2\n",
    'server:\n  host: "a" hunter2',
    `server:\n  port: ${ref("S")}`,
    `routes:\n  - to: ["${ref("S")}"]`,
    model(`columns: {id: "${ref("S")}", label: "${ref("S")}"}`),
    model(`columns: {id: "${ref("S")}", label: "x${ref("S")}", score: "x${ref("S")}"}`),
    model(`schedule: "${ref("S")} * * * *"`),
  ])("%j fails without showing the secret", (text) => {
    expect(errorOf(text, { S: "hunter2" })).not.toContain("hunter2");
  });

  test("an unreadable file is named", () => {
    expect(() => loadConfig(join(scratchFolder(), "d.yaml"))).toThrow(/d.yaml: there is no such file/);
    expect(() => loadConfig(scratchFolder())).toThrow(InputError);
    expect(() => loadConfig(writeScratch("d.yaml", Buffer.from("# é\n", "latin1")))).toThrow(
      /Save it as UTF-8/,
    );
  });
});

describe("any input loads or gives an InputError", () => {
  function survives(text) {
    try {
      expect(load(text, { A: "1" }).server.port).toBeTypeOf("number");
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      for (const line of error.message.split("\n")) expect(line).toMatch(/^conf\/d.yaml:[1-9]\d*:\d+: \S/);
    }
  }

  test("the example, damaged", () => {
    const pieces = [
      ..."{}[]:,-?&*!|>'\"#%\n\t\0",
      "<<: ",
      "&a ",
      "*a ",
      "!!set ",
      "!!binary ",
      "~",
      ref("A"),
    ];
    const edit = fc.tuple(
      fc.nat(EXAMPLE.length),
      fc.nat(12),
      fc.oneof(fc.constantFrom(...pieces), fc.string()),
    );
    const apply = (text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut);
    const damaged = fc.array(edit, { maxLength: 3 }).map((edits) => edits.reduce(apply, EXAMPLE));
    fc.assert(fc.property(damaged, survives), { seed: 1, numRuns: 400 });
  });

  test("any value under any key of the schema", () => {
    const documents = (shapes, wrap) => [
      wrap,
      ...shapes.flatMap((shape) => {
        const tag = shape.properties?.type?.const && { type: shape.properties.type.const };
        return [
          ...keysOf([shape]).flatMap((key) =>
            documents(inside([shape], key), (v) => wrap({ ...tag, [key]: v })),
          ),
          ...(shape.items ? documents(inside([shape], 0), (v) => wrap([v])) : []),
          ...(shape.additionalProperties ? documents(inside([shape], "a"), (v) => wrap({ a: v })) : []),
        ];
      }),
    ];
    const places = fc.constantFrom(...documents(options([shapeOf(configSchema)]), (value) => value));
    const values = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.double(), fc.string());
    const property = fc.property(places, values, (wrap, value) => survives(stringify(wrap(value))));
    fc.assert(property, { seed: 2, numRuns: 600 });
  });

  test("very deep nesting", () => {
    expect(errorOf(`a: ${"[".repeat(20_000)}${"]".repeat(20_000)}`)).toMatch(/deep/);
  });
});

describe("the schema for editors", () => {
  test.each([
    EXAMPLE,
    "",
    "server:\nroutes:\nmodels:\n  m:\n",
    `server:\n  port: ${ref("PORT:-80")}\nlog:\n  level: ${ref("LEVEL")}`,
    webhook(`secret: "${ref("SECRET")}"`),
    model("responder: {fallback_version: 6}"),
  ])("accepts %j", (text) => {
    expect(editorComplaints(text)).toEqual([]);
  });

  test.each([
    ["server: {prot: 1}", "/server"],
    ["server: {port: high}", "/server/port"],
    [model("responder: {mode: always}"), "/models/m/responder/mode"],
    ["channels: {ops: {type: webhook}}", "/channels/ops"],
  ])("refuses %j", (text, place) => {
    expect(editorComplaints(text)).toContain(place);
  });
});
