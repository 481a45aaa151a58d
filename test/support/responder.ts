import { modelSchema } from "../../src/config/model.js";
import { applyCommands, decide, emptyState } from "../../src/evaluation/step.js";
import { routeOf } from "../../src/responder/deployment.js";

const MINUTE = 60_000;

/** What detectors would say of each kind of trouble. */
export const TROUBLE = {
  nulls: [
    { detector: "quality", subject: "age", faults: ["missing"] },
    { detector: "drift", subject: "age" },
  ],
  drift: [{ detector: "drift", subject: "age" }],
  wrong: [{ detector: "performance", subject: "label" }],
  slow: [{ detector: "latency", subject: "latency_ms" }],
  failing: [{ detector: "errors", subject: "errors" }],
  unfair: [{ detector: "fairness", subject: "sex" }],
  well: [],
};

const EXAMINED = [
  ...new Map(
    Object.values(TROUBLE)
      .flat()
      .map((each) => [each.detector, each]),
  ).values(),
];

/** One model on a virtual clock, with one-minute windows, alerts that fire at once, and the real step. */
export function simulate(responder = {}, more = {}) {
  const settings = modelSchema.parse({
    window: "1m",
    alert: { for: "0s", resolve_after: "2m" },
    responder: {
      mode: "auto",
      fallback_version: "6",
      retrain: { type: "webhook", url: "http://127.0.0.1:9/" },
      ...responder,
    },
    ...more,
  });
  const routing = { routes: [], channels: {} };
  const world = {
    now: Date.parse("2026-03-02T00:00:00Z"),
    state: emptyState("m"),
    feedback: [],
    /** Replace it to give each window the counts of a running canary. */
    evidence: () => undefined,
    /** Replace it to change what the detectors found. */
    findings: (found) => found,
    /** `traffic` maps each version to its trouble, or to `[trouble, rows, shadow]`. Outside systems answer at once. */
    run(minutes, traffic, timing = "live") {
      const versions = Object.entries(traffic).map(([version, given]) => {
        const [trouble, rows = 1000, shadow = 0] = [given].flat();
        return { version, rows, shadow, trouble: TROUBLE[trouble] };
      });
      const findings = versions.flatMap(({ version, rows, trouble }) =>
        EXAMINED.map((each) => {
          const status = trouble.some(({ detector }) => detector === each.detector) ? "critical" : "ok";
          return {
            ...each,
            version: version || undefined,
            status,
            rows,
            reason: `${each.subject} is ${status}`,
            metrics: {},
          };
        }),
      );
      for (let minute = 0; minute < minutes; minute++) {
        world.now += MINUTE;
        const { now } = world;
        const window = { start: now - MINUTE, end: now };
        world.state = decide(world.state, {
          model: "m",
          settings,
          routing,
          window,
          findings: world.findings(findings),
          served: versions,
          trial: world.evidence(),
          now,
          timing,
        }).state;
        world.dispatch();
      }
      return world;
    },
    dispatch() {
      for (const { id, status } of world.actions) {
        if (status === "starting")
          world.tell({ type: "dispatched", action: id, ok: true, actor: "responder" });
      }
    },
    tell(order) {
      const command = {
        id: "c",
        model: "m",
        actor: "on-call",
        note: "",
        version: null,
        force: false,
        ...order,
      };
      const moment = { model: "m", settings, routing, now: world.now };
      const { state, changes } = applyCommands(world.state, [command], moment, world.feedback);
      const verdicts = changes.flatMap(({ kind, record }) => (kind === "feedback" ? record : []));
      world.feedback = [...new Map([...world.feedback, ...verdicts].map((each) => [each.id, each])).values()];
      world.state = state;
      return world;
    },
    get actions() {
      return world.state.responder.actions;
    },
    /** Each action as `type status`. */
    get log() {
      return world.actions.map(({ type, status }) => `${type} ${status}`);
    },
    get incidents() {
      return world.state.responder.incidents;
    },
    get route() {
      return routeOf(world.state.responder.deployment, settings.responder, world.now);
    },
    get escalated() {
      return world.state.alerts.find(({ detector, state }) => detector === "responder" && state === "firing")
        ?.reason;
    },
  };
  return world;
}
