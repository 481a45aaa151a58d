import type { VNode } from "preact";
import { useContext } from "preact/hooks";
import { MINUTE } from "../../src/common/time.js";
import { requestFile, withQuery } from "./api.js";
import { Session } from "./session.js";

const FORMATS = [
  { format: "markdown", name: "Markdown", ending: "md" },
  { format: "html", name: "HTML", ending: "html" },
];

function save(content: Blob, fileName: string): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), MINUTE);
}

/** Buttons rather than links, because a link cannot carry the token. */
export function Downloads({ title, path, stem }: { title: string; path: string; stem: string }): VNode {
  const { announce } = useContext(Session);
  const download = (format: string, ending: string): Promise<void> =>
    requestFile(withQuery(path, { format })).then(
      (content) => save(content, `${stem}.${ending}`),
      (error: Error) => announce(`${title} not downloaded. ${error.message}`),
    );
  return (
    <div class="buttons">
      <span class="muted small">{title}</span>
      {FORMATS.map(({ format, name, ending }) => (
        <button
          key={format}
          type="button"
          aria-label={`${title} as ${name}`}
          onClick={() => download(format, ending)}
        >
          {name}
        </button>
      ))}
    </div>
  );
}
