import type { ComponentChildren, VNode } from "preact";
import { describeFeedback } from "../../src/common/feedback-text.js";
import type { RouteView } from "../../src/views/types.js";
import { diagnosisName, roughly, toTime } from "../format.js";
import type { Action, Incident } from "../records.js";
import { RouteText, When } from "./parts.js";
import { Badge } from "./status.js";

interface Props {
  incident: Incident;
  now: number;
  /** Where traffic goes now. */
  route?: RouteView | undefined;
  /** The incident's own page. With it, only the first of the evidence is shown. */
  link?: string;
  /** Buttons for one action. */
  controlsFor?: (action: Action) => ComponentChildren;
  /** Buttons for the incident. */
  children?: ComponentChildren;
}

const BRIEF_EVIDENCE = 3;

function Deed({
  action,
  now,
  children,
}: {
  action: Action;
  now: number;
  children: ComponentChildren;
}): VNode {
  const { status, summary, actor, decided_by, outcome, at, requested_at, due_at } = action;
  const decision = decided_by && `, ${status === "rejected" ? "rejected" : "approved"} by ${decided_by}`;
  return (
    <li>
      <p>
        <b>{summary}</b> <Badge of={status} />
      </p>
      <p class="muted small">
        <When time={at ?? requested_at} />, by {actor}
        {decision}
        {status === "proposed" && due_at && `. Expires in ${roughly(toTime(due_at) - now)}`}
      </p>
      {outcome && <p class="small">{outcome}</p>}
      {children}
    </li>
  );
}

/** What broke, since when, and what was done. */
export function Story({ incident, now, route, link, controlsFor, children }: Props): VNode {
  const { diagnosis, severity, evidence, escalation, began_at, opened_at, closed_at, actions } = incident;
  const [conclusion, ...grounds] = evidence;
  const hidden = link ? Math.max(0, grounds.length - BRIEF_EVIDENCE) : 0;
  return (
    <section class={`panel story ${closed_at ? "closed" : severity}`} aria-label="Incident">
      <header>
        <h2>{diagnosisName(diagnosis)}</h2>
        <Badge of={closed_at ? "resolved" : severity} />
        {link && (
          <a class="tools" href={link}>
            Open the incident →
          </a>
        )}
      </header>
      {escalation && (
        <p class="notice critical">
          <Badge of="critical">{closed_at ? "Needed a person" : "Needs a person"}</Badge> {escalation}
        </p>
      )}
      {incident.feedback && (
        <p class="notice">
          <span>Marked {describeFeedback(incident.feedback)}</span>
          <span class="muted small">
            <When time={incident.feedback.at} />
          </span>
        </p>
      )}
      <div class="story-parts">
        <div>
          <h3>What broke</h3>
          <p class="lead">{conclusion}</p>
          <ul class="bullets">
            {grounds.slice(0, grounds.length - hidden).map((line) => (
              <li key={line}>{line}</li>
            ))}
            {hidden > 0 && <li class="muted">and {hidden} more</li>}
          </ul>
        </div>
        <div>
          <h3>Since when</h3>
          <p class="lead">
            <When time={began_at} />
          </p>
          <p>
            {closed_at ? "Lasted" : "Going on for"} {roughly(toTime(closed_at ?? now) - toTime(began_at))}
          </p>
          <p class="muted small">
            First alert <When time={opened_at} />
          </p>
        </div>
        <div>
          <h3>What was done</h3>
          {actions.length === 0 && <p>{closed_at ? "No action was taken." : "Nothing yet."}</p>}
          <ul class="deeds">
            {actions.map((action) => (
              <Deed key={action.id} action={action} now={now}>
                {controlsFor?.(action)}
              </Deed>
            ))}
          </ul>
          {route && !closed_at && (
            <p class="small">
              <span class="muted">Traffic now:</span> <RouteText route={route} />
            </p>
          )}
        </div>
      </div>
      {children}
    </section>
  );
}

export function Timeline({ entries }: { entries: Incident["timeline"] }): VNode {
  return (
    <ol class="timeline">
      {entries.map(({ at, type, actor, text }, index) => (
        <li key={index} class={`entry-${type}`}>
          <p class="muted small">
            <When time={at} seconds /> · {type} · {actor}
          </p>
          <p>{text}</p>
        </li>
      ))}
    </ol>
  );
}
