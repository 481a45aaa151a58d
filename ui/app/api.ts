import { useEffect, useRef, useState } from "preact/hooks";
import { SECOND } from "../../src/common/time.js";

const TOKEN = "driftwarden.token";
const PATIENCE = 60 * SECOND;

/** `refresh` asks every panel to load again; `unauthorised` says that the token is absent or no longer good. */
const signals = new EventTarget();
type Signal = "refresh" | "unauthorised";

export function signal(name: Signal): void {
  signals.dispatchEvent(new Event(name));
}

export function onSignal(name: Signal, listener: () => void): () => void {
  signals.addEventListener(name, listener);
  return () => signals.removeEventListener(name, listener);
}

/** For this tab only, so that a shared screen does not stay signed in. */
export function keepToken(token: string | null): void {
  if (token === null) sessionStorage.removeItem(TOKEN);
  else sessionStorage.setItem(TOKEN, token);
}

export class ApiError extends Error {
  constructor(
    /** 0 when nothing answered. */
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }
}

/** Paths are relative to the page, so the service can sit under a prefix. With a body, it is a POST by default. */
async function send(
  path: string,
  body?: object,
  { token = sessionStorage.getItem(TOKEN), method = "POST" }: { token?: string | null; method?: string } = {},
): Promise<Response> {
  return fetch(`v1/${path}`, {
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { "content-type": "application/json" }),
    },
    signal: AbortSignal.timeout(PATIENCE),
    ...(body && { method, body: JSON.stringify(body) }),
  }).catch(() => {
    throw new ApiError(0, "The service does not answer.");
  });
}

function refusal(response: Response, answer: unknown): ApiError {
  if (response.status === 401) signal("unauthorised");
  const detail = (answer as { detail?: string } | undefined)?.detail;
  return new ApiError(
    response.status,
    detail ?? `The answer, with status ${response.status}, was not the service's.`,
  );
}

export async function request<T>(...asked: Parameters<typeof send>): Promise<T> {
  const response = await send(...asked);
  const answer: unknown = await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer as T;
  throw refusal(response, answer);
}

export async function requestFile(path: string): Promise<Blob> {
  const response = await send(path);
  if (response.ok) return response.blob();
  throw refusal(response, await response.json().catch(() => undefined));
}

export type Query = Record<string, string | number | null | undefined>;

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    value == null ? [] : [[name, String(value)]],
  );
  return given.length === 0 ? path : `${path}?${new URLSearchParams(given)}`;
}

export const ofModel = (model: string, rest = ""): string => `models/${encodeURIComponent(model)}${rest}`;

/** With an `error`, `data` is the last that was good. */
export interface Resource<T> {
  data?: T;
  loadedAt?: number;
  error?: ApiError;
}

/** Loads again while the tab is in view. A change of `key` discards what was loaded. */
export function useLoaded<T>(key: string, load: () => Promise<T>, every = 10 * SECOND): Resource<T> {
  const [state, setState] = useState<Resource<T> & { key?: string }>({});
  const latest = useRef(load);
  latest.current = load;
  useEffect(() => {
    let turn = 0;
    let timer: number | undefined;
    const run = async (): Promise<void> => {
      const mine = ++turn;
      clearTimeout(timer);
      const began = Date.now();
      const result = await latest.current().then(
        (data) => ({ data, loadedAt: Date.now(), error: undefined }),
        (error: ApiError) => ({ error }),
      );
      if (mine !== turn) return;
      setState((before) => ({ ...(before.key === key && before), ...result, key }));
      // A slow store is asked less often.
      timer = setTimeout(runIfSeen, Math.max(every, 5 * (Date.now() - began)));
    };
    const runIfSeen = (): void => void (document.hidden || run());
    const stopListening = onSignal("refresh", run);
    document.addEventListener("visibilitychange", runIfSeen);
    void run();
    return () => {
      turn++;
      clearTimeout(timer);
      stopListening();
      document.removeEventListener("visibilitychange", runIfSeen);
    };
  }, [key, every]);
  return state.key === key ? state : {};
}

export function useApi<T>(path: string, query: Query = {}, every?: number): Resource<T> {
  return useLoaded(withQuery(path, query), () => request<T>(withQuery(path, query)), every);
}
