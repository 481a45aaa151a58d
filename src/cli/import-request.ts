import { quoted } from "../common/text.js";
import { type ColumnRoles, DEFAULT_MODEL, type ModelConfig } from "../config/model.js";
import { withLabelColumns, withTimeColumn } from "../ingest/backfill/find-roles.js";
import { type TableRequest, tableRequestFor } from "../ingest/backfill/table-file.js";
import type { EventKind } from "../ingest/batch-builder.js";
import { configuredModel, type FileOptions, rolesFrom } from "./file-options.js";
import { readOptionsFrom } from "./read-options.js";
import { callService, type RemoteOptions, ServiceError } from "./remote.js";

export interface TableOptions extends RemoteOptions, FileOptions {
  version?: string;
  labels?: string[];
  at?: string;
}

/** How the service reads a model's tables. */
export interface ServiceColumns extends Pick<ModelConfig, "read" | "columns"> {
  /** Of its baseline. */
  header: string[];
}

export async function serviceColumns(
  options: RemoteOptions & Pick<TableOptions, "model" | "version">,
): Promise<ServiceColumns> {
  const query = new URLSearchParams({ version: options.version ?? "" });
  try {
    return await callService(
      options,
      `/v1/models/${encodeURIComponent(options.model ?? "")}/columns?${query}`,
    );
  } catch (error) {
    // An older service lacks the route. A team's token is refused another's model, and its rows then say so.
    if (!(error instanceof ServiceError && [403, 404].includes(error.status ?? 0))) throw error;
    return { read: DEFAULT_MODEL.read, columns: DEFAULT_MODEL.columns, header: [] };
  }
}

/** How to read the tables of one kind: as the service would, or as `--config` says, and then as the flags do. */
export async function tableRequest(
  kind: EventKind,
  options: TableOptions,
  served: ServiceColumns,
): Promise<TableRequest> {
  const settings = options.config === undefined ? served : (await configuredModel(options)).settings;
  const [none, read] = [DEFAULT_MODEL.columns, { ...settings.read, ...readOptionsFrom(options) }];
  const request = tableRequestFor(
    kind,
    options.model,
    { read, columns: rolesFrom(options, settings.columns) },
    served.header,
  );
  const flags = rolesFrom(options, none);
  if (kind === "label") {
    const required = { ...none, id: flags.id, label: flags.label };
    return { ...request, required, settle: async (_, table) => withLabelColumns(table, request.columns) };
  }
  const remedy = "Name it with --timestamp, or give every row one time with --at.";
  return {
    ...request,
    // With --labels, the label column may be in those files alone.
    required: options.labels ? { ...flags, label: undefined } : flags,
    async settle(database, table, notes): Promise<ColumnRoles> {
      if (options.at !== undefined) return request.columns;
      const roles = await withTimeColumn(database, table, {
        roles: request.columns,
        known: served.header,
        remedy,
      });
      if (roles.timestamp !== request.columns.timestamp)
        notes.push(`${table.name}: the rows' times are taken from ${quoted(roles.timestamp ?? "")}.`);
      return roles;
    },
  };
}
