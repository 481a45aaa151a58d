import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { dateTime } from "../format.js";
import type { Resource } from "./api.js";
import { amend, currentPlace, useTitle } from "./location.js";

interface HeadProps {
  title: string;
  /** The pages above this one, each with its link. */
  trail?: [string, string][];
  /** Beside the title. */
  children?: ComponentChildren;
  tools?: ComponentChildren;
}

export function PageHead({ title, trail = [], children, tools }: HeadProps): VNode {
  useTitle(title);
  return (
    <header class="page-head">
      <div class="page-title">
        {trail.map(([name, link]) => (
          <a key={link} class="crumb" href={link}>
            {name}
          </a>
        ))}
        <h1>{title}</h1>
        {children}
      </div>
      {tools}
    </header>
  );
}

/** What was loaded stays when a refresh fails, but never without a warning that it is old. */
export function Loaded<T>({
  from,
  children,
}: {
  from: Resource<T>;
  children(data: T): ComponentChildren;
}): VNode {
  const { data, error, loadedAt } = from;
  return (
    <>
      {error && (
        <p class="notice critical" role="alert">
          {error.message}{" "}
          {loadedAt && `What follows is from ${dateTime(loadedAt, true)} UTC, and may be out of date.`}
        </p>
      )}
      {data !== undefined && children(data)}
      {data === undefined && !error && (
        <p class="loading" aria-busy="true">
          Loading…
        </p>
      )}
    </>
  );
}

/** Keeps its text in the address, as `q`. */
export function Filter({ label }: { label: string }): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      aria-keyshortcuts="/"
      placeholder={`${label}  ( / )`}
      value={currentPlace().query.get("q") ?? ""}
      onInput={({ currentTarget }) => amend({ q: currentTarget.value || null })}
    />
  );
}

export function passesFilter(text: string, filter: string | null): boolean {
  return text.toLowerCase().includes((filter ?? "").trim().toLowerCase());
}

/** The first few of a long list, until the rest is asked for. */
export function Capped<T>({
  items,
  most,
  children,
}: {
  items: T[];
  most: number;
  children(shown: T[]): VNode;
}): VNode {
  const [all, setAll] = useState(false);
  const long = items.length > most;
  return (
    <>
      {children(all || !long ? items : items.slice(0, most))}
      {long && (
        <button type="button" class="more" aria-expanded={all} onClick={() => setAll(!all)}>
          {all ? `Show the first ${most}` : `Show all ${items.length}`}
        </button>
      )}
    </>
  );
}

/** Links through a list that the API gives in pages. The address holds the cursor, under `name`. */
export function Pager({ name, next }: { name: string; next: string | null }): VNode | null {
  const later = currentPlace().query.has(name);
  if (!later && next === null) return null;
  return (
    <div class="buttons end">
      <button type="button" disabled={!later} onClick={() => amend({ [name]: null })}>
        Newest
      </button>
      <button type="button" disabled={next === null} onClick={() => amend({ [name]: next })}>
        Older
      </button>
    </div>
  );
}

interface ChoiceProps {
  label: string;
  /** The parameter of the address that holds it. */
  name: string;
  value: string;
  options: string[];
  show?: (option: string) => string;
}

export function Choice({ label, name, value, options, show = String }: ChoiceProps): VNode | null {
  if (options.length < 2) return null;
  return (
    <select
      aria-label={label}
      value={value}
      onChange={({ currentTarget }) => amend({ [name]: currentTarget.value })}
    >
      {options.map((option) => (
        <option key={option} value={option}>
          {show(option)}
        </option>
      ))}
    </select>
  );
}

export function VersionChoice({
  versions,
  chosen,
}: {
  versions: string[];
  chosen: string | null | undefined;
}): VNode | null {
  if (!chosen) return null;
  const options = [...new Set([...versions, chosen])];
  return (
    <Choice
      label="Version"
      name="version"
      value={chosen}
      options={options}
      show={(each) => `Version ${each}`}
    />
  );
}
