import { type Command, Option } from "commander";
import { InputError } from "../common/errors.js";
import { SECOND } from "../common/time.js";

export interface RemoteOptions {
  url: string;
}

/** A call that the service refused or, when there is no `status`, never answered. */
export class ServiceError extends InputError {
  readonly status: number | undefined;
  /** How long it asked to be left alone; 0 if it did not say. */
  readonly retryAfter: number;

  constructor(message: string, response?: Response) {
    super(message);
    this.status = response?.status;
    this.retryAfter = (Number(response?.headers.get("retry-after")) || 0) * SECOND;
  }
}

/** For commands that manage a running service, whose store no second process can open. */
export function addRemoteOptions(command: Command): Command {
  return command.addOption(
    new Option("--url <url>", "the running service; its token is read from DRIFTWARDEN_TOKEN")
      .env("DRIFTWARDEN_URL")
      .default("http://127.0.0.1:8484"),
  );
}

async function send({ url }: RemoteOptions, path: string, request: RequestInit): Promise<Response> {
  if (!/^https?:\/\//.test(url)) throw new InputError("--url must begin with http:// or https://.");
  // From the environment alone: a flag would show in the list of processes.
  const token = process.env.DRIFTWARDEN_TOKEN?.trim();
  if (token && !/^[\x21-\x7e]+$/.test(token))
    throw new InputError("DRIFTWARDEN_TOKEN holds characters that no token has.");
  const headers = new Headers(request.headers);
  if (token) headers.set("authorization", `Bearer ${token}`);
  return fetch(url.replace(/\/$/, "") + path, { ...request, headers }).catch((error: Error) => {
    const cause = error.cause instanceof Error ? error.cause : error;
    throw new ServiceError(`Cannot reach the service at ${url}: ${cause.message}. Is it running?`);
  });
}

function refusal({ url }: RemoteOptions, response: Response, answer: unknown): ServiceError {
  if (response.status === 401)
    return new ServiceError(`${url} needs a valid token in DRIFTWARDEN_TOKEN.`, response);
  const { detail } = Object(answer) as { detail?: string };
  return new ServiceError(
    detail ?? `${url} answered ${response.status}, and not as Driftwarden would.`,
    response,
  );
}

/** Calls the service's API and returns its JSON. A refusal is an InputError with the service's reason. */
export async function callService<T>(
  options: RemoteOptions,
  path: string,
  request: RequestInit = {},
): Promise<T> {
  const response = await send(options, path, request);
  const answer: unknown = await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer as T;
  throw refusal(options, response, answer);
}

/** The same for an answer of another media type. */
export async function fetchText(options: RemoteOptions, path: string, type: string): Promise<string> {
  const response = await send(options, path, {});
  if (response.ok && response.headers.get("content-type")?.startsWith(type)) return response.text();
  throw refusal(options, response, await response.json().catch(() => undefined));
}
