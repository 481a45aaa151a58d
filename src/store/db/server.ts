import { readFileSync } from "node:fs";
import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type ClickHouseClient,
  ClickHouseError,
  ClickHouseLogLevel,
  type ClickHouseSettings,
  createClient,
} from "@clickhouse/client";
import { withDeadline } from "../../common/deadline.js";
import { InputError, messageOf } from "../../common/errors.js";
import { printable, truncate } from "../../common/text.js";
import { formatDuration, SECOND } from "../../common/time.js";
import type { StorageConfig } from "../../config/storage.js";
import { CLUSTER_SETTINGS, onCluster } from "./cluster.js";
import { CONNECTION_SETTINGS, Database, execute, type InsertData } from "./database.js";
import { isContention, isOutage, startupError, versionProblem } from "./server-errors.js";
import { identifier, sql } from "./sql.js";
import { StoreUnavailable } from "./unavailable.js";

const HTTP_SETTINGS = {
  // The server holds the answer back until it is whole, so that a failure shows in the status.
  wait_end_of_query: 1,
  // An error must not look like a row.
  http_write_exception_in_output_format: 0,
} as const;

/**
 * Any server may be one replica of several, as on ClickHouse Cloud, and the next request may reach another.
 * Tables that are not replicated ignore these.
 */
const READ_OWN_WRITES = {
  insert_quorum: CLUSTER_SETTINGS.insert_quorum,
  insert_quorum_parallel: CLUSTER_SETTINGS.insert_quorum_parallel,
  select_sequential_consistency: CLUSTER_SETTINGS.select_sequential_consistency,
} as const;

/** Where a server has these, they override `insert_deduplicate`. An older one refuses their names. */
const DEDUPLICATION_SETTINGS = ["deduplicate_insert", "deduplicate_insert_select"];

const SOCKETS_PER_CONNECTION = 8;
const PULSE_INTERVAL = SECOND;
const PULSE_TIMEOUT = 4 * SECOND;
const CONTENTION_RETRIES = 8;

function readAuthorities(path: string): Buffer {
  try {
    const pem = readFileSync(path);
    if (!pem.includes("CERTIFICATE-----")) throw new Error("it holds no PEM certificate");
    return pem;
  } catch (error) {
    throw new InputError(`Cannot use storage.tls.ca, ${path}: ${messageOf(error)}`);
  }
}

/** A ClickHouse server, over HTTP. */
export class ClickHouseServer {
  readonly #storage: StorageConfig;
  readonly #url: URL;
  readonly #ca: Buffer | undefined;
  readonly #agents: HttpAgent[] = [];
  readonly #pulseClient: ClickHouseClient;
  #keepEqualBlocks: ClickHouseSettings = {};
  #pulse: Promise<boolean> | undefined;

  constructor(url: string, storage: StorageConfig) {
    this.#storage = storage;
    this.#url = new URL(url);
    this.#ca = storage.tls && readAuthorities(storage.tls.ca);
    this.#pulseClient = this.#client("default", {});
  }

  /** Checks the server and creates the database, or says what the operator must change. */
  async prepare(): Promise<void> {
    const { database, cluster } = this.#storage;
    // No settings, since a server that is too old would refuse them before telling its version.
    const bare = this.#connect("default", {});
    try {
      const [[version] = [""]] = await bare.tuples<[string]>(sql`SELECT version()`);
      const problem = versionProblem(version);
      if (problem) throw new InputError(`ClickHouse at ${this.#url.origin} ${problem}`);
      const known = await bare.tuples<[string]>(
        sql`SELECT name FROM system.settings WHERE has(${DEDUPLICATION_SETTINGS}, name)`,
      );
      this.#keepEqualBlocks = Object.fromEntries(known.map(([name]) => [name, "disable"]));
      if (cluster !== undefined) {
        const nodes = await bare.tuples(sql`SELECT 1 FROM system.clusters WHERE cluster = ${cluster}`);
        if (nodes.length === 0)
          throw new InputError(`storage.cluster: ${this.#url.origin} has no cluster named ${cluster}.`);
      }
      // Asked first, so that a user who was handed a database needs no right to create one.
      const found = await bare.tuples(sql`SELECT 1 FROM system.databases WHERE name = ${database}`);
      if (found.length > 0) return;
      await bare.run(sql`CREATE DATABASE IF NOT EXISTS ${identifier(database)}${onCluster(cluster)}`);
    } catch (error) {
      throw startupError(error, this.#url.origin);
    }
  }

  /** A further connection, with sockets of its own. Its statements may overlap. */
  connect(): Database {
    const { database, cluster, timeout } = this.#storage;
    return this.#connect(database, {
      ...CONNECTION_SETTINGS,
      ...HTTP_SETTINGS,
      ...READ_OWN_WRITES,
      ...this.#keepEqualBlocks,
      ...(cluster && CLUSTER_SETTINGS),
      // The server goes on with a statement whose client has hung up.
      max_execution_time: Math.ceil(timeout / SECOND),
    });
  }

  async close(): Promise<void> {
    for (const agent of this.#agents) agent.destroy();
  }

  #connect(database: string, settings: ClickHouseSettings): Database {
    const client = this.#client(database, settings);
    return new Database({
      send: (query, data) => this.#send(client, query, data),
      close: () => client.close(),
    });
  }

  #client(database: string, clickhouse_settings: ClickHouseSettings): ClickHouseClient {
    const options = { keepAlive: true, maxSockets: SOCKETS_PER_CONNECTION };
    const secure = this.#url.protocol === "https:";
    const agent = secure ? new HttpsAgent({ ...options, ca: this.#ca }) : new HttpAgent(options);
    this.#agents.push(agent);
    return createClient({
      url: this.#url.origin,
      pathname: this.#url.pathname,
      username: this.#storage.username,
      password: this.#storage.password,
      database,
      clickhouse_settings,
      application: "driftwarden",
      http_agent: agent,
      // Only a backstop: #watched ends a statement first.
      request_timeout: this.#storage.timeout + PULSE_TIMEOUT,
      log: { level: ClickHouseLogLevel.OFF },
    });
  }

  async #send(client: ClickHouseClient, query: string, data?: InsertData): Promise<string> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.#watched((signal) => execute(client, query, data, signal));
      } catch (error) {
        if (!isContention(error) || attempt === CONTENTION_RETRIES) throw this.#reported(error);
        await sleep(Math.random() * 20 * 2 ** attempt);
      }
    }
  }

  /** No one timeout suits both a long statement and a dead server, so a slow one is asked for a pulse. */
  async #watched(work: (signal: AbortSignal) => Promise<string>): Promise<string> {
    const { timeout } = this.#storage;
    const ended = new AbortController();
    const watch = async (): Promise<never> => {
      const deadline = performance.now() + timeout;
      for (;;) {
        await sleep(PULSE_INTERVAL, undefined, { signal: ended.signal });
        if (performance.now() >= deadline) throw new Error(`no answer in ${formatDuration(timeout)}`);
        if (!(await this.#hasPulse())) throw new Error("it does not answer");
      }
    };
    try {
      return await Promise.race([work(ended.signal), watch()]);
    } finally {
      ended.abort();
    }
  }

  /** Any answer in time will do, since a proxy may refuse /ping. Waiting statements share one request. */
  #hasPulse(): Promise<boolean> {
    this.#pulse ??= withDeadline(PULSE_TIMEOUT, undefined, async (abort_signal) => {
      await this.#pulseClient.ping({ select: false, abort_signal }).catch(() => undefined);
      this.#pulse = undefined;
      return !abort_signal.aborted;
    });
    return this.#pulse;
  }

  #reported(error: unknown): unknown {
    if (!isOutage(error)) return error;
    const { password, username } = this.#storage;
    const code = error instanceof ClickHouseError ? error.type : (error as NodeJS.ErrnoException).code;
    // A proxy's error page can quote the request.
    const secrets = password ? [Buffer.from(`${username}:${password}`).toString("base64"), password] : [];
    const text = secrets.reduce((rest, secret) => rest.replaceAll(secret, "***"), messageOf(error));
    const reason = printable(truncate(text.trim(), 300)) || code || "it gave no reason";
    return new StoreUnavailable(`ClickHouse at ${this.#url.origin} is unavailable: ${reason}`, {
      cause: code,
    });
  }
}
