import { own } from "../common/collections.js";
import { digest } from "../common/digest.js";
import { rank, type Severity } from "../common/finding.js";
import type { ModelConfig } from "../config/model.js";
import type { Kind, StateRecord } from "../store/repos/state.js";
import { type Alert, worstAlertsFirst } from "./alert.js";
import { acknowledgementOf, isOutage, type Muting, outageBehind, outagesAmong, silenceOf } from "./muting.js";
import type { IncidentSummaries, IncidentSummary, Notification, Update } from "./notification.js";
import { channelsFor, linksFor, type Routing } from "./routing.js";

/** What one channel has been told about one model, from the first alert until the last resolves. */
export interface Thread extends StateRecord {
  channel: string;
  /** Each firing alert's id, with the severity that was announced. */
  told: Record<string, Severity>;
  /** Alerts that have resolved, and wait for the next message. */
  resolved: Alert[];
  /** Ids of the acknowledgements that it has passed on. */
  acknowledged: string[];
  /** How many notifications it has had. */
  length: number;
  since: number;
  /** When it last had a notification, news of alerts, and a call for attention. */
  spoke_at: number;
  news_at: number;
  paged_at: number;
}

export const THREADS: Kind<Thread> = { name: "thread", isOpen: ({ told }) => Object.keys(told).length > 0 };

/** How one model stands. */
export interface ModelAlertState {
  model: string;
  settings: ModelConfig;
  /** The open ones, and those that have just resolved. */
  alerts: readonly Alert[];
  muting: Muting;
  story: IncidentSummaries;
  /** News from the responder. Each goes to every open thread. */
  updates: readonly Update[];
  now: number;
  /** Whether this is a past window. Nobody is reminded of the past. */
  replayed: boolean;
}

/** A situation, with a test of whether an alert may be spoken of in it. */
type Scene = ModelAlertState & { audible(alert: Alert): boolean };
type Message = Pick<Notification, "type" | "alerts" | "note"> & { story?: IncidentSummary | undefined };
type Turn = [Thread, Message[]];

/** The alerts that a thread has announced and are still firing, as it announced them. */
export function firingIn({ told }: Thread, alerts: readonly Alert[]): Alert[] {
  return worstAlertsFirst(
    alerts.flatMap((alert) => {
      const severity = told[alert.id];
      return severity && alert.state === "firing" ? [{ ...alert, severity }] : [];
    }),
  );
}

function message(type: Message["type"], alerts: readonly Alert[], note: string | null = null): Message[] {
  return alerts.length === 0 ? [] : [{ type, alerts: worstAlertsFirst(alerts), note }];
}

/** A thread's start, its end and a turn for the worse go out at once. Other news is gathered. */
function tellNews(thread: Thread, routed: readonly Alert[], { alerts, audible, settings, now }: Scene): Turn {
  const standing = firingIn(thread, alerts);
  const ended = alerts.filter(({ id, state }) => state === "resolved" && thread.told[id]);
  const resolved = [...thread.resolved, ...ended];
  const worse = routed.filter(
    (alert) =>
      audible(alert) &&
      alert.clear_since === null &&
      rank(alert.severity) > rank(thread.told[alert.id] ?? "ok"),
  );
  if (resolved.length + worse.length === 0) return [thread, []];

  const level = rank(standing[0]?.severity ?? "ok");
  const urgent = standing.length === 0 || worse.some((each) => rank(each.severity) > level || isOutage(each));
  const toldOf = (all: Alert[]): Thread["told"] => Object.fromEntries(all.map((a) => [a.id, a.severity]));
  if (!urgent && now - thread.news_at < (settings.alert.group_interval ?? 2 * settings.alert.for)) {
    return [ended.length === 0 ? thread : { ...thread, told: toldOf(standing), resolved }, []];
  }
  const next = {
    ...thread,
    told: toldOf([...standing, ...worse]),
    resolved: [],
    news_at: now,
    since: worse.reduce(
      (first, { created_at, onset_at = created_at }) => Math.min(first, onset_at),
      thread.since,
    ),
    paged_at: worse.length > 0 ? now : thread.paged_at,
  };
  // Resolves first: the same subject may be firing again.
  return [next, [...message("alert.resolved", resolved), ...message("alert.firing", worse)]];
}

function tellAcknowledgements(thread: Thread, { alerts, muting }: Scene): Turn {
  const fresh = firingIn(thread, alerts).flatMap((alert) => {
    const given = acknowledgementOf(alert, muting);
    return given && !thread.acknowledged.includes(given.id) ? [{ ...given, alert }] : [];
  });
  if (fresh.length === 0) return [thread, []];
  const notes = fresh.map(({ by, reason }) => `Acknowledged by ${by}${reason ? `: ${reason}` : ""}`);
  const acknowledged = [...thread.acknowledged, ...fresh.map(({ id }) => id)];
  const taken = fresh.map(({ alert }) => alert);
  return [{ ...thread, acknowledged }, message("alert.acknowledged", taken, [...new Set(notes)].join("; "))];
}

function remind(thread: Thread, { alerts, audible, muting, settings, now, replayed }: Scene): Turn {
  const { repeat } = settings.alert;
  if (replayed || repeat === 0 || now - thread.paged_at < repeat) return [thread, []];
  const waiting = alerts.filter((alert) => audible(alert) && !acknowledgementOf(alert, muting));
  const unattended = firingIn(thread, waiting);
  return [
    unattended.length > 0 ? { ...thread, paged_at: now } : thread,
    message("alert.reminder", unattended),
  ];
}

/** A message speaks of the incident of its worst alert. */
function storyFor({ alerts }: Message, { about, ofIncident, ...main }: IncidentSummaries): IncidentSummary {
  for (const alert of alerts) {
    const story = about?.(alert);
    if (story) return story;
  }
  return main;
}

function continueThread(thread: Thread, scene: Scene, routing: Routing): [Thread, Notification[]] {
  const { model, settings, alerts, story, updates } = scene;
  const { id, channel } = thread;
  const routed = alerts.filter(
    (alert) => alert.state === "firing" && channelsFor(alert, settings, routing).includes(channel),
  );
  const [informed, news] = tellNews(thread, routed, scene);
  const [noted, acknowledgements] = tellAcknowledgements(informed, scene);
  const [next, reminders] = remind(noted, scene);
  const firing = firingIn(next, alerts);
  // A message's feedback buttons act on the incident of its story.
  const told = updates.flatMap(({ text, incident }) =>
    message("incident.updated", firing, text).map((each) => ({
      ...each,
      story: story.ofIncident?.(incident),
    })),
  );
  const messages = [...news, ...acknowledgements, ...told, ...reminders];
  if (messages.length === 0) return [next, []];

  // An evaluation's clock can be behind that of a message sent while it ran.
  const at = Math.max(scene.now, thread.spoke_at);
  const shared = { at, model, channel, thread: id, firing, since: next.since };
  return [
    { ...next, length: thread.length + messages.length, spoke_at: at },
    messages.map((each, index) => {
      const about = each.story ?? storyFor(each, story);
      const links = linksFor(model, settings, routing, about.diagnosis);
      return { ...each, ...shared, story: about, links, sequence: thread.length + index };
    }),
  ];
}

function blankThread(model: string, channel: string, now: number): Thread {
  return {
    id: digest(model, channel, now),
    model,
    created_at: now,
    channel,
    told: {},
    resolved: [],
    acknowledged: [],
    length: 0,
    since: now,
    spoke_at: now,
    news_at: now,
    paged_at: now,
  };
}

/** Tells each channel what it does not yet know. Returns only the threads that changed. */
export function advanceThreads(
  open: readonly Thread[],
  situation: ModelAlertState,
  routing: Routing,
): { threads: Thread[]; notifications: Notification[] } {
  const { model, settings, alerts, muting, now } = situation;
  const outages = outagesAmong(alerts, settings, routing);
  const audible = (alert: Alert): boolean => !silenceOf(alert, muting, now) && !outageBehind(alert, outages);
  const fresh = Object.keys(routing.channels)
    .filter((channel) => !open.some((thread) => thread.channel === channel))
    .map((channel) => blankThread(model, channel, now));
  const turns = [...open, ...fresh].flatMap((thread) => {
    const [next, notifications]: [Thread, Notification[]] = own(routing.channels, thread.channel)
      ? continueThread(thread, { ...situation, audible }, routing)
      : [{ ...thread, told: {}, resolved: [] }, []];
    return next === thread ? [] : [{ next, notifications }];
  });
  return {
    threads: turns.map(({ next }) => next),
    notifications: turns.flatMap((turn) => turn.notifications),
  };
}
