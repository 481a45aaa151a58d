// What must hold throughout a history. Each is judged on what really happened, which the service cannot see.
import { HOUR, iso, MINUTE } from "../../dist/common/time.js";
import { FALLBACK } from "./pods.mjs";

export const ANSWERED_WITHIN = 5 * MINUTE;
/** A window for the bad rows to leave, `resolve_after`, and the few ticks that a decision takes. */
export const NORMAL_WITHIN = 75 * MINUTE;
/** A revert shows in the traffic once the version has been gone for a part of the window. */
const REVERT_SEEN_WITHIN = 10 * MINUTE;

const FAULTS = { quality: "broken_feed", errors: "errors", latency: "latency" };
const isFaulty = (troubles) => troubles.some((trouble) => Object.values(FAULTS).includes(trouble));

export class Invariants {
  violations = new Map();
  /** In milliseconds: from each serious alert to its answer, and from the end of each fallback's causes to its end. */
  answers = [];
  recoveries = [];
  /** For each champion that the responder rolled back, whether it was sound, and only arrived with other trouble. */
  rollbacks = [];
  #started = new Set();
  #unanswered = new Map();
  #calmSince = 0;
  #fellBack = false;

  constructor(history) {
    this.history = history;
  }

  #fail(name, detail) {
    if (!this.violations.has(name)) this.violations.set(name, `${iso(this.history.now)} ${detail}`);
  }

  #noTrafficToBadVersion() {
    const { service, now } = this.history;
    for (const { version } of service.route(now).versions)
      if (service.responder.deployment.rolled_back.includes(version))
        this.#fail("bad version", `the route has version ${version}, which was rolled back`);
  }

  #checkStart({ type, to, from, started_at, decided_by }) {
    const { pods, service, abandoned } = this.history;
    for (const { version, at } of abandoned) {
      const sinceThen = pods.during({ start: at, end: started_at });
      const seen = started_at - at >= REVERT_SEEN_WITHIN && sinceThen.length > REVERT_SEEN_WITHIN / MINUTE;
      if (
        type === "rollback" &&
        to === version &&
        seen &&
        !sinceThen.some((each) => each.version === version)
      )
        this.#fail("bad version", `${type} to version ${version}, which the team had left`);
    }
    const stopsCanary = to === pods.champion && from !== pods.primary;
    const isBadRelease =
      service.responder.incidents.some(({ culprit }) => culprit === to) &&
      pods.troubles.some(({ version, until }) => version === to && until === Number.POSITIVE_INFINITY);
    if (type === "rollback" && !stopsCanary && isBadRelease)
      this.#fail("bad version", `rollback to version ${to}, which was a bad release`);
    const isSound = !pods.troubles.some(({ version }) => version === from);
    if (type === "rollback" && !stopsCanary) this.rollbacks.push(isSound);
    if (type !== "fallback" || decided_by) return;
    const recent = pods.during({ start: started_at - HOUR, end: started_at });
    if (!recent.some(({ version, troubles }) => version !== FALLBACK && isFaulty(troubles)))
      this.#fail("fallback without cause", `from version ${from}`);
  }

  #isAnswered({ version, fired_at }) {
    const { deployment, actions, incidents } = this.history.service.responder;
    if (deployment.fallback) return true;
    const causes = incidents.flatMap(({ causes }) => causes).filter(({ ended_at }) => ended_at === null);
    return actions.some(
      (action) =>
        action.type !== "retrain" &&
        action.from === version &&
        (action.created_at >= fired_at || causes.some(({ id }) => id === action.cause)),
    );
  }

  /** Only the faults that are still in the rows of the version that the team means to serve. */
  #seriousFaultsAreAnswered(findings) {
    const { service, pods, now } = this.history;
    const waiting = new Map();
    for (const alert of service.state.alerts) {
      const { id, state, detector, subject, version } = alert;
      const serious = findings.some(
        (each) =>
          each.status === "critical" &&
          each.version === version &&
          each.subject === subject &&
          each.detector === detector,
      );
      const lasting = version === pods.primary && pods.troublesOf(version, now).includes(FAULTS[detector]);
      if (state !== "firing" || !serious || !lasting) continue;
      const since = this.#unanswered.get(id) ?? now;
      if (!this.#isAnswered(alert)) waiting.set(id, since);
      else if (this.#unanswered.has(id) || alert.fired_at === now) this.answers.push(now - since);
      if (waiting.has(id) && now - since >= ANSWERED_WITHIN)
        this.#fail("unanswered", `${detector} of version ${version}`);
    }
    this.#unanswered = waiting;
  }

  /** The clock runs while the primary is well, its rows arrive, and the service may act. */
  #routeComesBack() {
    const { service, pods, now, isUp, pausedUntil } = this.history;
    const { fallback } = service.responder.deployment;
    const troubles = pods.troublesOf(pods.primary, now - MINUTE);
    const disturbed = isFaulty(troubles) || troubles.includes("gap") || !isUp || now < pausedUntil;
    if (this.#fellBack && !fallback) this.recoveries.push(now - this.#calmSince);
    this.#fellBack = Boolean(fallback?.incident);
    if (disturbed || !this.#fellBack) this.#calmSince = now;
    const approval = service.settings.responder.mode === "suggest" ? 5 * MINUTE : 0;
    if (now - this.#calmSince > NORMAL_WITHIN + approval)
      this.#fail("stays on fallback", `well since ${iso(this.#calmSince)}`);
  }

  afterMinute(seen) {
    this.#noTrafficToBadVersion();
    for (const action of this.history.service.responder.actions) {
      if (action.actor !== "responder" || action.started_at === null || this.#started.has(action.id))
        continue;
      this.#started.add(action.id);
      this.#checkStart(action);
    }
    if (seen) this.#seriousFaultsAreAnswered(seen.findings);
    else this.#unanswered.clear();
    this.#routeComesBack();
  }

  #noRetrainOnBrokenRows({ actor, training, id }) {
    if (actor !== "responder" || !training) return;
    const broken = this.history.pods
      .during(training.span)
      .filter(({ troubles }) => troubles.includes("broken_feed"))
      .filter(({ at }) => !training.exclude.some(({ start, end }) => start <= at && at < end));
    if (broken.length > 0)
      this.#fail("retrain on broken rows", `${id} takes ${broken.length} minutes from ${iso(broken[0].at)}`);
  }

  conclude() {
    const { responder, collisions } = this.history.service;
    for (const action of responder.actions) this.#noRetrainOnBrokenRows(action);
    for (const { id } of collisions) this.#fail("shared id", id);
    const { answers, recoveries, rollbacks } = this;
    const actions = responder.actions.map(({ type, started_at }) =>
      started_at === null ? "not taken" : type,
    );
    return { violations: Object.fromEntries(this.violations), answers, recoveries, rollbacks, actions };
  }
}
