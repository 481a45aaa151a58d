import { entry } from "../../common/collections.js";
import type { ColumnRoles } from "../../config/model.js";
import { embeddingKey, featureOfAttribution, monitoredColumns, partsOfRole } from "../../summary/roles.js";
import { scoresByLabel } from "../class-scores.js";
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

/** A score's cell may hold a list or an object, as JSON or as Python prints it. */
export function scoreIn(text: string | undefined): unknown {
  if (text === undefined || !/^[[{]/.test(text)) return text;
  return scoresByLabel(parsed(/^\[?\{'/.test(text) ? text.replaceAll("'", '"') : text));
}

/** Reads a prediction or a label: its own cell, or the cells of its parts as one object. */
export function answerReader(header: readonly string[]): (cell: Cell, role: string | undefined) => unknown {
  const known = new Map<string | undefined, [string, string][]>();
  return (cell, role) => {
    const parts = entry(known, role, () => partsOfRole(header, role)).filter(([name]) => cell(name));
    if (parts.length === 0) return role === undefined ? undefined : cell(role);
    return Object.fromEntries(parts.map(([name, key]) => [key, cellValue(cell(name) ?? "")]));
  };
}
