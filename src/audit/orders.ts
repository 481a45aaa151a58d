import { VERDICT_WORDS } from "../common/feedback-text.js";
import { type Action, describeIntent } from "../responder/actions/action.js";
import type { CommandBody } from "../responder/actions/command.js";
import type { AuditEntry } from "./entry.js";

type Described = Partial<Pick<AuditEntry, "summary" | "target" | "incident" | "details">>;

/** What a person told the responder. `action` is the one that the order names, if it exists yet. */
export function describeOrder(order: CommandBody, action: Action | undefined): Described {
  const about = { target: order.action || null, incident: action?.incident ?? null };
  const intent = action ? describeIntent(action) : order.action;
  switch (order.type) {
    case "request":
      return { ...about, summary: `Asked for a ${order.wanted}` };
    case "approve":
      return { ...about, summary: `Approved: ${intent}` };
    case "reject":
      return { ...about, summary: `Rejected: ${intent}` };
    case "report":
      return { ...about, summary: `Reported that a retrain ${order.ok ? "succeeded" : "failed"}` };
    case "feedback": {
      const { incident, verdict } = order;
      const summary = verdict
        ? `Marked the incident as ${VERDICT_WORDS[verdict]}`
        : "Undid the verdict on the incident";
      return { target: incident, incident, summary, details: { verdict } };
    }
    case "close":
      return { target: order.incident, incident: order.incident, summary: "Closed the incident" };
    case "release": {
      const { version, stage } = order;
      const wanted = stage === null ? `register version ${version}` : `move version ${version} to ${stage}`;
      return { target: version, summary: `Asked to ${wanted}` };
    }
    case "reinstate":
      return { target: order.version, summary: `Asked to reinstate version ${order.version}` };
    default:
      return about;
  }
}
