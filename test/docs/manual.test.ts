import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { marked } from "marked";
import { expect, test } from "vitest";
import { PAGES } from "../../scripts/reference/pages.mjs";
import { anchorOf } from "../../scripts/runbook-page.mjs";
import { linksFor } from "../../src/alerting/routing.js";
import { parseConfig } from "../../src/config/load.js";
import { responderSchema } from "../../src/config/responder.js";
import { inside, keysOf, shapeOf } from "../../src/config/shape.js";

const ROOT = resolve(import.meta.dirname, "../..");
const read = (path) => readFileSync(resolve(ROOT, path), "utf8");
const MANUAL = [
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => join("docs", name)),
  "README.md",
  "CONTRIBUTING.md",
  "examples/closed-loop/README.md",
].filter((name) => name.endsWith(".md"));

function tokensIn(path, ...types) {
  const found = [];
  marked.walkTokens(
    marked.lexer(read(path)),
    (token) => void (types.includes(token.type) && found.push(token)),
  );
  return found;
}

test.for(Object.keys(PAGES))("%s is what `npm run docs` writes", (path) => {
  const unformatted = (page) => page.replace(/\s+/g, " ").replace(/-{3,}/g, "-");
  expect(unformatted(read(path))).toBe(unformatted(PAGES[path]));
});

test("every link leads to a file and heading that exist, and every page is linked to", () => {
  const links = MANUAL.flatMap((page) =>
    tokensIn(page, "link", "image")
      .filter(({ href }) => !/^https?:/.test(href))
      .map(({ href }) => {
        const [path, anchor] = href.split("#");
        return { page, href, anchor, target: path ? join(dirname(page), path) : page };
      }),
  );
  const leads = ({ target, anchor }) =>
    existsSync(join(ROOT, target)) &&
    (!anchor || tokensIn(target, "heading").some(({ text }) => anchorOf(text) === anchor));
  expect(links.filter((link) => !leads(link)).map(({ page, href }) => `${page}: ${href}`)).toEqual([]);
  expect(MANUAL.filter((page) => !links.some(({ target }) => target === page))).toEqual(["README.md"]);
});

test("every example of a configuration file is valid", () => {
  const special = { DATABASE_URL: "postgres://reader@localhost/ml", HOOK_SECRET: `whsec_${"A".repeat(32)}` };
  const secretFor = (name) =>
    special[name] ?? (name.endsWith("URL") ? "https://example.com/" : name.padEnd(32, "x"));
  const environmentFor = (text) =>
    Object.fromEntries([...text.matchAll(/\$\{(\w+)/g)].map(([, name]) => [name, secretFor(name)]));
  const examples = MANUAL.flatMap((page) =>
    tokensIn(page, "code")
      .filter(
        ({ lang, text }) =>
          /^yaml/.test(lang) && /^(server|storage|channels|models|kafka|plugins):/m.test(text),
      )
      .map(({ text }) => [page, text]),
  );
  expect(examples.length).toBeGreaterThan(15);
  for (const [page, text] of examples)
    expect(() => parseConfig(text, { file: page, env: environmentFor(text) }), page).not.toThrow();
});

test("an alert links to its diagnosis in the runbook that the service shows", () => {
  const diagnoses = keysOf(inside([shapeOf(responderSchema)], "policy"));
  expect(diagnoses).toContain("upstream_data");
  const routing = { server: { public_url: "https://example.com/ml/" } };
  for (const diagnosis of diagnoses) {
    expect(linksFor("fraud", {}, routing, diagnosis).runbook).toBe(
      `https://example.com/ml/runbook.html#${diagnosis}`,
    );
    expect(read("dist/ui/runbook.html")).toContain(`<h2 id="${diagnosis}">`);
  }
  expect(linksFor("fraud", { runbook: "https://wiki/" }, routing, "serving").runbook).toBe("https://wiki/");
  // The service shows no other page of the manual.
  expect(tokensIn("docs/runbook.md", "link")).toEqual([]);
});
