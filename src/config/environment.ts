import { own } from "../common/collections.js";

export type Environment = Readonly<Record<string, string | undefined>>;

interface Substitution {
  text: string;
  /** The values that were put in, which errors must not show. */
  inserted: string[];
  faults: string[];
}

const REFERENCE = /\$\$|\$\{(?:([A-Za-z_]\w*)(?::-((?:[^$}]|\$(?!\{))*))?\})?/g;

/** Expands variables once: what a variable holds is never read as a reference. */
export function substitute(source: string, env: Environment): Substitution {
  const inserted: string[] = [];
  const faults: string[] = [];
  const text = source.replace(REFERENCE, (found, name?: string, fallback?: string) => {
    if (found === "$$") return "$";
    if (name === undefined) {
      faults.push(`has a broken reference. Write \${NAME} or \${NAME:-default}, or $$ for a dollar sign.`);
      return "";
    }
    const held = own(env, name);
    const value = fallback === undefined ? held : held || fallback.replaceAll("$$", "$");
    if (value === undefined) {
      faults.push(`the environment variable ${name} is not set. Set it, or write \${${name}:-default}.`);
    } else inserted.push(value);
    return value ?? "";
  });
  return { text, inserted, faults };
}
