import type { ColumnRoles } from "../../config/model.js";
import { embeddingKey, featureOfAttribution, monitoredColumns } from "../../summary/roles.js";
import { cellValue } from "../formats/values.js";

type Cell = (name: string) => string | undefined;
type Inputs = Partial<Record<"features" | "embeddings" | "attributions", Record<string, unknown>>>;

/** What is not JSON stays text, for the event's checks to refuse. */
function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Reads a flat row's features, embeddings and attributions as an event holds them. */
export function inputReader(header: readonly string[], roles: ColumnRoles): (cell: Cell) => Inputs {
  const features = monitoredColumns(header, roles).flatMap(({ name, role }) =>
    role === "feature" ? [name] : [],
  );
  const explained = header.flatMap((name) => {
    const feature = roles.ignore.includes(name) ? undefined : featureOfAttribution(name, roles);
    return feature === undefined ? [] : [{ name, feature }];
  });
  return (cell) => {
    const vectors = roles.embeddings.filter(cell);
    const attributions = explained.filter(({ name }) => cell(name));
    return {
      features: Object.fromEntries(features.map((name) => [name, cellValue(cell(name) ?? "")])),
      ...(vectors.length > 0 && {
        embeddings: Object.fromEntries(vectors.map((name) => [embeddingKey(name), parsed(cell(name) ?? "")])),
      }),
      ...(attributions.length > 0 && {
        attributions: Object.fromEntries(
          attributions.map(({ name, feature }) => [feature, cellValue(cell(name) ?? "")]),
        ),
      }),
    };
  };
}
