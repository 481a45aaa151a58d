import type { Alert } from "../alerting/alert.js";
import type { Update } from "../alerting/notification.js";
import { auditChanges } from "../audit/changes.js";
import { decisionEntries, type Transition } from "../audit/decisions.js";
import type { ModelConfig } from "../config/model.js";
import { RELEASES, type Release, type Trial } from "../releases/release.js";
import { type Change, changes } from "../store/repos/state.js";
import { ACTIONS, type Action, type Intent } from "./actions/action.js";
import type { Pause } from "./actions/command.js";
import { DEPLOYMENTS, type Deployment } from "./deployment.js";
import type { Cause } from "./incidents/cause.js";
import {
  INCIDENTS,
  type Incident,
  openIncidentsOf,
  RESPONDER,
  type TimelineEntry,
} from "./incidents/incident.js";
import { RETRAINING_LOGS, type RetrainingLog } from "./policy/retraining-log.js";

export interface ResponderState {
  deployment: Deployment;
  /** The open and the recent ones, oldest first. */
  incidents: Incident[];
  actions: Action[];
  releases: Release[];
  retraining: RetrainingLog;
}

/** What holds for the whole of one decision. */
export interface DecisionContext {
  settings: ModelConfig;
  now: number;
  pause: Pause | undefined;
  /** Those that were open before this decision. */
  alerts: readonly Alert[];
  /** In a backtest nothing is carried out, so nothing is waited for or checked. */
  rehearsal: boolean;
}

/** A working copy of the state for one decision. It keeps track of what changed, and touches nothing else. */
export class StateDraft {
  deployment: Deployment;
  incidents: Incident[];
  actions: Action[];
  releases: Release[];
  retraining: RetrainingLog;
  /** What people should be told, in order. */
  readonly updates: Update[] = [];
  readonly #before: ResponderState;
  readonly #transitions: Transition[] = [];

  constructor(
    state: ResponderState,
    readonly context: DecisionContext,
  ) {
    this.#before = state;
    this.deployment = state.deployment;
    this.incidents = [...state.incidents];
    this.actions = [...state.actions];
    this.releases = state.releases;
    this.retraining = state.retraining;
  }

  /** The one with the deepest cause first. */
  get openIncidents(): Incident[] {
    return openIncidentsOf(this.incidents);
  }

  /** Those of the open incidents, ended ones included. */
  get causes(): (Cause & { incident: string })[] {
    return this.openIncidents.flatMap(({ id, causes = [] }) =>
      causes.map((cause) => ({ ...cause, incident: id })),
    );
  }

  get state(): ResponderState {
    const { deployment, incidents, actions, releases, retraining } = this;
    return { deployment, incidents, actions, releases, retraining };
  }

  get changes(): Change[] {
    const { deployment, incidents, actions, releases, retraining } = this.#before;
    const { now, rehearsal } = this.context;
    return [
      ...changes(DEPLOYMENTS, this.deployment === deployment ? [] : [this.deployment]),
      ...changes(RETRAINING_LOGS, this.retraining === retraining ? [] : [this.retraining]),
      ...changes(
        INCIDENTS,
        this.incidents.filter((each) => !incidents.includes(each)),
      ),
      ...changes(
        ACTIONS,
        this.actions.filter((each) => !actions.includes(each)),
      ),
      ...changes(
        RELEASES,
        this.releases.filter((each) => !releases.includes(each)),
      ),
      ...auditChanges(rehearsal ? [] : decisionEntries(this.#before, this, this.#transitions, now)),
    ];
  }

  updateIncident(id: string | null | undefined, change: Partial<Incident>): void {
    this.incidents = this.incidents.map((each) => (each.id === id ? { ...each, ...change } : each));
  }

  /** A change of status goes in the audit log under the actor that `record` is then given for it. */
  putAction(action: Action): void {
    const index = this.actions.findIndex(({ id }) => id === action.id);
    const previous = this.actions[index]?.status ?? null;
    if (previous !== action.status) this.#transitions.push({ action, previous, actor: RESPONDER });
    this.actions = index === -1 ? [...this.actions, action] : this.actions.with(index, action);
  }

  putRelease(release: Release): void {
    const index = this.releases.findIndex(({ id }) => id === release.id);
    this.releases = index === -1 ? [...this.releases, release] : this.releases.with(index, release);
  }

  /** The run of the canary that a promotion or rollback would end, if it would end one. */
  trialEndedBy({ type, from, to }: Intent): Trial | undefined {
    const version = type === "promote" ? to : type === "rollback" && from;
    return (
      this.releases.find((each) => each.stage === "canary" && each.version === version)?.trial ?? undefined
    );
  }

  /** Adds to an incident's timeline. */
  record(
    id: string | null | undefined,
    entry: Omit<TimelineEntry, "at" | "actor"> & { actor?: string },
  ): void {
    const latest = this.#transitions.at(-1);
    if (latest && latest.action.id === entry.action) latest.actor = entry.actor ?? RESPONDER;
    const timeline = this.incidents.find((each) => each.id === id)?.timeline ?? [];
    const at = Math.max(this.context.now, timeline.at(-1)?.at ?? 0);
    this.updateIncident(id, { timeline: [...timeline, { at, actor: RESPONDER, ...entry }] });
  }

  /** Marks an incident as needing a person, if it is still open. */
  escalate(id: string | null, why: string): void {
    if (!this.openIncidents.some((each) => each.id === id)) return;
    this.updateIncident(id, { escalation: why });
    this.record(id, { type: "escalation", text: why });
  }
}
