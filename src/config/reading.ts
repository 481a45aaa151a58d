import {
  type Alias,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  type Scalar,
  visit,
  type YAMLMap,
} from "yaml";
import { type Environment, substitute } from "./environment.js";
import { accepts, inside, keysOf, narrow, type SchemaNode } from "./shape.js";
import type { Path, Problem } from "./syntax.js";

const MAX_VALUES = 200_000;
const MAX_DEPTH = 40;

/** Where a value was written, and what the schema wants there. */
export interface SourcePosition {
  keyOffset: number;
  offset: number;
  shapes: readonly SchemaNode[];
  /** What came from the environment. */
  inserted: string[];
  /** It has been reported already, so the schema's opinion would be noise. */
  faulty: boolean;
}

interface Entry {
  key: unknown;
  value: unknown;
}

const offsetOf = (node: unknown): number | undefined => (isNode(node) ? node.range?.[0] : undefined);
const textOf = (scalar: Scalar): string => scalar.source ?? String(scalar.value);

/** Text from the environment, as the number or boolean that the schema wants. */
function typed(text: string, shapes: readonly SchemaNode[]): unknown {
  const word = text.trim().toLowerCase();
  if (accepts(shapes, "number", "integer") && /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/.test(word)) {
    return Number(word);
  }
  return accepts(shapes, "boolean") && (word === "true" || word === "false") ? word === "true" : text;
}

/** Turns YAML nodes into plain values of the types that the schema wants, remembering where each was. */
export class YamlReader {
  readonly problems: Problem[] = [];
  readonly value: unknown;
  readonly #places = new Map<string, SourcePosition>();
  readonly #targets = new Map<Alias, Node | undefined>();
  readonly #env: Environment;
  #valuesLeft = MAX_VALUES;

  constructor(document: Document, shape: SchemaNode, env: Environment) {
    this.#env = env;
    const anchors = new Map<string, Node>();
    visit(document, {
      Node: (_, node) => {
        if (isAlias(node)) this.#targets.set(node, anchors.get(node.source));
        else if (node.anchor) anchors.set(node.anchor, node);
      },
    });
    this.value = this.#read({ key: null, value: document.contents }, [shape], []) ?? {};
  }

  /** Whether reading stopped early, leaving `value` incomplete. */
  get overflowed(): boolean {
    return this.#valuesLeft < 0;
  }

  placeOf(path: Path): SourcePosition | undefined {
    return this.#places.get(JSON.stringify(path));
  }

  #report(node: unknown, path: Path, message: string): undefined {
    this.problems.push({ offset: offsetOf(node) ?? this.placeOf(path)?.offset ?? 0, path, message });
  }

  #spend(node: unknown, depth: number): boolean {
    if (this.overflowed) return false;
    this.#valuesLeft = depth > MAX_DEPTH ? -1 : this.#valuesLeft - 1;
    if (!this.overflowed) return true;
    this.#report(node, [], "the file is too large or deep once aliases are expanded. Use fewer of them.");
    return false;
  }

  #follow(node: unknown): unknown {
    return isAlias(node) ? this.#targets.get(node) : node;
  }

  #read({ key, value }: Entry, shapes: readonly SchemaNode[], path: Path): unknown {
    if (!this.#spend(value, path.length)) return undefined;
    const offset = offsetOf(value) ?? offsetOf(key) ?? 0;
    const place: SourcePosition = {
      keyOffset: offsetOf(key) ?? offset,
      offset,
      shapes,
      inserted: [],
      faulty: false,
    };
    this.#places.set(JSON.stringify(path), place);
    const node = this.#follow(value);
    if (isAlias(value) && !node) {
      place.faulty = true;
      return this.#report(
        value,
        path,
        "this alias has no anchor before it. If it is text, put it in quotes.",
      );
    }
    if (isMap(node)) return this.#section(node, place, path);
    if (isSeq(node)) {
      return node.items.map((item, index) =>
        this.#read({ key: null, value: item }, inside(shapes, index), [...path, index]),
      );
    }
    if (isScalar(node) && node.value !== null) return this.#scalar(node, place, path);
    return accepts(shapes, "object") && !accepts(shapes, "null") ? {} : null;
  }

  #scalar(node: Scalar, place: SourcePosition, path: Path): unknown {
    if (typeof node.value !== "string") {
      const wanted = typeof node.value === "number" ? ["number", "integer"] : [typeof node.value];
      return accepts(place.shapes, "string") && !accepts(place.shapes, ...wanted) ? textOf(node) : node.value;
    }
    const { text, inserted, faults } = substitute(node.value, this.#env);
    for (const fault of faults) this.#report(node, path, fault);
    place.faulty = faults.length > 0;
    place.inserted = inserted;
    return inserted.length > 0 ? typed(text, place.shapes) : text;
  }

  #section(node: YAMLMap, place: SourcePosition, path: Path): Record<string, unknown> {
    const entries = this.#entries(node, path, path.length);
    place.shapes = narrow(place.shapes, (name) => {
      const tag = this.#follow(entries.get(name)?.value);
      return isScalar(tag) ? substitute(textOf(tag), this.#env).text : undefined;
    });
    const known = keysOf(place.shapes);
    const section: Record<string, unknown> = {};
    for (const [name, entry] of entries) {
      const shapes = inside(place.shapes, name);
      const blank = isScalar(entry.value) && entry.value.value === null;
      // A heading with nothing under it is as good as absent; a named entry, such as a model, is not.
      if (blank && known.includes(name) && accepts(shapes, "object", "array")) continue;
      section[name] = this.#read(entry, shapes, [...path, name]);
    }
    return section;
  }

  /** A section's own entries by name, then those that `<<` merges in. */
  #entries(node: YAMLMap, path: Path, depth: number): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merged: [string, Entry][] = [];
    for (const entry of node.items) {
      if (!this.#spend(entry.key, depth)) break;
      const key = this.#follow(entry.key);
      const name = isScalar(key) ? textOf(key) : undefined;
      if (name === undefined) {
        this.#report(entry.key, path, "a key must be plain text. Put it in quotes.");
      } else if (entry.value === null) {
        // Not named: a lost space or a stray comma makes a key of what may be a secret.
        this.#report(
          entry.key,
          path,
          "this entry has no value. Write key: value, and quote a value with commas.",
        );
      } else if (name === "<<" && isScalar(key) && key.type === "PLAIN") {
        for (const source of this.#mergeSources(entry, path)) {
          for (const inherited of this.#entries(source, path, depth + 1)) merged.push(inherited);
        }
      } else if (name === "__proto__") {
        this.#report(entry.key, [...path, name], "this name is reserved. Choose another.");
      } else if (entries.has(name)) {
        this.#report(entry.key, [...path, name], "this key is repeated. Keep one, or merge the two.");
      } else entries.set(name, entry);
    }
    for (const [name, entry] of merged) if (!entries.has(name)) entries.set(name, entry);
    return entries;
  }

  #mergeSources({ key, value }: Entry, path: Path): YAMLMap[] {
    const node = this.#follow(value);
    const sources = isSeq(node) ? node.items.map((item) => this.#follow(item)) : [node];
    if (sources.every(isMap)) return sources;
    this.#report(key, path, "<< merges sections only. Give it the alias of an earlier section.");
    return [];
  }
}
