import { readRequestFor, readTable } from "../files/read.js";
import { cellValue } from "../ingest/formats/values.js";
import { rowPages } from "../store/sources/table-rows.js";
import type { ServiceColumns } from "./import-request.js";
import { withScratchEngine } from "./scratch-engine.js";

/** The files of a folder or a glob as one file of JSON Lines, which is what an upload takes. */
export function joinedParts(
  path: string,
  settings: ServiceColumns,
): Promise<{ content: Blob; notes: string[] }> {
  return withScratchEngine(async (engine) => {
    const database = await engine.connect();
    const table = await readTable(engine, path, readRequestFor(settings));
    try {
      const header = [...table.fields.keys()];
      const pages: Blob[] = [];
      const line = (cells: string[]): string =>
        `${JSON.stringify(Object.fromEntries(header.map((name, place) => [name, cellValue(cells[place] ?? "")])))}\n`;
      for await (const page of rowPages(database, table, [...table.fields.values()], undefined))
        pages.push(new Blob([page.map(([, cells]) => line(cells)).join("")]));
      return { content: new Blob(pages), notes: table.notes };
    } finally {
      await table.drop();
    }
  });
}
