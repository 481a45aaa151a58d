import { basename } from "node:path";
import { formatShare } from "../common/text.js";
import { formatDuration, type Span } from "../common/time.js";
import type { ModelConfig } from "../config/model.js";
import { LINEAGE, type Release } from "../releases/release.js";
import { type Action, describeIntent } from "../responder/actions/action.js";
import { type Deployment, routeOf } from "../responder/deployment.js";
import type { Incident } from "../responder/incidents/incident.js";
import { onsetOf } from "../responder/incidents/incident.js";
import type { ModelStatus } from "../views/fleet.js";
import { isCurrent } from "../views/health.js";
import { type Block, type Document, facts, missing, paragraph, subheading, table } from "./document.js";
import { fairnessBlocks, monitoringBlocks, type Performance, performanceBlocks } from "./model-quality.js";
import { DIAGNOSIS_NAMES, decisionOf, durationOf, verdictOf, when } from "./words.js";

/** Lists are newest first. */
export interface ModelRecords {
  status: ModelStatus;
  /** Why the model is not being judged, if it is not. */
  note: string | null;
  settings: ModelConfig;
  deployment: Deployment;
  releases: Release[];
  span: Span;
  performance: Performance | null;
  /** Those of the period, and those that are still open. */
  incidents: Incident[];
  actions: Action[];
}

const NOT_RECORDED = "Not recorded";

function overview({ status, note, settings, deployment }: ModelRecords, now: number): Block[] {
  const { mode, versions } = routeOf(deployment, settings.responder, now);
  const shares = versions.map(({ version, weight }) => `${formatShare(weight)} to version ${version}`);
  return [
    ...(note === null ? [] : [missing(note)]),
    facts({
      Health: status.health === "no_data" ? "Unknown" : status.health,
      Team: settings.team ?? NOT_RECORDED,
      Champion: deployment.champion === null ? "Unknown" : `Version ${deployment.champion}`,
      Route: [mode, ...shares].join(", "),
      "Last prediction": status.lastSeen === null ? "None has arrived" : when(status.lastSeen),
      "Responder mode": settings.responder.mode,
      Runbook: settings.runbook ?? NOT_RECORDED,
    }),
  ];
}

function lineage({ status, releases, deployment }: ModelRecords): Block[] {
  const versions = releases.map((release) => [
    release.version,
    release.stage,
    when(release.created_at),
    ...LINEAGE.map((key) => release.lineage[key] ?? NOT_RECORDED),
  ]);
  const unregistered = deployment.seen
    .map(({ version }) => version)
    .filter((version) => !releases.some((each) => each.version === version));
  const baselines = status.baselines.map(({ version, source, rows, sha256, registered_at }) => [
    when(registered_at),
    version || "All",
    basename(source),
    rows.toLocaleString("en-US"),
    sha256,
  ]);
  return [
    subheading("Versions"),
    ...table(
      ["Version", "Stage", "Registered", "Data hash", "Commit", "Run", "Owner"],
      versions,
      missing("No version is registered."),
    ),
    ...(unregistered.length > 0
      ? [missing(`These versions have served with no recorded lineage: ${unregistered.join(", ")}.`)]
      : []),
    subheading("Baselines"),
    ...table(
      ["Registered", "For version", "Source", "Rows", "SHA-256"],
      baselines,
      missing("No baseline is registered, so drift is not watched."),
    ),
  ];
}

/** Says which window findings come from, and whether they can still be believed. */
function latestWindow({ status: { progress } }: ModelRecords, now: number): Block[] {
  if (!progress) return [missing("The model has never been evaluated.")];
  const { start, end } = progress.window;
  return [
    paragraph(`From the latest window: the ${formatDuration(end - start)} up to ${when(end)}.`),
    ...(isCurrent(progress, now)
      ? []
      : [missing("Evaluation has failed or is overdue, so this may be out of date.")]),
    ...(progress.calibration?.warming_up
      ? [missing("The model is warming up: it has too little history for most alerts.")]
      : []),
  ];
}

function incidentTable({ incidents, status }: ModelRecords, now: number): Block[] {
  const rows = incidents.map((incident) => [
    when(onsetOf(incident)),
    DIAGNOSIS_NAMES[incident.diagnosis],
    incident.severity,
    durationOf(incident, now),
    verdictOf(incident),
    incident.id,
  ]);
  const none = status.progress
    ? paragraph("No incident was recorded in this period.")
    : missing("The model has never been evaluated, so no incident could have been noticed.");
  return table(["Began", "Diagnosis", "Severity", "Lasted", "Verdict", "Id"], rows, none);
}

function approvals({ actions, deployment: { champion } }: ModelRecords): Block[] {
  const rows = actions.map((action) => [
    when(action.created_at),
    describeIntent(action),
    decisionOf(action),
    action.status,
    action.reason,
  ]);
  const crowning = actions.find(
    ({ type, to, started_at }) =>
      started_at !== null && to === champion && (type === "promote" || type === "rollback"),
  );
  return [
    ...(champion === null || crowning
      ? []
      : [missing(`No action of this period made version ${champion} the champion.`)]),
    ...table(
      ["Time", "Action", "Decision", "Status", "Reason"],
      rows,
      paragraph("No action was proposed or taken in this period."),
    ),
  ];
}

export function modelCard(records: ModelRecords, now: number): Document {
  const { status, settings, span, performance } = records;
  const attributes = status.baselines[0]?.roles.protected ?? settings.columns.protected;
  const window = latestWindow(records, now);
  return {
    title: `Model card: ${status.model}`,
    subtitle: `Performance, incidents and approvals cover ${when(span.start)} to ${when(span.end)}. The rest is as it stood at ${when(now)}.`,
    sections: [
      { heading: "Overview", blocks: overview(records, now) },
      { heading: "Lineage", blocks: lineage(records) },
      { heading: "Performance", blocks: performanceBlocks(performance) },
      { heading: "Monitoring", blocks: [...window, ...monitoringBlocks(status.findings)] },
      {
        heading: "Fairness",
        blocks: [...(attributes.length > 0 ? window : []), ...fairnessBlocks(status.findings, attributes)],
      },
      { heading: "Incidents", blocks: incidentTable(records, now) },
      { heading: "Approvals", blocks: approvals(records) },
    ],
  };
}
