import type { VNode } from "preact";
import { runbookPath } from "../../src/common/runbook.js";
import { plural } from "../../src/common/text.js";
import type { FleetRow } from "../../src/views/types.js";
import { When } from "../panels/parts.js";
import { Story } from "../panels/story.js";
import type { Action, Alert, Incident, Silence } from "../records.js";
import { ofModel, useApi } from "./api.js";
import { FeedbackControls } from "./feedback.js";
import { Operation, Who, WhoAndWhy } from "./operation.js";
import { useNow } from "./session.js";

const SILENCES = ["30m", "2h", "8h", "24h", "7d"];

function outcomeOf({ summary, status }: Action | { summary?: never; status: "queued" }): string {
  return status === "queued"
    ? "Stored. It will be carried out when an evaluator takes it up."
    : `${summary}: ${status}.`;
}

export function Decision({
  action: { id, summary, reason, status },
  model,
}: {
  action: Action;
  model: string;
}): VNode | null {
  if (status !== "proposed") return null;
  return (
    <div class="buttons">
      {["Approve", "Reject"].map((verb) => (
        <Operation
          key={verb}
          verb={verb}
          primary={verb === "Approve"}
          question={`${verb} for ${model}: ${summary}`}
          path={`actions/${encodeURIComponent(id)}/${verb.toLowerCase()}`}
          outcome={outcomeOf}
        >
          <p>{reason}</p>
          <WhoAndWhy />
        </Operation>
      ))}
    </div>
  );
}

export function Restore({ model }: { model: string }): VNode {
  return (
    <Operation
      verb="Restore"
      question={`Restore the traffic of ${model}`}
      path={ofModel(model, "/restore")}
      outcome={outcomeOf}
    >
      <p>This ends the fallback, whether or not the primary version has recovered.</p>
      <WhoAndWhy />
    </Operation>
  );
}

function Acknowledgement({ model }: { model: string }): VNode | null {
  const { data } = useApi<{ alerts: Alert[] }>("alerts", { model, state: "firing", limit: 1000 });
  const given = data?.alerts[0]?.acknowledgement;
  if (data?.alerts.length === 0) return null;
  if (given && data.alerts.every(({ acknowledgement }) => acknowledgement)) {
    return (
      <p class="small">
        Acknowledged by <b>{given.by}</b>, <When time={given.at} />
        {given.reason && `: ${given.reason}`}
      </p>
    );
  }
  return (
    <Operation
      verb="Acknowledge"
      question={`Acknowledge the alerts of ${model}`}
      path={ofModel(model, "/acknowledge")}
      outcome={({ alerts }: { alerts: Alert[] }) => `Acknowledged ${plural(alerts.length, "alert")}.`}
    >
      <p>Reminders stop, unless an alert grows worse.</p>
      <WhoAndWhy />
    </Operation>
  );
}

/** Silences one alert, or else all of a model's. */
export function NewSilence({
  model,
  only,
}: {
  model: string;
  only?: Pick<Alert, "detector" | "subject">;
}): VNode {
  const { detector, subject } = only ?? {};
  const what = only ? `the ${detector} alert about ${subject}` : `every alert of ${model}`;
  return (
    <Operation
      verb={only ? "Silence this alert" : "Silence"}
      question={`Silence ${what}`}
      path="silences"
      body={(fields) => ({ ...fields, model, detector, subject })}
      outcome={() => `Silenced ${only ? what : model}.`}
    >
      <label>
        For
        <select name="duration">
          {SILENCES.map((length) => (
            <option key={length}>{length}</option>
          ))}
        </select>
      </label>
      <WhoAndWhy required />
    </Operation>
  );
}

function Close({ incident: { id, model } }: { incident: Incident }): VNode {
  return (
    <Operation
      verb="Close"
      question={`Close this incident of ${model}`}
      path={`incidents/${encodeURIComponent(id)}/close`}
      outcome={(answer: Incident | { status: "queued" }) =>
        "status" in answer ? outcomeOf(answer) : "The incident is closed."
      }
    >
      <p>
        Its alerts resolve, and a fallback stays until someone restores it. If the trouble lasts, a new
        incident opens.
      </p>
      <WhoAndWhy />
    </Operation>
  );
}

/** The silences in force that can touch a model's alerts. */
export function Silences({ model }: { model: string }): VNode {
  const { data } = useApi<{ silences: Silence[] }>("silences", { limit: 1000 });
  const silences = data?.silences.filter((silence) => (silence.model ?? model) === model) ?? [];
  return (
    <>
      {silences.map(({ id, detector, subject, by, reason, ends_at }) => (
        <div key={id} class="notice">
          <p>
            <b>Silenced</b> {(detector ?? subject) && `(${[detector, subject].filter(Boolean).join(", ")}) `}
            until <When time={ends_at} /> by {by}: {reason}
          </p>
          <Operation
            verb="End silence"
            question="End this silence now"
            path={`silences/${encodeURIComponent(id)}/expire`}
            outcome={() => "The silence has ended."}
          >
            <Who />
          </Operation>
        </div>
      ))}
    </>
  );
}

/** An incident's story, with all that a person can do about it. */
export function Response({
  incident,
  standing,
  link,
}: {
  incident: Incident;
  standing?: FleetRow;
  link?: string;
}): VNode {
  const { model, closed_at } = incident;
  const isOpen = closed_at === null;
  return (
    <Story
      incident={incident}
      now={useNow()}
      route={standing?.route}
      link={link}
      controlsFor={(action) => <Decision action={action} model={model} />}
    >
      <footer class="buttons">
        {isOpen && <Acknowledgement model={model} />}
        {isOpen && <NewSilence model={model} />}
        {isOpen && standing?.route.mode === "fallback" && <Restore model={model} />}
        {isOpen && <Close incident={incident} />}
        <FeedbackControls incident={incident} />
        {isOpen && (
          <a href={standing?.runbook ?? runbookPath(incident.diagnosis)} target="_blank" rel="noreferrer">
            Runbook ↗
          </a>
        )}
      </footer>
    </Story>
  );
}
