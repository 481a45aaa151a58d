import { type Alert, worstAlertsFirst } from "../alerting/alert.js";
import type { Acknowledgement } from "../alerting/muting.js";
import type { AuditEntry } from "../audit/entry.js";
import { sum } from "../common/collections.js";
import { formatShare, ofVersion } from "../common/text.js";
import { type Action, describeFailure, describeIntent } from "../responder/actions/action.js";
import { brokenSpanOf, type Incident, onsetOf } from "../responder/incidents/incident.js";
import { type Block, type Document, facts, missing, paragraph, table } from "./document.js";
import { DIAGNOSIS_NAMES, decisionOf, durationOf, lengthOf, verdictOf, when } from "./words.js";

export interface IncidentRecords {
  incident: Incident;
  alerts: Alert[];
  acknowledgements: Acknowledgement[];
  /** Oldest first. */
  actions: Action[];
  /** The model's other incidents that overlapped it. */
  others: Incident[];
  /** The audit log while it lasted, oldest first. */
  changes: AuditEntry[];
  /** Live rows while it lasted, by version. */
  traffic: { version: string; rows: number; errors: number }[];
  /** Whether its first rows are old enough to have expired. */
  eventsExpired: boolean;
}

function summary({ incident, actions, acknowledgements }: IncidentRecords, now: number): Block[] {
  const [began_at, { created_at, closed_at }] = [onsetOf(incident), incident];
  const first = (times: number[], never: string): string => {
    const time = Math.min(...times);
    return times.length === 0 ? never : `${when(time)}, ${lengthOf(created_at, time)} after detection`;
  };
  return [
    ...(closed_at === null ? [missing("This incident is still open, so this account is incomplete.")] : []),
    facts({
      Model: incident.model,
      Diagnosis: DIAGNOSIS_NAMES[incident.diagnosis] + ofVersion(incident.culprit ?? undefined),
      Severity: incident.severity,
      Subjects: incident.subjects.join(", ") || "None",
      Began: `${when(began_at)}, ${began_at === incident.began_at ? "the start of the first window that showed it" : "as estimated from its rows"}`,
      Detected: `${when(created_at)}, ${lengthOf(began_at, created_at)} later`,
      Acknowledged: first(
        acknowledgements.map((each) => each.created_at),
        "No",
      ),
      "First action": first(
        actions.flatMap(({ started_at }) => started_at ?? []),
        "None was taken",
      ),
      Closed: closed_at === null ? "Not yet" : when(closed_at),
      Duration: durationOf(incident, now),
      Verdict: verdictOf(incident),
    }),
  ];
}

function cause({ incident, others }: IncidentRecords): Block[] {
  const { evidence, diagnosis } = incident;
  const overlapping = others.map((each) => `${DIAGNOSIS_NAMES[each.diagnosis]} (${each.id})`).join("; ");
  return [
    diagnosis === "unknown"
      ? missing("The responder could not tell the cause.")
      : paragraph("The responder inferred the diagnosis from this evidence."),
    evidence.length > 0 ? { type: "list", items: evidence } : missing("No evidence was recorded."),
    ...(overlapping ? [paragraph(`Other incidents at the same time: ${overlapping}.`)] : []),
  ];
}

function impact({ incident, traffic, eventsExpired }: IncidentRecords): Block[] {
  const all = sum(traffic.map(({ rows }) => rows));
  const rows = traffic
    .filter((each) => each.rows > 0)
    .map(({ version, rows, errors }) => [
      version || "Not named",
      rows.toLocaleString("en-US"),
      formatShare(rows / all),
      `${errors.toLocaleString("en-US")} (${formatShare(errors / rows)})`,
    ]);
  const broken = brokenSpanOf(incident);
  return [
    ...table(
      ["Version", "Predictions", "Share", "Reported errors"],
      rows,
      missing("No predictions from this time are stored, so the impact is unknown."),
    ),
    ...(eventsExpired
      ? [missing("Predictions from this time may have expired, so counts can be too low.")]
      : []),
    ...(broken
      ? [
          paragraph(
            `Rows from ${when(broken.start)} to ${when(broken.end)} are marked as corrupt, and left out of training.`,
          ),
        ]
      : []),
  ];
}

function alertTable({ alerts }: IncidentRecords): Block[] {
  const rows = worstAlertsFirst(alerts).map((alert) => [
    `${alert.detector} ${alert.subject}${ofVersion(alert.version)}`,
    alert.severity,
    when(alert.fired_at ?? alert.created_at),
    alert.resolved_at === null ? "Still firing" : when(alert.resolved_at),
    alert.reason,
  ]);
  return table(
    ["Alert", "Severity", "Fired", "Resolved", "Reason"],
    rows,
    missing("Its alerts are no longer stored."),
  );
}

function response({ actions }: IncidentRecords): Block[] {
  const rows = actions.map((action) => [
    when(action.started_at ?? action.created_at),
    describeIntent(action),
    decisionOf(action),
    action.status,
    action.outcome ?? "Not known yet",
  ]);
  return table(
    ["Time", "Action", "Decision", "Status", "Outcome"],
    rows,
    paragraph("No action was proposed or taken."),
  );
}

/** The incident's own timeline has its actions and verdicts. The audit log adds what else was done meanwhile. */
function timeline({ incident, changes }: IncidentRecords): Block[] {
  const added = changes
    .filter((entry) => entry.incident !== incident.id || (entry.type === "request" && isDecision(entry)))
    .map(({ created_at, actor, summary, note }) => ({
      at: created_at,
      actor,
      text: note ? `${summary} (${note})` : summary,
    }));
  const rows = [...added, ...incident.timeline]
    .sort((a, b) => a.at - b.at)
    .map(({ at, actor, text }) => [when(at), actor, text]);
  return table(["Time", "Who", "What"], rows, missing("No timeline was recorded."));
}

/** Only the audit log has the reason that was given for an approval. */
function isDecision({ target, incident, note }: AuditEntry): boolean {
  return note !== null && target !== incident;
}

function followUp({ incident, actions }: IncidentRecords): Block[] {
  const items = [
    ...(incident.escalation === null ? [] : [`It was escalated: ${incident.escalation}`]),
    ...actions.filter(({ status }) => status === "failed").map(describeFailure),
    ...actions
      .filter(({ status }) => status === "proposed")
      .map((each) => `${describeIntent(each)} still awaits approval.`),
    ...actions
      .filter(({ status }) => status === "starting" || status === "taken")
      .map((each) => `${describeIntent(each)} has no outcome yet.`),
    ...(incident.feedback ? [] : ["Nobody has said whether it was real, expected or a false alarm."]),
  ];
  return [
    ...(items.length > 0 ? [{ type: "list" as const, items }] : []),
    missing("Lessons and preventive work are not recorded here. They are for the team to add."),
  ];
}

export function postmortem(records: IncidentRecords, now: number): Document {
  const { id, model, diagnosis } = records.incident;
  return {
    title: `Post-mortem: ${DIAGNOSIS_NAMES[diagnosis]} in ${model}`,
    subtitle: `Incident ${id}. Written by Driftwarden at ${when(now)}.`,
    sections: [
      { heading: "Summary", blocks: summary(records, now) },
      { heading: "Cause", blocks: cause(records) },
      { heading: "Impact", blocks: impact(records) },
      { heading: "Alerts", blocks: alertTable(records) },
      { heading: "Response", blocks: response(records) },
      { heading: "Timeline", blocks: timeline(records) },
      { heading: "Follow-up", blocks: followUp(records) },
    ],
  };
}
