import { z } from "zod";
import { digest } from "../../common/digest.js";
import type { ChannelOf } from "../../config/channels.js";
import { DeliveryError } from "../delivery.js";
import type { Notification } from "../notification.js";
import { accepted, authorization, callApi, type HttpResponse } from "./api.js";
import type { Channel } from "./channel.js";
import { below } from "./http.js";
import { jiraDocument } from "./jira-content.js";
import { endsThread, oneLine, overview, wordMessage } from "./message.js";

type Config = ChannelOf<"jira">;

const LONGEST_SUMMARY = 255;
const HINTS = {
  400: "check the project, the issue type and the fields that it requires",
  401: "check the username and token",
  403: "the account must be able to browse, create, comment on and transition issues",
};

const issue = z.object({ key: z.string().regex(/^[\w-]+$/) });
const found = z.object({ issues: z.array(issue) });
const offered = z.object({ transitions: z.array(z.object({ id: z.string(), name: z.string() })) });

function read<Shape extends z.ZodType>(shape: Shape, answer: HttpResponse): z.output<Shape> {
  const parsed = shape.safeParse(accepted(answer, HINTS));
  if (!parsed.success) throw new DeliveryError("the answer was not Jira's", { permanent: true });
  return parsed.data;
}

/** One notification's issue, for the length of one attempt. */
class ThreadIssue {
  readonly #label: string;

  constructor(
    private readonly config: Config,
    private readonly notification: Notification,
    private readonly signal: AbortSignal,
  ) {
    this.#label = `driftwarden-${digest(notification.thread)}`;
  }

  /** It finds one whose creation was never confirmed, or that took the place of a deleted one. */
  async find(): Promise<string | undefined> {
    const query = { jql: `labels = "${this.#label}" ORDER BY created DESC`, fields: ["key"], maxResults: 1 };
    return read(found, await this.#call("search/jql", query)).issues[0]?.key;
  }

  async create(): Promise<string> {
    const { project, issue_type, fields: more } = this.config;
    const message = wordMessage(overview(this.notification));
    const fields = {
      ...more,
      project: { key: project },
      issuetype: { name: issue_type },
      summary: oneLine(message.title, LONGEST_SUMMARY),
      description: jiraDocument(message),
      labels: [...[more.labels ?? []].flat(), "driftwarden", this.#label],
    };
    return read(issue, await this.#call("issue", { fields })).key;
  }

  /** False if the issue has been deleted. */
  async comment(key: string): Promise<boolean> {
    const answer = await this.#call(`issue/${key}/comment`, {
      body: jiraDocument(wordMessage(this.notification)),
    });
    if (answer.status === 404) return false;
    accepted(answer, HINTS);
    return true;
  }

  /** False if the issue has no such transition, as when somebody has closed it already. */
  async transition(key: string, name: string): Promise<boolean> {
    const path = `issue/${key}/transitions`;
    const { transitions } = read(offered, await this.#call(path));
    const id = transitions.find((each) => each.name.toLowerCase() === name.toLowerCase())?.id;
    if (id !== undefined) accepted(await this.#call(path, { transition: { id } }), HINTS);
    return id !== undefined;
  }

  async #call(path: string, body?: object): Promise<HttpResponse> {
    const { config, signal } = this;
    const headers = authorization({ username: config.username, password: config.token });
    const url = below(config.url, `rest/api/3/${path}`);
    const answer = await callApi(body ? "POST" : "GET", url, { headers, signal, ...(body && { body }) });
    // Jira takes a bad token for an anonymous visitor, to whom every issue looks deleted.
    if (/FAILED|DENIED/.test(answer.headers.get("x-seraph-loginreason") ?? ""))
      throw new DeliveryError(
        "Jira refused the login (check the username, and that the token has not expired)",
        { permanent: true },
      );
    return answer;
  }
}

/** Gives the key of the issue that has the news. A thread that is over gets no new one. */
async function tell(
  thread: ThreadIssue,
  notification: Notification,
  memo: string | undefined,
): Promise<string | undefined> {
  if (memo !== undefined && (await thread.comment(memo))) return memo;
  const key = await thread.find();
  // The first notification is the issue's description.
  if (key !== undefined && (notification.sequence === 0 || (await thread.comment(key)))) return key;
  return endsThread(notification) ? undefined : thread.create();
}

/** A thread is one issue, and its later news are comments. */
export function jiraChannel(config: Config): Channel {
  return {
    async send(notification, { memo, signal }) {
      const thread = new ThreadIssue(config, notification, signal);
      const key = await tell(thread, notification, memo);
      const { resolve_transition: name } = config;
      const isTest = notification.type === "test";
      if (key === undefined || name === undefined || !(isTest || endsThread(notification))) return key;
      // Nobody has touched a test's issue, so there a missing transition is a wrong name.
      if (!(await thread.transition(key, name)) && isTest)
        throw new DeliveryError(`the issue ${key} has no transition named ${name}`, { permanent: true });
      return key;
    },
  };
}
