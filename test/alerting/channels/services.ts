// Loopback stand-ins that refuse what the services' documentation says they refuse.
import { startReceiver } from "../../support/receiver.js";

export const TOKEN = "xoxb-hunter2";
export const ROUTING_KEY = "hunter2".padEnd(32, "0");

export const answerWith =
  (status, body = "", headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));

/** Each entry of `script` takes over one request; null lets it through. */
async function startScripted(state, handle) {
  const script = [];
  const receiver = await startReceiver((request, response) => (script.shift() ?? handle(request))(response));
  return Object.assign(receiver, state, { script });
}

const within = (text, limit) =>
  typeof text === "string" && text.length > 0 && text.length <= limit && text.isWellFormed();

const isPlain = ({ type, text }, limit) => type === "plain_text" && within(text, limit);

const isValidButton = ({ text, action_id, value, confirm }) =>
  isPlain(text, 75) &&
  within(action_id, 255) &&
  within(value, 2000) &&
  (!confirm ||
    (isPlain(confirm.title, 100) &&
      within(confirm.text.text, 300) &&
      isPlain(confirm.confirm, 30) &&
      isPlain(confirm.deny, 30)));

const BLOCK_RULES = {
  header: ({ text }) => text.type === "plain_text" && within(text.text, 150),
  section: ({ text }) => within(text.text, 3000),
  context: ({ elements }) =>
    elements.length > 0 && elements.length <= 10 && elements.every(({ text }) => within(text, 3000)),
  actions: ({ elements }) =>
    elements.length > 0 &&
    elements.length <= 25 &&
    elements.every(isValidButton) &&
    new Set(elements.map(({ action_id }) => action_id)).size === elements.length,
};

export const textsOf = (blocks) =>
  blocks
    .flatMap((block) => block.elements ?? [block.text])
    .map((each) => (each.type === "button" ? each.text : each));

function slackFault({ text, blocks }) {
  if (!within(text, 4000)) return text ? "msg_too_long" : "no_text";
  if (blocks.length > 50 || !blocks.every((block) => BLOCK_RULES[block.type]?.(block)))
    return "invalid_blocks";
  const length = textsOf(blocks).reduce((sum, each) => sum + each.text.length, 0);
  return length > 13_000 ? "msg_blocks_too_long" : undefined;
}

/** The Web API under /api, with the one channel #ml (id C1), and an incoming webhook at any other path. */
export function startSlack() {
  const messages = [];
  const methods = {
    "/api/chat.postMessage"(message) {
      if (!["#ml", "C1"].includes(message.channel)) return { error: "channel_not_found" };
      const ts = `1772445600.${String(messages.length + 1).padStart(4, "0")}00`;
      messages.push({ ...message, ts });
      return { channel: "C1", ts };
    },
    "/api/chat.update"({ channel, ts, text, blocks }) {
      if (channel !== "C1") return { error: "channel_not_found" };
      const message = messages.find((each) => each.ts === ts);
      if (!message) return { error: "message_not_found" };
      Object.assign(message, { text, blocks });
      return { channel, ts };
    },
  };
  return startScripted({ messages }, ({ path, headers, body }) => {
    if (!methods[path]) {
      const fault = slackFault(body);
      if (!fault) messages.push(body);
      return fault ? answerWith(400, fault) : answerWith(200, "ok");
    }
    const form = Object.fromEntries(new URLSearchParams(body));
    const message = { ...form, blocks: JSON.parse(form.blocks) };
    const error = headers.authorization === `Bearer ${TOKEN}` ? slackFault(message) : "invalid_auth";
    const result = error ? { error } : methods[path](message);
    return answerWith(200, { ok: !result.error, ...result });
  });
}

function isValidEvent({ path, raw, body: { routing_key, event_action, dedup_key, payload, links = [] } }) {
  if (routing_key?.length !== 32 || Buffer.byteLength(raw) > 512_000) return false;
  if (!links.every(({ href }) => URL.canParse(href))) return false;
  if (path === "/v2/change/enqueue") return within(payload?.summary, 1024);
  if (path !== "/v2/enqueue" || !within(dedup_key, 255)) return false;
  if (event_action !== "trigger") return ["acknowledge", "resolve"].includes(event_action);
  const knownSeverity = ["critical", "error", "warning", "info"].includes(payload?.severity);
  return knownSeverity && within(payload.summary, 1024) && Boolean(payload.source);
}

/** A trigger joins the open incident with its key, or opens one; other events without one are dropped. */
export function startPagerDuty() {
  const [incidents, changes] = [[], []];
  return startScripted({ incidents, changes }, (request) => {
    if (!isValidEvent(request)) return answerWith(400, { status: "invalid event" });
    const { event_action, dedup_key, payload, links } = request.body;
    const open = incidents.find((each) => each.dedup_key === dedup_key && each.status !== "resolved");
    if (request.path === "/v2/change/enqueue") changes.push(payload);
    else if (event_action === "trigger" && open) Object.assign(open, payload);
    else if (event_action === "trigger")
      incidents.push({ dedup_key, status: "triggered", links, ...payload });
    else if (open) open.status = `${event_action}d`;
    return answerWith(202, { status: "success", dedup_key });
  });
}
