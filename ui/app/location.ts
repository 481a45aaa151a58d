import { useEffect, useState } from "preact/hooks";
import { type Query, withQuery } from "./api.js";

/** What follows the `#`. */
export interface Place {
  path: string[];
  query: URLSearchParams;
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function currentPlace(): Place {
  const [path = "", ...query] = location.hash.replace(/^#\/?/, "").split("?");
  return { path: path.split("/").filter(Boolean).map(decoded), query: new URLSearchParams(query.join("?")) };
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const moved = (): void => setPlace(currentPlace());
    addEventListener("hashchange", moved);
    moved();
    return () => removeEventListener("hashchange", moved);
  }, []);
  return place;
}

/** A link that keeps the time range. */
export function linkTo(path: string[], query: Query = {}): string {
  const now = currentPlace().query;
  const range = { last: now.get("last"), from: now.get("from"), to: now.get("to") };
  return withQuery(`#/${path.map(encodeURIComponent).join("/")}`, { ...range, ...query });
}

export const modelLink = (model: string): string => linkTo(["models", model]);
export const incidentLink = (id: string): string => linkTo(["incidents", id]);
export const featureLink = (model: string, name: string, query?: Query): string =>
  linkTo(["models", model, "features", name], query);

/** The same page with its query changed; null takes a parameter out. */
export function hereWith(changes: Query): string {
  const { path, query } = currentPlace();
  return linkTo(path, { ...Object.fromEntries(query), ...changes });
}

/** Changes the query without a step in the browser's history, as typing in a filter should. */
export function amend(changes: Query): void {
  history.replaceState(null, "", hereWith(changes));
  dispatchEvent(new Event("hashchange"));
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Driftwarden`;
  }, [title]);
}
