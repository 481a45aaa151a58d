// One seeded history: pods, a team, a retraining pipeline and the service, a minute at a time.
import { Random } from "../../dist/common/random.js";
import { MINUTE } from "../../dist/common/time.js";
import { drawsFrom, LAST_EVENT, randomEvents } from "./events.mjs";
import { Invariants } from "./invariants.mjs";
import { FALLBACK, Pods } from "./pods.mjs";
import { Service } from "./service.mjs";

const START = Date.parse("2026-03-02T00:00:00Z");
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

  constructor(seed) {
    this.draw = drawsFrom(new Random(seed));
    this.events = randomEvents(this.draw);
    this.pods = new Pods({ labelled: this.draw.one([true, false]) });
    const schedule = this.draw.one([
      {},
      {},
      { retrain_every: "5h", actions: { retrain: { cooldown: "2h" } } },
    ]);
    this.service = new Service({ mode: this.draw.one(["auto", "auto", "auto", "suggest"]), ...schedule });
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
        const version = this.newVersion(this.draw.one([null, null, "errors"]));
        this.tell({ type: "report", action: id, ok: true, version });
      } else if (status === "proposed" && this.now >= created_at + 5 * MINUTE) {
        const answer = type === "restore" ? "approve" : this.draw.one(["approve", "approve", "reject"]);
        this.tell({ type: answer, action: id });
      }
    }
  }

  minute(index) {
    const { service, pods } = this;
    for (const event of this.events) if (event.at === index) this.happen(event);
    pods.serve(this.now, service.route(this.now), service.responder.deployment.champion);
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
export function runHistory(seed) {
  const history = new History(seed);
  const invariants = new Invariants(history);
  for (let index = 0; index < LAST_MINUTE; index++) invariants.afterMinute(history.minute(index));
  return { ...invariants.conclude(), history };
}
