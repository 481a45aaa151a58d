import { InputError } from "../../common/errors.js";
import { quoted } from "../../common/text.js";
import { type ColumnRoles, DEFAULT_MODEL, type ModelConfig } from "../../config/model.js";
import type { Part } from "../../files/parts.js";
import { alignHeaders, readPart, readRequestFor } from "../../files/read.js";
import type { Database } from "../../store/db/database.js";
import type { EmbeddedEngine } from "../../store/db/engine.js";
import type { Table } from "../../store/sources/table.js";
import { rowPages } from "../../store/sources/table-rows.js";
import { classOfColumn, monitoredColumns, unknownRoles } from "../../summary/roles.js";
import type { EventKind } from "../batch-builder.js";
import { contentIds, type Entry, idChain, type OpenFile, timestampOf } from "./entry.js";
import { asInferenceTable, inferenceRecords } from "./inference-table.js";
import { answerReader, inputReader, scoreIn } from "./inputs.js";

export interface TableRequest extends Pick<ModelConfig, "read" | "columns"> {
  kind: EventKind;
  seed: string;
  /** Roles that the file must have. The others may come from a config that also covers other files. */
  required: ColumnRoles;
  /** The baseline's header, whose spelling the features take. */
  known: readonly string[];
  /** What to call the file in messages. */
  name?: string;
  /** Whether the rows come in any order and company, as a table's do, so that a timed row's id must be its own alone. */
  unordered?: boolean;
  /** Settles the roles once the table's columns are known, or throws. */
  settle?(database: Database, table: Table, notes: string[]): Promise<ColumnRoles>;
}

/** How a model's tables of predictions or of labels are read. */
export function tableRequestFor(
  kind: EventKind,
  model: string | undefined,
  { read, columns }: Pick<ModelConfig, "read" | "columns">,
  known: readonly string[],
): TableRequest {
  const [seed, none] = [JSON.stringify([kind, model]), DEFAULT_MODEL.columns];
  if (kind === "prediction") return { kind, seed, read, columns, required: none, known };
  const { id = "id", label = "label", series, target_time } = columns;
  const roles = { ...none, label, ...(target_time === undefined ? { id } : { series, target_time }) };
  return { kind, seed, read, columns: roles, required: roles, known: [] };
}

const NO_ERROR = /^(|0|0\.0|false|ok)$/i;

async function* entriesOf(database: Database, table: Table, request: TableRequest): AsyncGenerator<Entry> {
  const { kind, seed, columns: roles } = request;
  const roleNames = Object.values(roles).flatMap((names) => names ?? []);
  const header = [...alignHeaders(table, [...roleNames, ...request.known]).fields.keys()];
  const places = new Map<string | undefined, number>(header.map((name, place) => [name, place]));
  const inputsOf = inputReader(header, roles);
  // A label file's times would be its predictions', and would rank a correction no later than the original.
  const time =
    kind === "label" || roles.timestamp === undefined ? undefined : table.fields.get(roles.timestamp);
  // As the file spells them, so that a new baseline does not make its rows count again.
  const unordered = request.unordered && time !== undefined;
  const nextId = unordered ? contentIds(seed) : idChain(seed + JSON.stringify([...table.fields.keys()]));
  const changing: (string | undefined)[] = [roles.label, ...roles.ignore];
  const classes = header.flatMap((name) => {
    const of = classOfColumn(name, roles);
    return of === undefined ? [] : [[name, of] as const];
  });
  const answerIn = answerReader(header);
  let row = 0;
  for await (const page of rowPages(database, table, [...table.fields.values()], time)) {
    for (const [at, cells] of page) {
      const cell = (name: string | undefined): string | undefined =>
        cells[places.get(name) ?? -1] || undefined;
      // A new column, or a label or a cursor that is filled in later, must not make another row of it.
      const identity = unordered
        ? cells
            .flatMap((text, place) =>
              text === "" || changing.includes(header[place]) ? [] : `${header[place]}=${text}`,
            )
            .sort()
        : cells;
      const rowId = nextId(JSON.stringify(identity));
      const where = { place: `row ${++row}`, fraction: row / table.rows };
      const id = cell(roles.id) ?? (kind === "label" ? undefined : rowId);
      const timestamp = time && timestampOf(at, cell(roles.timestamp));
      const target = { series: cell(roles.series), target_time: cell(roles.target_time) };
      if (kind === "prediction") {
        const event = {
          id,
          timestamp,
          version: cell(roles.version),
          prediction: answerIn(cell, roles.prediction),
          ...target,
          horizon: cell(roles.horizon),
          weight: cell(roles.weight),
          score:
            classes.length > 0
              ? Object.fromEntries(classes.map(([name, of]) => [of, cell(name)]))
              : scoreIn(cell(roles.score)),
          latency_ms: cell(roles.latency),
          error: NO_ERROR.test(cell(roles.error) ?? "") ? undefined : cell(roles.error),
          ...inputsOf(cell),
        };
        yield { ...where, kind, id: rowId, bytes: Buffer.from(JSON.stringify(event)) };
      }
      const label = answerIn(cell, roles.label);
      if (label === undefined) continue;
      const known = at === null || at < 0 ? undefined : timestamp;
      const bytes = Buffer.from(
        JSON.stringify({
          id,
          ...target,
          [roles.label === "click" ? "click" : "label"]: label,
          timestamp: known,
        }),
      );
      yield { ...where, kind: "label", id: `${rowId}-label`, bytes };
    }
  }
}

function columnsByRole(
  header: readonly string[],
  roles: ColumnRoles,
  kind: EventKind,
): Record<string, string[]> {
  const features = monitoredColumns(header, roles).flatMap(({ name, role }) =>
    role === "feature" ? name : [],
  );
  const named = Object.entries({ ...roles, ...(kind === "prediction" && { features }) }).map(
    ([role, names]) => [role, header.filter((name) => [names].flat().includes(name))] as const,
  );
  return Object.fromEntries(named.filter(([, names]) => names.length > 0));
}

/** Reads a flat table in any format that `check` takes, and gives `work` its rows as events and labels. */
export async function withTableFile(
  engine: EmbeddedEngine,
  part: Pick<Part, "path" | "partition">,
  request: TableRequest,
  work: (file: OpenFile) => Promise<void>,
): Promise<void> {
  const staged = await readPart(engine, part, { ...readRequestFor(request), name: request.name });
  const database = await engine.connect();
  try {
    const calls = request.kind === "prediction" ? asInferenceTable(staged) : undefined;
    if (calls) {
      const entries = inferenceRecords(database, calls, request.seed);
      return await work({ format: "mlflow", sha256: await staged.sha256(), notes: staged.notes, entries });
    }
    const table = alignHeaders(
      staged,
      Object.values(request.columns).flatMap((names) => names ?? []),
    );
    const hasClicks =
      request.kind === "label" && table.fields.has("click") && !table.fields.has(request.columns.label ?? "");
    const clicks = hasClicks ? { label: "click" } : {};
    const slips =
      table.rows === 0 ? [] : unknownRoles([...table.fields.keys()], { ...request.required, ...clicks });
    if (slips.length > 0) throw new InputError(slips.map((slip) => `${table.name}: ${slip}`).join("\n"));
    const notes = [...staged.notes];
    const columns = (table.rows > 0 && (await request.settle?.(database, table, notes))) || request.columns;
    const { timestamp = "" } = columns;
    if (request.kind === "prediction" && timestamp !== "" && !table.fields.has(timestamp)) {
      notes.push(`${table.name}: there is no column ${quoted(timestamp)} to take times from.`);
    }
    await work({
      format: "event",
      sha256: await staged.sha256(),
      notes,
      columns: columnsByRole([...table.fields.keys()], columns, request.kind),
      entries: entriesOf(database, table, { ...request, columns: { ...columns, ...clicks } }),
    });
  } finally {
    await engine.disconnect(database);
    await staged.drop();
  }
}
