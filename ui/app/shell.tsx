import type { VNode } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { ComparePage } from "../pages/compare.js";
import { FeaturePage } from "../pages/feature.js";
import { FleetPage } from "../pages/fleet.js";
import { IncidentPage, IncidentsPage } from "../pages/incidents.js";
import { ModelPage } from "../pages/model.js";
import { RowsPage } from "../pages/rows.js";
import { UndeliveredPage } from "../pages/undelivered.js";
import { Empty, When } from "../panels/parts.js";
import { keepToken, signal, useApi } from "./api.js";
import { linkTo, type Place, usePlace } from "./location.js";
import { Session } from "./session.js";

const THEME = "driftwarden.theme";

/** Each with its path, and the key that leads there after `g`. */
const SECTIONS = [
  { name: "Fleet", path: [], key: "f" },
  { name: "Incidents", path: ["incidents"], key: "i" },
  { name: "Undelivered", path: ["undelivered"], key: "u" },
];

function pageAt({ path, query }: Place): VNode {
  const [section, name, part, feature] = path;
  if (section === undefined) return <FleetPage query={query} />;
  if (section === "undelivered") return <UndeliveredPage query={query} />;
  if (section === "incidents") return name ? <IncidentPage id={name} /> : <IncidentsPage query={query} />;
  if (section === "models" && name && !part) return <ModelPage model={name} query={query} />;
  if (section === "models" && name && part === "rows") return <RowsPage model={name} query={query} />;
  if (section === "models" && name && part === "compare") return <ComparePage model={name} query={query} />;
  if (section === "models" && name && part === "features" && feature)
    return <FeaturePage model={name} name={feature} query={query} />;
  return (
    <Empty title="There is no such page">
      Start from <a href="#/">the fleet</a>.
    </Empty>
  );
}

function useShortcuts(): void {
  useEffect(() => {
    let previous = "";
    const pressed = (event: KeyboardEvent): void => {
      const typing = (event.target as Element).closest("input, select, textarea, dialog");
      if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
      const section = previous === "g" && SECTIONS.find(({ key }) => key === event.key);
      previous = event.key;
      if (section) location.hash = linkTo(section.path);
      if (event.key === "r") signal("refresh");
      const filter = event.key === "/" && document.querySelector<HTMLElement>("input[type=search]");
      if (!filter) return;
      event.preventDefault();
      filter.focus();
    };
    addEventListener("keydown", pressed);
    return () => removeEventListener("keydown", pressed);
  }, []);
}

export function applyTheme(): void {
  document.documentElement.dataset.theme = localStorage.getItem(THEME) ?? "auto";
}

function ThemeChoice(): VNode {
  const [theme, setTheme] = useState(localStorage.getItem(THEME) ?? "auto");
  const choose = (chosen: string): void => {
    localStorage.setItem(THEME, chosen);
    setTheme(chosen);
    applyTheme();
  };
  return (
    <select aria-label="Theme" value={theme} onChange={({ currentTarget }) => choose(currentTarget.value)}>
      <option value="auto">Auto</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}

function Account(): VNode | null {
  const { name, team } = useContext(Session).me;
  const signOut = (): void => {
    keepToken(null);
    signal("unauthorised");
  };
  if (name === null) return null;
  return (
    <>
      <span class="muted">{team ? `${name} (${team})` : name}</span>
      <button type="button" onClick={signOut}>
        Sign out
      </button>
    </>
  );
}

function Pause(): VNode | null {
  const { data } = useApi<{ paused: false } | { paused: true; since: string; by: string; reason: string }>(
    "responder",
  );
  if (!data?.paused) return null;
  return (
    <div class="notice warning">
      <p>
        <b>Automatic actions are paused</b> since <When time={data.since} />, by {data.by}
        {data.reason && `: ${data.reason}`}. To go on, run <code>driftwarden resume</code>.
      </p>
    </div>
  );
}

export function Shell(): VNode {
  const place = usePlace();
  const page = JSON.stringify(place.path);
  const main = useRef<HTMLElement>(null);
  useShortcuts();
  // As after a real page load: the top of the page, with the keyboard at its content.
  useLayoutEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page]);
  const section = place.path[0] === "models" ? undefined : place.path[0];
  return (
    <>
      <header class="top">
        <a class="brand" href={linkTo([])}>
          <img src="icon.svg" alt="" width="22" height="22" />
          Driftwarden
        </a>
        <nav aria-label="Sections">
          {SECTIONS.map(({ name, path, key }) => (
            <a
              key={key}
              href={linkTo(path)}
              title={`g, then ${key}`}
              aria-current={path[0] === section && "page"}
            >
              {name}
            </a>
          ))}
        </nav>
        <div class="tools">
          <Account />
          <ThemeChoice />
        </div>
      </header>
      <main key={page} ref={main} tabIndex={-1}>
        <Pause />
        {pageAt(place)}
      </main>
    </>
  );
}
