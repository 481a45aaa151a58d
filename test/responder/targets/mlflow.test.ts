import { beforeAll, beforeEach, expect, test } from "vitest";
import { MLFLOW_START_TIMEOUT, startMlflow, whyNoMlflow } from "../../support/mlflow.js";
import { startReceiver } from "../../support/receiver.js";
import { actionOf, json, send, targetOf } from "./support.js";

let mlflow = null;
beforeAll(async () => {
  if (!whyNoMlflow) mlflow = await startMlflow();
}, MLFLOW_START_TIMEOUT);
beforeEach(({ skip }) => skip(Boolean(whyNoMlflow), whyNoMlflow));

async function registered(name, aliases, url = mlflow.url) {
  await mlflow.register(name, 3, aliases);
  const target = targetOf({ mlflow: { url, name } });
  return {
    target,
    async move(...intent) {
      await send(target, actionOf(...intent));
      return mlflow.aliases(name);
    },
  };
}

test("each move ends the same way, whichever write its first attempt was cut off after", async () => {
  let writesLeft = Infinity;
  const cable = await startReceiver(async ({ method, path, raw }, response) => {
    const headers = { "content-type": "application/json" };
    const answer = await fetch(mlflow.url + path, { method, headers, body: raw || undefined });
    const text = await answer.text();
    if (method !== "GET" && --writesLeft === 0) response.destroy();
    else response.writeHead(answer.status, headers).end(text);
  });
  const story = [
    [["promote", "2", "3"], { champion: "3", "previous-champion": "2" }],
    [["fallback", "3", "1"], { champion: "1", "previous-champion": "2" }],
    [["restore", "1", "3"], { champion: "3", "previous-champion": "2" }],
    [["fallback", "3", "1"], { champion: "1", "previous-champion": "2" }],
    [["rollback", "3", "2"], { champion: "2", "rolled-back": "3" }],
  ];
  // The longest move makes seven writes; in the last round each is whole, and then repeated.
  for (let cut = 1; cut <= 8; cut++) {
    const { move } = await registered(`cut ${cut}`, { champion: "2", challenger: "3" }, cable.url);
    for (const [intent, aliases] of story) {
      writesLeft = cut;
      await move(...intent).catch((error) => expect(error.message).toContain("cannot connect"));
      writesLeft = Infinity;
      expect(await move(...intent), `${intent} cut after ${cut}`).toEqual(aliases);
    }
  }
  expect((await mlflow.tags("cut 1", "3"))["driftwarden.rollback_reason"]).toBe(
    "Roll back from version 3 to version 2: Errors rose. (action rollback-3-2, by on-call)",
  );
}, 120_000);

test("an alias that someone else has moved is left alone", async () => {
  const { move } = await registered("contested", { champion: "3" });
  for (const type of ["fallback", "restore", "rollback", "promote"]) {
    await expect(move(type, "2", "1")).rejects.toMatchObject({
      message: expect.stringContaining("someone else has moved the alias champion to version 3"),
      advice: { permanent: true },
    });
  }
  expect(await mlflow.aliases("contested")).toEqual({ champion: "3" });
  expect(await mlflow.tags("contested", "1")).toEqual({});
});

test("a fallback outlasts a promotion, and finds its way back without a known champion", async () => {
  const { move } = await registered("outlasting", { champion: "2" });
  expect(await move("fallback", "2", null)).toEqual({ champion: "2" });
  expect(await move("fallback", null, "1")).toEqual({ champion: "1" });
  expect(await move("restore", "1", null)).toEqual({ champion: "2" });
  await move("fallback", "2", "1");
  expect(await move("promote", "2", "3")).toEqual({ champion: "1", "previous-champion": "2" });
  expect(await move("restore", "1", "3")).toEqual({ champion: "3", "previous-champion": "2" });
});

test("a fallback outlasts the rollback of a canary", async () => {
  const { target, move } = await registered("both", { champion: "2", challenger: "3" });
  await move("fallback", "2", "1");
  await send(target, actionOf("rollback", "3", "2"), {}, { fallback: { version: "1" } });
  expect(await mlflow.aliases("both")).toEqual({ champion: "1", "rolled-back": "3" });
  expect(await move("restore", "1", "2")).toEqual({ champion: "2", "rolled-back": "3" });
});

test("challenger follows the canary, but not over a later choice", async () => {
  const { target, move } = await registered("canary", { champion: "1" });
  const show = async (version) => {
    await target.showCanary(version && { version, weight: 0.1 }, new AbortController().signal);
    return (await mlflow.aliases("canary")).challenger;
  };
  expect([await show("2"), await show(null), await show("2")]).toEqual(["2", undefined, "2"]);
  expect(await move("rollback", "2", "1")).toEqual({ champion: "1", "rolled-back": "2" });
  await mlflow.setAlias("canary", "challenger", "3");
  expect([await show("2"), await show(null)]).toEqual(["3", "3"]);
});

test("an unknown model or version is named, and nothing moves", async () => {
  const { move } = await registered("small", { champion: "1" });
  for (const version of ["9", "v2"])
    await expect(move("promote", "1", version)).rejects.toThrow(`no version "${version}" of model "small"`);
  expect(await mlflow.aliases("small")).toEqual({ champion: "1" });
  await expect(
    send(targetOf({ mlflow: { url: mlflow.url } }), actionOf("promote", "1", "2")),
  ).rejects.toThrow('no model "fraud"');
});

test("Unity Catalog is called on its own routes, with tags that it allows", async () => {
  // Its messages are those of MLflow's registry, so the real one stands behind its rules.
  const unity = await startReceiver(async ({ method, path, raw, body }, response) => {
    if (!path.startsWith("/api/2.0/mlflow/unity-catalog/")) return json(response, 404, {});
    if (/[.,\-=/:]/.test(body.key ?? "") || body.value?.length > 256) return json(response, 400, {});
    const request = { method, headers: { "content-type": "application/json" }, body: raw || undefined };
    const answer = await fetch(mlflow.url + path.replace("/unity-catalog", ""), request);
    json(response, answer.status, await answer.json());
  });
  const name = "prod.risk.fraud";
  await mlflow.register(name, 3, { champion: "2" });
  const target = targetOf({ mlflow: { url: unity.url, name, unity_catalog: true } });
  const move = async (...intent) => {
    await send(target, actionOf(...intent));
    return mlflow.aliases(name);
  };
  const long = { reason: "Errors rose. ".repeat(50) };
  expect(await move("promote", "2", "3", long)).toEqual({ champion: "3", previous_champion: "2" });
  expect(await move("fallback", null, "1")).toEqual({ champion: "1", previous_champion: "2" });
  expect(await move("restore", "1", null)).toEqual({ champion: "3", previous_champion: "2" });
  expect(await move("rollback", "3", "2")).toEqual({ champion: "2", rolled_back: "3" });
  expect(() => targetOf({ mlflow: { url: unity.url, unity_catalog: true } })).toThrow("catalog.schema.model");
});
