import { ClickHouseError } from "@clickhouse/client";
import { InputError, messageOf } from "../../common/errors.js";
import { StoreUnavailable } from "./unavailable.js";

const OLDEST = { year: 25, month: 8 };

const REFUSED_LOGIN = ["AUTHENTICATION_FAILED", "REQUIRED_PASSWORD", "UNKNOWN_USER", "WRONG_PASSWORD"];

/** Another process got there first. The statement had no effect, and will pass in a moment. */
const CONTENTION = [
  "UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE",
  "REPLICA_IS_NOT_IN_QUORUM",
  "CANNOT_ASSIGN_ALTER",
];

/** Errors that speak of the server's condition rather than of the statement. */
const OUTAGES = new Set([
  ...REFUSED_LOGIN,
  ...CONTENTION,
  "ABORTED",
  "ALL_CONNECTION_TRIES_FAILED",
  "ALL_REPLICAS_ARE_STALE",
  "ATTEMPT_TO_READ_AFTER_EOF",
  "CANNOT_SCHEDULE_TASK",
  "KEEPER_EXCEPTION",
  "MEMORY_LIMIT_EXCEEDED",
  "NETWORK_ERROR",
  "NOT_ENOUGH_SPACE",
  "NO_ZOOKEEPER",
  "QUERY_WAS_CANCELLED",
  "QUOTA_EXCEEDED",
  "SERVER_OVERLOADED",
  "SOCKET_TIMEOUT",
  "TABLE_IS_READ_ONLY",
  "TIMEOUT_EXCEEDED",
  "TOO_FEW_LIVE_REPLICAS",
  "TOO_MANY_PARTS",
  "TOO_MANY_SIMULTANEOUS_QUERIES",
  "UNKNOWN_STATUS_OF_INSERT",
]);

export function isContention(error: unknown): boolean {
  return error instanceof ClickHouseError && CONTENTION.includes(error.type ?? "");
}

/** Whatever ClickHouse did not say itself came from the network or a proxy. */
export function isOutage(error: unknown): boolean {
  return !(error instanceof ClickHouseError) || OUTAGES.has(error.type ?? "");
}

export function isServerFault(error: unknown): boolean {
  return error instanceof ClickHouseError || error instanceof StoreUnavailable;
}

export function versionProblem(version: string): string | undefined {
  const [year = 0, month = 0] = version.split(".").map(Number);
  if (year > OLDEST.year || (year === OLDEST.year && month >= OLDEST.month)) return undefined;
  return `is version ${version}, and Driftwarden needs ${OLDEST.year}.${OLDEST.month} or later.`;
}

/** What to tell an operator whose server could not be used at start. */
export function startupError(error: unknown, address: string): InputError {
  if (error instanceof InputError) return error;
  if (error instanceof ClickHouseError)
    return new InputError(`ClickHouse at ${address} refused to set up the store: ${error.message}`);
  if (!(error instanceof StoreUnavailable))
    return new InputError(`${address} does not answer as ClickHouse would. Check storage.url.`);
  const code = String(error.cause);
  if (REFUSED_LOGIN.includes(code)) {
    return new InputError(
      `ClickHouse at ${address} refused the login. Check storage.username and storage.password.`,
    );
  }
  const advice = /CERT|UNABLE_TO_VERIFY/.test(code)
    ? "Its certificate must be in date, name this host, and come from an authority that Node.js or storage.tls.ca trusts."
    : "Check that it is running, and that storage.url names its HTTP port (usually 8123, or 8443 for https).";
  return new InputError(`${messageOf(error)}\n${advice}`);
}
