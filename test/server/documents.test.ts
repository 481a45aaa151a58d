import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { paragraph, table } from "../../src/documents/document.js";
import { toHtml } from "../../src/documents/html.js";
import { toMarkdown } from "../../src/documents/markdown.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { startReceiver } from "../support/receiver.js";
import { eventually, startService } from "../support/service.js";

const MARKUP = "<img src=x> [a](b) *c* | d";
const ESCAPED = String.raw`\<img src=x\> \[a\](b) \*c\* \| d`;

/** Nine in ten are right, and half of each group is approved. */
const rows = Array.from({ length: 1000 }, (_, row) => {
  const approved = Number(row % 4 < 2);
  return { sex: row % 2 ? "F" : "M", approved, repaid: row % 40 < 4 ? 1 - approved : approved };
});
const feed = await startReceiver();
const service = await startService({
  models: {
    loans: {
      baseline: writeScratch("train.csv", toCsv(rows)),
      columns: { prediction: "approved", label: "repaid", protected: ["sex"] },
      schedule: "* * * * * *",
      alert: { for: "0s", resolve_after: "0s" },
      responder: { fallback_version: "6", upstream: { features: feed.url } },
    },
  },
});
afterAll(() => service.stop());
const cli = (...args) => runCli([...args, "--url", service.url]);
const first = (name, query = "") =>
  eventually(async () => (await service.get(`/v1/${name}?${query}`))[name][0]);
const section = (text, heading) => text.split("\n## ").find((part) => part.startsWith(heading));

test("a card says what is unknown or unwatched", async () => {
  await service.post("/v1/predictions", { model: "bare" });
  const card = await service.get("/v1/models/bare/card");
  for (const words of [
    "**Health:** Unknown",
    "> No version is registered.",
    "> No baseline is registered",
    "> Performance is not measured",
    "| drift | Not watched |",
    "> Fairness is not watched",
    "so no incident could have been noticed",
  ])
    expect(card).toContain(words);
  expect(card).not.toMatch(/healthy|\bok\b|undefined|null|NaN/);
});

test("performance is unknown until labels come, and then measured", async () => {
  const timestamp = new Date(Date.now() - 60_000).toISOString();
  await service.post(
    "/v1/predictions",
    rows.map(({ sex, approved }, id) => ({
      model: "loans",
      version: "7",
      id,
      timestamp,
      features: { sex },
      prediction: approved,
    })),
  );
  await eventually(async () => (await service.get("/v1/models/loans/route")).versions.length > 0);
  const before = await service.get("/v1/models/loans/card");
  expect(before).toContain("> No labels have arrived");
  expect(before).toMatch(/\| accuracy \| 0\.9 \(.*\) \| unknown \|/);
  expect(before).toContain("> These versions have served with no recorded lineage: 7.");
  expect(section(before, "Fairness")).toContain("| F | 500 | 0.5 | unknown |");

  await service.post(
    "/v1/labels",
    rows.map(({ approved }, id) => ({ model: "loans", id, label: id < 200 ? 1 - approved : approved })),
  );
  await eventually(async () =>
    /\| accuracy \| 0\.9 \(.*?\) \| 0\.8 \(/.test(await service.get("/v1/models/loans/card")),
  );
});

test("a post-mortem tells an incident while it is open, and once it has closed", async () => {
  feed.answer = (_request, response) => response.writeHead(503).end();
  const { id, incident } = await first("actions", "status=proposed");
  const path = `/v1/incidents/${incident}/postmortem`;
  const open = await service.get(path);
  for (const words of [
    "> This incident is still open",
    "**Acknowledged:** No",
    "still awaits approval",
    "Still firing",
  ])
    expect(open).toContain(words);

  await service.post("/v1/models/loans/acknowledge", { by: "on-call", reason: "looking" });
  await service.post(`/v1/actions/${id}/approve`, { by: MARKUP, reason: "the feed is down" });
  await service.post(`/v1/incidents/${incident}/feedback`, {
    verdict: "expected",
    by: "on-call",
    note: MARKUP,
  });
  feed.answer = (_request, response) => response.end();
  const { stdout } = await cli("postmortem", incident);
  expect(stdout).toMatch(/^# Post-mortem: Broken upstream data in loans\n/);
  expect(stdout).not.toMatch(/still open|undefined|NaN/);
  expect(section(stdout, "Summary")).toContain(`Marked as expected by on-call: ${ESCAPED}`);
  expect(section(stdout, "Summary")).toMatch(/Acknowledged:\*\* \S+Z, \w+ after detection/);
  expect(section(stdout, "Impact")).toContain("| 7 | 1,000 | 100% | 0 (0%) |");
  expect(section(stdout, "Alerts")).toContain("| upstream features |");
  expect(section(stdout, "Response")).toContain(`| Fall back to version 6 | Approved by ${ESCAPED} |`);
  expect(section(stdout, "Timeline")).toMatch(
    /Opened as.*Acknowledged.*\(looking\).*\(the feed is down\).*Closed/s,
  );

  const html = await service.request("GET", `${path}?format=html`);
  expect(html.headers.get("content-type")).toContain("text/html");
  expect(html.headers.get("content-security-policy")).toMatch(/^default-src 'none'; style-src 'sha256-/);
  expect(html.body).toContain("Approved by &#60;img src=x&#62;");
  expect(html.body).not.toContain("<img");
});

test("a card has the lineage, and the incidents and approvals of its period", async () => {
  await service.post("/v1/models/loans/releases", {
    version: "8",
    lineage: { commit: "abc123", owner: MARKUP },
  });
  const output = join(scratchFolder(), "card.html");
  const [card, earlier] = await Promise.all([
    cli("model-card", "loans"),
    cli("model-card", "loans", "--to", "2020-01-01"),
    cli("model-card", "loans", "--output", output),
  ]);
  expect(section(card.stdout, "Lineage")).toContain(`| Not recorded | abc123 | Not recorded | ${ESCAPED} |`);
  expect(section(card.stdout, "Incidents")).toMatch(/Broken upstream data.*Marked as expected/);
  expect(section(card.stdout, "Approvals")).toContain(`Approved by ${ESCAPED}`);
  expect(earlier.stdout).toMatch(/No predictions from this period.*No incident was recorded.*No action was/s);
  expect(readFileSync(output, "utf8")).toMatch(/^<!doctype html>.*<h1>Model card: loans<\/h1>/s);
});

test("bad input names its cause, and writes no file", async () => {
  const output = join(scratchFolder(), "absent.md");
  const answers = await Promise.all([
    cli("postmortem", "absent", "--output", output),
    cli("model-card", "loans", "--output", scratchFolder()),
  ]);
  expect(answers).toMatchObject([
    { status: 2, stderr: 'There is no incident "absent".\n' },
    { status: 2, stderr: expect.stringContaining("Cannot write") },
  ]);
  expect(existsSync(output)).toBe(false);
  expect((await service.get("/v1/models/absent/card")).status).toBe(404);
  expect((await service.get("/v1/models/loans/card?format=pdf")).detail).toMatch(/^format:/);
  expect((await service.get("/v1/models/loans/card?from=2020-02-01&to=2020-01-01")).detail).toContain(
    "before to",
  );
});

const documentOf = (...blocks) => ({ title: "T", subtitle: "S", sections: [{ heading: "H", blocks }] });

test.each([
  ["# a", "\\# a"],
  ["- a", "\\- a"],
  ["---", "\\---"],
  ["1. a", "1\\. a"],
  ["    code\n\n> b", "code  \\> b"],
  ["_a_ snake_case", "\\_a\\_ snake_case"],
  ["`a` ~b~ $c$ &amp; \\", "\\`a\\` \\~b\\~ \\$c\\$ \\&amp; \\\\"],
  ["https://a.example www.b.example", "https\\://a.example www\\.b.example"],
  ["-0.5", "-0.5"],
])("Markdown keeps %j as text", (written, escaped) => {
  expect(toMarkdown(documentOf(paragraph(written)))).toBe(`# T\n\nS\n\n## H\n\n${escaped}\n`);
});

test("a long table keeps its ends, and says that it was cut", () => {
  const numbers = Array.from({ length: 250 }, (_, row) => [String(row)]);
  const html = toHtml(documentOf(...table(["n"], numbers, paragraph("none"))));
  expect(html.match(/<td/g)).toHaveLength(200);
  expect(html).toMatch(/>0<.*>249<.*Only the first and last 100 of 250 rows/s);
});
