import { randomBytes } from "node:crypto";
import { auditChanges } from "../audit/changes.js";
import type { AuditEntry } from "../audit/entry.js";
import type { Database } from "../store/db/database.js";
import { type Change, saveState } from "../store/repos/state.js";
import type { Caller } from "./access.js";
import { actorOf } from "./actor.js";

/** What a handler knows of its change. The rest is taken from the request. */
export type AuditDetails = Partial<Omit<AuditEntry, "id" | "created_at" | "type">>;

interface Described {
  method: string;
  path: string;
  summary: string;
  scope: string;
  audited?: false;
}

export interface AuditedRequest {
  caller: Caller;
  params: Record<string, unknown>;
  body: unknown;
  now: number;
}

/** Only these are copied from a request, so that a new field cannot put a secret or a row in the log. */
const DETAILS = ["version", "stage", "force", "verdict", "status", "data_hash", "commit", "owner"];

/** Every route that can change something is audited, unless it says otherwise. */
export function isAudited({ method, scope, audited }: Described): boolean {
  return method !== "get" && scope !== "read" && audited !== false;
}

const textOf = (value: unknown): string | undefined => (typeof value === "string" && value) || undefined;

function entryOf(
  route: Described,
  request: AuditedRequest,
  particulars: AuditDetails,
): Omit<AuditEntry, "id"> {
  const { caller, params, now } = request;
  const body: Record<string, unknown> = Object(request.body);
  const fields: Record<string, unknown> = { ...Object(body.lineage), ...body, ...params };
  const copied = DETAILS.filter((key) => ["string", "number", "boolean"].includes(typeof fields[key]));
  return {
    type: "request",
    created_at: now,
    model: textOf(params.model) ?? "",
    actor: actorOf({ caller, body: { by: textOf(body.by) } }),
    target: textOf(params.id) ?? textOf(params.version) ?? null,
    incident: null,
    summary: route.summary,
    note: textOf(body.reason) ?? textOf(body.note) ?? null,
    ...particulars,
    details: {
      route: `${route.method.toUpperCase()} ${route.path.replace(/:(\w+)/g, "{$1}")}`,
      ...Object.fromEntries(copied.map((key) => [key, fields[key]])),
      ...particulars.details,
    },
  };
}

/** Writes one request's audit entries. */
export class RequestAudit {
  #done = false;

  constructor(
    private readonly database: Database,
    private readonly route: Described,
    private readonly request: AuditedRequest,
  ) {}

  /** Stores changes together with their entry, so that a crash cannot keep one and lose the other. */
  async save(changes: readonly Change[], particulars: AuditDetails): Promise<void> {
    this.#done = true;
    const entry = { id: randomBytes(10).toString("hex"), ...entryOf(this.route, this.request, particulars) };
    await saveState(this.database, [...changes, ...auditChanges([entry])]);
  }

  /** Says that the request changed nothing. */
  skip(): void {
    this.#done = true;
  }

  /** Gives a request whose handler said nothing the entry that its route describes. */
  async finish(): Promise<void> {
    if (!this.#done && isAudited(this.route)) await this.save([], {});
  }
}
