// What the API's records look like, as far as the UI reads them. Chart data is in src/views/types.ts.

import type { Breakdown } from "../src/common/breakdown.js";
import type { PublicFeedback } from "../src/common/feedback-text.js";
import type { Finding, Severity } from "../src/common/finding.js";

export interface Me {
  name: string | null;
  scopes: string[];
  team: string | null;
}

export interface Alert {
  id: string;
  version: string | null;
  detector: string;
  subject: string;
  state: "pending" | "firing" | "resolved";
  severity: Severity;
  reason: string;
  started_at: string;
  acknowledgement?: { by: string; reason: string | null; at: string } | null;
}

export interface Action {
  id: string;
  incident: string | null;
  status: "proposed" | "refused" | "rejected" | "expired" | "starting" | "taken" | "succeeded" | "failed";
  summary: string;
  reason: string;
  actor: string;
  decided_by: string | null;
  outcome: string | null;
  requested_at: string;
  at: string | null;
  due_at: string | null;
}

export interface Incident {
  id: string;
  model: string;
  began_at: string;
  opened_at: string;
  closed_at: string | null;
  diagnosis: string;
  evidence: string[];
  severity: Severity;
  subjects: string[];
  escalation: string | null;
  feedback: PublicFeedback | null;
  timeline: { at: string; type: string; actor: string; text: string }[];
  actions: Action[];
}

export interface Silence {
  id: string;
  model: string | null;
  detector: string | null;
  subject: string | null;
  by: string;
  reason: string;
  ends_at: string;
}

export interface Model {
  baseline: { source: string; rows: number; registered_at: string } | null;
  window: { start: string; end: string } | null;
  findings: Finding[];
}

export interface DeadLetter {
  id: string;
  kind: string;
  model: string | null;
  reason: string;
  origin: string;
  produced_at: string;
  payload: string;
  truncated: boolean;
}

export interface Delivery {
  id: string;
  model: string;
  channel: string;
  type: string;
  attempts: number;
  error: string | null;
  created_at: string;
}

export interface Measured {
  metrics: Record<string, number | null>;
  intervals: Record<string, [number, number] | null>;
}

interface Scored extends Measured {
  labels: number;
  label_coverage: number | null;
  estimated: Measured | null;
}

export interface Performance {
  version: string;
  baseline: Measured | null;
  overall: (Scored & Breakdown) | null;
  windows: (Scored & { start: string; end: string })[];
}

export type Rate = "selection_rate" | "tpr" | "fpr" | "accuracy";

export interface Group extends Record<Rate, number | null> {
  rows: number;
  intervals: Record<Rate, [number, number] | null>;
  judged: boolean;
}

export interface FairnessFinding extends Finding {
  groups: Record<string, Group>;
}

type TrialResult = "pass" | "fail" | "inconclusive";

export interface Canary {
  against: string;
  step: number;
  steps: number;
  weight: number;
  held: string | null;
  verdict: TrialResult;
  reason: string;
  rows: number;
  metrics: {
    metric: string;
    verdict: TrialResult;
    rows: number;
    candidate: number | null;
    champion: number | null;
  }[];
}

export interface Release {
  version: string;
  stage: string;
  registered_at: string;
  lineage: Record<string, string | null>;
  canary: Canary | null;
  history: { text: string }[];
}

export interface Scorecard {
  availability: number | null;
  incidents: { count: number; mean_seconds_to_detect: number | null; mean_seconds_to_recover: number | null };
  feedback: { judged: number; real: number; precision: number | null };
  responses: { count: number; automated: number };
  releases: { count: number; rolled_back: number };
}
