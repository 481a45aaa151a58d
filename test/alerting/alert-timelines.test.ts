import { describe, expect, test } from "vitest";
import { NO_MUTING } from "../../src/alerting/muting.js";
import { advanceThreads } from "../../src/alerting/threads.js";
import { configWith, finding, hook, MINUTE, timeline } from "../support/alerts.js";

const ok = (subject) => finding(subject, "ok");
const warning = (subject) => finding(subject, "warning");
const critical = (subject) => finding(subject, "critical");
const errors = (status, more = {}) => finding("error", status, { detector: "errors", ...more });
const traffic = (rows) => finding("traffic", "critical", { detector: "traffic", rows, metrics: { rows } });
const silence = (until, matchers) => ({
  model: "",
  detector: null,
  subject: null,
  ends_at: until * MINUTE,
  ...matchers,
});
const acknowledge = (line, subject) => {
  const { id, severity } = line.state.alerts.find((alert) => alert.subject === subject);
  return line.mute("acknowledgements", {
    id: id + severity,
    alert: id,
    severity,
    by: "on-call",
    reason: "looking",
  });
};

describe("the state machine", () => {
  test("a problem that never lasts `for` tells nobody", () => {
    const line = timeline();
    for (let round = 0; round < 10; round++) line.run(2, critical("a")).run(1, ok("a"));
    expect(line.said()).toEqual([]);
  });

  test("flapping makes one page, and one resolve after it has settled", () => {
    const line = timeline().run(3, warning("a"));
    for (let round = 0; round < 5; round++) line.run(9, ok("a")).run(1, warning("a"));
    expect(line.run(20, ok("a")).said()).toEqual(["2 firing a", "63 resolved a"]);
    expect(line.sent[1]).toMatchObject({ firing: [], since: 0, sequence: 1, thread: line.sent[0].thread });
    expect(line.state).toMatchObject({ alerts: [], threads: [] });
  });

  test("a warning escalates at once and only once, and reaches the pager only then", () => {
    const routes = [{ to: ["ops"] }, { min_severity: "critical", to: ["pager"] }];
    const line = timeline({}, { channels: { ops: hook, pager: hook }, routes }).run(3, warning("a"));
    for (let round = 0; round < 5; round++) line.run(1, critical("a")).run(1, warning("a"));
    line.run(11, ok("a"));
    expect(line.said()).toEqual(["2 firing a", "3 firing a", "23 resolved a"]);
    expect(line.said("pager")).toEqual(["3 firing a", "23 resolved a"]);
  });

  test("missing data resolves nothing, and restarts the wait for recovery", () => {
    const line = timeline().run(3, critical("a")).run(9, ok("a"));
    line.run(60, finding("a", "no_data"), ok("b")).run(60).run(11, ok("a"));
    expect(line.said()).toEqual(["2 firing a", "142 resolved a"]);
  });

  test("missing data does not count towards `for`", () => {
    const line = timeline().run(1, critical("a")).run(30, finding("a", "no_data")).run(1, critical("a"));
    expect(line.said()).toEqual([]);
    expect(line.run(2, critical("a")).said()).toEqual(["33 firing a"]);
  });

  test("a detector that fails keeps its alerts, where a subject that is dropped loses its own", () => {
    const own = (subject, status) => finding(subject, status, { detector: "plugin.rule" });
    const line = timeline().run(3, own("a", "critical")).run(60, own("rule", "no_data"), ok("b"));
    expect(line.run(11, own("c", "ok")).said()).toEqual(["2 firing a", "73 resolved a"]);
  });
});

describe("reminders and acknowledgements", () => {
  test("an alert is repeated every four hours, or never", () => {
    expect(timeline().run(500, warning("a")).said()).toEqual([
      "2 firing a",
      "242 reminder a",
      "482 reminder a",
    ]);
    expect(
      timeline({ alert: { repeat: "0s" } })
        .run(500, warning("a"))
        .said(),
    ).toEqual(["2 firing a"]);
  });

  test("an acknowledgement is passed on once, and ends its alert's reminders until it grows worse", () => {
    const line = timeline({ alert: { repeat: "1h" } }).run(5, warning("a"), warning("b"));
    acknowledge(line, "a").run(60, warning("a"), warning("b"));
    acknowledge(line, "b").run(135, warning("a"), warning("b")).run(61, critical("a"), warning("b"));
    expect(line.said()).toEqual([
      ...["2 firing a,b", "5 acknowledged a", "62 reminder b", "65 acknowledged b"],
      ...["200 firing a", "260 reminder a"],
    ]);
    expect(line.sent[1].note).toBe("Acknowledged by on-call: looking");
  });
});

describe("grouping", () => {
  const names = Array.from({ length: 40 }, (_, index) => `f${index}`);

  test("forty features that drift together make one message, worst first", () => {
    const drifted = names.map((name, index) =>
      finding(name, "warning", { metrics: { psi_adjusted: index } }),
    );
    expect(
      timeline()
        .run(30, ...drifted)
        .said(),
    ).toEqual([`2 firing ${names.toReversed()}`]);
  });

  test("forty that come and go over eight ticks make one thread and few messages", () => {
    const line = timeline();
    const first = (count, a, b) => names.map((name, index) => (index < count ? a : b)(name));
    for (let tick = 1; tick <= 8; tick++) line.run(1, ...first(5 * tick, critical, ok));
    line.run(10, ...names.map(critical));
    for (let tick = 1; tick <= 8; tick++) line.run(1, ...first(5 * tick, ok, critical));
    line.run(10, ...names.map(ok));
    expect(line.sent.map(({ type, alerts, firing }) => `${type} ${alerts.length} ${firing.length}`)).toEqual([
      ...["alert.firing 5 5", "alert.firing 20 25", "alert.firing 15 40"],
      ...["alert.resolved 5 35", "alert.resolved 20 15", "alert.resolved 15 0"],
    ]);
    expect(new Set(line.sent.map(({ thread }) => thread)).size).toBe(1);
  });

  test("a thread goes on when its last announced alert resolves while another waits", () => {
    const line = timeline({ alert: { group_interval: "1h" } }).run(3, warning("a"));
    line.run(11, ok("a"), warning("b"));
    expect(line.said()).toEqual(["2 firing a", "13 resolved a", "13 firing b"]);
    expect(line.sent[1].firing).toMatchObject([{ subject: "b" }]);
  });
});

describe("silences", () => {
  test.each([
    [{ model: "fraud" }, 30],
    [{ detector: "drift", subject: "a" }, 30],
    [{ model: "other" }, 2],
    [{ model: "fraud", detector: "quality" }, 2],
    [{ subject: "b" }, 2],
  ])("under %j an alert is announced at minute %i", (matchers, minute) => {
    const line = timeline().mute("silences", silence(30, matchers));
    expect(line.run(60, critical("a")).said()).toEqual([`${minute} firing a`]);
  });

  test("an announced alert gets its resolve but nothing else, and one never announced gets none", () => {
    const line = timeline()
      .run(3, warning("a"))
      .mute("silences", silence(900, { model: "fraud" }));
    line.run(300, critical("a"), critical("b")).run(11, ok("a"), ok("b"));
    expect(line.said()).toEqual(["2 firing a", "313 resolved a"]);
  });
});

describe("an outage", () => {
  test("holds back what follows from it, but not what came before", () => {
    const line = timeline({ alert: { for: "5m" } }).run(2, warning("old"));
    line.run(20, warning("old"), errors("critical"), critical("new"));
    expect(line.said()).toEqual(["5 firing old", "7 firing error"]);
    line.run(11, critical("old"), errors("ok"), critical("new"));
    expect(line.said().slice(2)).toEqual(["22 firing old", "32 resolved error", "32 firing new"]);
  });

  test("leaves no page behind when its followers recover a little later", () => {
    const line = timeline().run(5, errors("critical"), critical("a")).run(2, errors("ok"), critical("a"));
    expect(line.run(20, errors("ok"), ok("a")).said()).toEqual(["2 firing error", "15 resolved error"]);
  });

  test.each([
    ["silence", traffic(0), "traffic"],
    ["a drop in traffic", traffic(10), "traffic,a"],
    ["a few errors", errors("warning"), "a,error"],
    ["another version's errors", errors("critical", { version: "2" }), "error,a"],
  ])("is told apart from other trouble: %s", (_, cause, subjects) => {
    const line = timeline().run(10, cause, { ...critical("a"), version: "1" });
    expect(line.said()).toEqual([`2 firing ${subjects}`]);
  });

  test("that is routed nowhere holds nothing back", () => {
    const line = timeline({}, { routes: [{ detectors: ["drift"], to: ["ops"] }] });
    expect(line.run(10, errors("critical"), critical("a")).said()).toEqual(["2 firing a"]);
  });
});

describe("routes", () => {
  test.each([
    [{ models: ["fraud"], teams: ["risk"], detectors: ["drift"] }, 1],
    [{ models: ["churn"] }, 0],
    [{ teams: ["growth"] }, 0],
    [{ detectors: ["quality"] }, 0],
    [{ min_severity: "critical" }, 0],
  ])("%j, given twice, sends %i", (match, count) => {
    const route = { ...match, to: ["ops"] };
    const models = { fraud: { team: "risk" }, churn: { team: "growth" } };
    expect(timeline({}, { models, routes: [route, route] }).run(5, warning("a")).sent).toHaveLength(count);
  });

  test("a team that owns no model is refused", () => {
    expect(() => configWith({ team: "risk" }, { routes: [{ teams: ["rsik"], to: ["ops"] }] })).toThrow(
      /no model has this team. Did you mean/,
    );
  });

  test("the responder's news reaches open threads, with the story and links", () => {
    const line = timeline({ runbook: "https://wiki.example/fraud" }).run(3, critical("a"));
    const story = { incident: "i1", cause: "a broken feed", done: ["fell back"] };
    const { notifications } = advanceThreads(
      line.state.threads,
      {
        model: "a/b c",
        settings: line.config.models.fraud,
        alerts: line.state.alerts,
        muting: NO_MUTING,
        story,
        updates: [{ text: "fell back", incident: null }],
        now: 0,
        replayed: false,
      },
      { ...line.config, server: { public_url: "https://dw.example/ml/" } },
    );
    const links = {
      model: "https://dw.example/ml/#/models/a%2Fb%20c",
      runbook: "https://wiki.example/fraud",
    };
    expect(notifications).toMatchObject([
      { type: "incident.updated", note: "fell back", story, links, sequence: 1, at: 2 * MINUTE },
    ]);
  });
});
