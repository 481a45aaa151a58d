import { expect, test } from "vitest";
import { startReceiver } from "../../support/receiver.js";
import {
  AWKWARD,
  alert,
  critical,
  failureOf,
  filledWith,
  notification,
  open,
  resolved,
  STORY,
} from "./notifications.js";

const [amount, age] = [critical(alert("amount")), alert("age")];
const NODES = ["doc", "paragraph", "bulletList", "listItem", "text"];
const nodesIn = (node) => [node, ...(node.content ?? []).flatMap(nodesIn)];
const textOf = (document) =>
  nodesIn(document)
    .map(({ text = "" }) => text)
    .join("");
const isDocument = (document) =>
  JSON.stringify(document).length <= 32_767 &&
  nodesIn(document).every(({ type, text, content }) => NODES.includes(type) && (text ?? content).length > 0);

/** Jira Cloud's REST API, version 3. */
async function setUp(more = {}) {
  const issues = new Map();
  let made = 0;
  function answer({ method, path, body, headers }) {
    if (headers.authorization !== `Basic ${btoa("ml@example.com:secret")}`) return [401];
    const [, kind, key, part] = path.replace("/rest/api/3", "").split("/");
    if (kind === "search") {
      const [, label] = /^labels = "([\w-]+)"/.exec(body.jql);
      return [
        200,
        {
          issues: [...issues.values()]
            .filter(({ labels }) => labels.includes(label))
            .map(({ key }) => ({ key })),
        },
      ];
    }
    if (!key) {
      const { summary, description, project } = body.fields;
      if (project.key !== "ML" || !/^.{1,255}$/.test(summary) || !isDocument(description)) return [400];
      const issue = { ...body.fields, key: `ML-${++made}`, comments: [], status: "To Do" };
      issues.set(issue.key, issue);
      return [201, { key: issue.key }];
    }
    const issue = issues.get(key);
    if (!issue) return [404];
    if (part === "comment")
      return isDocument(body.body) ? [201, { id: issue.comments.push(textOf(body.body)) }] : [400];
    if (method === "GET")
      return [200, { transitions: issue.status === "Done" ? [] : [{ id: "31", name: "Done" }] }];
    if (body.transition.id !== "31" || issue.status === "Done") return [400];
    issue.status = "Done";
    return [204];
  }
  const jira = await startReceiver((request, response) => {
    if (jira.tokenHasExpired) {
      const status = request.path.includes("/search/") ? 200 : 404;
      return response
        .writeHead(status, { "x-seraph-loginreason": "AUTHENTICATED_FAILED" })
        .end('{"issues":[]}');
    }
    const [status, body] = answer(request);
    if (jira.losesCreation && request.path.endsWith("/issue")) return response.destroy();
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
  const config = { type: "jira", url: jira.url, username: "ml@example.com", token: "secret", project: "ML" };
  return { jira, issues, ...open({ ...config, resolve_transition: "done", ...more }) };
}

test("a thread is one issue, though its first answer is lost, and is closed only when nothing fires", async () => {
  const { jira, issues, send } = await setUp({ fields: { labels: ["risk"], priority: { name: "High" } } });
  const first = notification("alert.firing", [amount, age], { story: STORY });
  jira.losesCreation = true;
  await failureOf(send(first));
  await send(first);
  await send(notification("alert.resolved", [resolved(amount)], { firing: [age] }));
  expect([...issues.values()]).toMatchObject([
    {
      summary: "[Critical] fraud: amount drift and 1 more",
      labels: ["risk", "driftwarden", expect.any(String)],
      priority: { name: "High" },
      comments: [expect.stringContaining("Partly resolved")],
      status: "To Do",
    },
  ]);
  expect(textOf(issues.get("ML-1").description)).toContain(STORY.cause);
  await send(notification("alert.resolved", [resolved(age)]));
  expect([...issues.values()]).toMatchObject([{ status: "Done", comments: { length: 2 } }]);
});

test("a deleted issue is replaced once, and one that was closed by hand is no failure", async () => {
  const { issues, send } = await setUp();
  await send(notification("alert.firing", [amount]));
  issues.delete("ML-1");
  for (const _ of [1, 2]) await send(notification("alert.reminder", [amount]));
  issues.get("ML-2").status = "Done";
  await send(notification("alert.resolved", [resolved(amount)]));
  expect([...issues.values()]).toMatchObject([{ key: "ML-2", comments: { length: 2 } }]);
});

test("an expired token is a failure, and is not taken for a deleted issue", async () => {
  const { jira, send } = await setUp();
  await send(notification("alert.firing", [amount]));
  jira.tokenHasExpired = true;
  await expect(send(notification("alert.resolved", [resolved(amount)]))).rejects.toThrow("refused the login");
});

test("a test closes its issue, or names the setting that is wrong", async () => {
  const { issues, send } = await setUp();
  await send(notification("test"));
  expect([...issues.values()]).toMatchObject([{ status: "Done" }]);
  for (const [more, reason] of [
    [{ resolve_transition: "Finished" }, "no transition named Finished"],
    [{ project: "OPS" }, "400 (check the project"],
    [{ token: "wrong" }, "401 (check the username and token)"],
  ])
    await expect((await setUp(more)).send(notification("test"))).rejects.toThrow(reason);
});

test("users' text stays text, within the limits", async () => {
  const { issues, send } = await setUp();
  for (const [index, text] of AWKWARD.entries()) {
    for (const _ of [1, 2]) await send({ ...filledWith(text), thread: `"${index}` });
  }
  expect([...issues.values()].map(({ comments }) => comments.length)).toEqual(AWKWARD.map(() => 1));
});
