import type { ActionType } from "../../config/action-types.js";
import type { Registration } from "../../releases/release.js";
import type { Kind, StateRecord } from "../../store/repos/state.js";
import type { Feedback } from "../incidents/feedback.js";

/** What can be said to the responder. Each names the action that it is about, or that it would make. */
export type CommandBody = { action: string } & (
  | { type: "request"; wanted: ActionType; version: string | null; force: boolean }
  | { type: "approve" | "reject" }
  /** From the runner: outside systems have been told, or could not be. */
  | { type: "dispatched"; ok: boolean }
  /** From the retraining pipeline. */
  | { type: "report"; ok: boolean; version: string | null }
  /** A verdict, or null to undo one. Its record has the same id as the restore that it may make. */
  | { type: "feedback"; incident: string; verdict: Feedback["verdict"] | null }
  | { type: "close"; incident: string }
  /** About a version, and no action. */
  | { type: "reinstate"; version: string }
  | ({ type: "release" } & Registration)
);

/**
 * Any process may store a command. Only the model's evaluator acts on it, so actions have one writer.
 * `obeyed` is true once it has been applied. Stored commands have it under that name.
 */
export type Command = StateRecord & CommandBody & { actor: string; note: string; obeyed: boolean };

export const COMMANDS: Kind<Command> = { name: "command", isOpen: ({ obeyed }) => !obeyed };

/** Stops every automatic action on every model. Its `model` is ''. */
export interface Pause extends StateRecord {
  actor: string;
  note: string;
  lifted_at: number | null;
}

export const PAUSES: Kind<Pause> = { name: "pause", isOpen: ({ lifted_at }) => lifted_at === null };
