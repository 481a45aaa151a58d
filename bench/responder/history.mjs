// One seeded history: pods, a team, a retraining pipeline and the service, a minute at a time.
import { MINUTE } from "../../dist/common/time.js";
import { LAST_EVENT } from "./events.mjs";
import { Invariants } from "./invariants.mjs";
import { FALLBACK, Pods } from "./pods.mjs";
import { Service } from "./service.mjs";

export const START = Date.parse("2026-03-02T00:00:00Z");
/** Long enough for the last fault to end, and for the route to come back. */
const LAST_MINUTE = LAST_EVENT + 330;
const PIPELINE = 25 * MINUTE;

class History {
  now = START;
  downUntil = 0;
  pausedUntil = 0;
  newest = 7;
  /** The version that the team would go back to, and those that it has gone back from. */
  replaced = null;
  abandoned = new Set();

  constructor({ events, labelled = false, responder, flawOfRetrained = () => null, answer = () => null }) {
    Object.assign(this, { events, flawOfRetrained, answerTo: answer });
    this.pods = new Pods({ labelled });
    this.service = new Service({ mode: "auto", ...responder });
  }

  get isUp() {
    return this.now >= this.downUntil;
  }

  tell(order) {
    if (this.isUp) this.service.tell(this.now, order);
  }

  newVersion(flaw) {
    const version = String(++this.newest);
    if (flaw) this.pods.troubles.push({ trouble: flaw, version, until: Number.POSITIVE_INFINITY });
    return version;
  }

  happen({ kind, minutes, flaw, wanted }) {
    const { pods, service } = this;
    const until = this.now + minutes * MINUTE;
    const { deployment } = service.responder;
    if (kind === "outage" || kind === "slowness")
      pods.troubles.push({ trouble: kind === "outage" ? "errors" : "latency", version: pods.primary, until });
    else if (kind === "restart") {
      this.downUntil = Math.max(this.downUntil, until);
      service.restart();
    } else if (kind === "pause") this.pausedUntil = until;
    else if (kind === "canary")
      this.tell({ type: "release", version: this.newVersion(flaw), stage: "canary", lineage: {} });
    else if (kind === "deploy") [this.replaced, pods.override] = [pods.primary, this.newVersion(flaw)];
    else if (kind === "revert") this.revert(deployment);
    else if (kind === "request") this.tell({ type: "request", wanted });
    else if (kind === "reinstate" && deployment.rolled_back.length > 0)
      this.tell({ type: "reinstate", version: deployment.rolled_back[0] });
    else if (kind !== "reinstate") pods.troubles.push({ trouble: kind, until });
  }

  revert({ rolled_back, fallback }) {
    const { pods, replaced } = this;
    if (fallback || [null, FALLBACK, pods.primary, ...rolled_back].includes(replaced)) return;
    this.abandoned.add({ version: pods.primary, at: this.now });
    [pods.override, this.replaced] = [replaced, null];
  }

  /** Outside systems answer at once, the pipeline after a while, and people to most proposals. */
  answer() {
    for (const { id, type, status, started_at, created_at } of this.service.responder.actions) {
      if (status === "starting") this.tell({ type: "dispatched", action: id, ok: true });
      else if (status === "taken" && type === "retrain" && this.now >= started_at + PIPELINE) {
        const version = this.newVersion(this.flawOfRetrained());
        this.tell({ type: "report", action: id, ok: true, version });
      } else if (status === "proposed" && this.now >= created_at + 5 * MINUTE) {
        const answer = this.answerTo({ type });
        if (answer) this.tell({ type: answer, action: id });
      }
    }
  }

  minute(index) {
    const { service, pods } = this;
    for (const event of this.events) if (event.at === index) this.happen(event);
    pods.serve(this.now, service.route(this.now), service.responder.deployment);
    this.now += MINUTE;
    if (!this.isUp) return undefined;
    const pause = this.now < this.pausedUntil ? { actor: "on-call" } : undefined;
    service.state = { ...service.state, pause };
    const seen = service.tick(this.now, pods);
    this.answer();
    return seen;
  }
}

/** Gives the invariants that a history broke, with what it measured. */
export function runHistory(plan) {
  const history = new History(plan);
  const invariants = new Invariants(history);
  for (let index = 0; index < LAST_MINUTE; index++) invariants.afterMinute(history.minute(index));
  return { ...invariants.conclude(), history };
}
