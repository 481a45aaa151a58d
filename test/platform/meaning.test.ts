import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { pythonEnv, whyNoPython } from "../../scripts/python-env.mjs";
import { Random } from "../../src/common/random.js";
import { runCli } from "../support/cli.js";
import { scratchFolder, toCsv, writeScratch } from "../support/files.js";
import { unlessCi } from "../support/needs.js";
import { startService } from "../support/service.js";

const PACKAGES = ["huggingface_hub==2.8.0", "numpy==2.4.6", "onnxruntime==1.32.0", "tokenizers==1.0.0"];
const missing = unlessCi(whyNoPython());
const folder = scratchFolder();

// Each word of one topic is as long as the other's in the same place.
const OPENINGS = [
  "I have a question about",
  "Please help me with",
  "Something is wrong with",
  "Who can check",
];
const TIMES = ["today", "this week", "again", "before Friday", "right now", "since Monday"];
const BANKING = ["loan", "card", "wages", "refund", "credit", "payment", "invoice", "savings", "mortgage"];
const HEALTH = ["knee", "rash", "cough", "asthma", "throat", "allergy", "surgery", "stomach", "migraine"];

function messages(topic, seed) {
  const random = new Random(seed);
  const one = (words) => words[Math.floor(random.next() * words.length)];
  return Array.from({ length: 500 }, () => ({
    message: `${one(OPENINGS)} my ${one(topic)} and my ${one(topic)} ${one(TIMES)}`,
  }));
}

async function python(...args) {
  const env = { ...process.env, PYTHONPATH: resolve(import.meta.dirname, "../../clients/python/src") };
  const run = promisify(execFile)(join(pythonEnv(PACKAGES), "python"), args, {
    cwd: folder,
    env,
    timeout: 300_000,
  });
  return (await run).stdout;
}

describe.skipIf(missing)(`embeddings from the real model ${missing ?? ""}`, () => {
  beforeAll(async () => {
    const files = { reference: messages(BANKING, 1), like: messages(BANKING, 2), other: messages(HEALTH, 2) };
    expect(files.other.map(({ message }) => message.length)).toEqual(
      files.like.map(({ message }) => message.length),
    );
    for (const [name, rows] of Object.entries(files)) {
      writeScratch(`${name}.csv`, toCsv(rows), folder);
      await python("-m", "driftwarden.embed", `${name}.csv`, `${name}.csv`, "--column", "message");
    }
  }, 900_000);

  test.for([
    ["like", "ok", 0],
    ["other", "critical", 1],
  ])("check finds the %s topic %s", async ([name, status, exit]) => {
    const files = ["--reference", "reference.csv", "--current", `${name}.csv`];
    const result = await runCli(["check", ...files, "--ignore", "message", "--json"], { cwd: folder });
    const found = JSON.parse(result.stdout).findings.find(({ detector }) => detector === "embedding");
    expect([result.status, found.subject, found.status]).toEqual([exit, "message_embedding", status]);
  });

  test("a model in a folder gives the same vectors, alone or in a batch, and the client logs them", async () => {
    const service = await startService();
    const script = `
import json, pathlib, sys
from huggingface_hub import hf_hub_download
from driftwarden import Client
from driftwarden.embed import Embedder
local = Embedder(pathlib.Path(hf_hub_download("Xenova/all-MiniLM-L6-v2", "tokenizer.json")).parent)
texts = ["my card was declined", "the bank refused my payment", "my knee hurts", "long " * 5000, " ", float("nan")]
client = Client(sys.argv[1])
for text in texts:
    client.log_prediction(model="desk", features={"n": 1}, embeddings={"message_embedding": local.embed(text)})
client.close()
print(json.dumps([local.embed(texts[0]), *Embedder().embed_all(texts)]))`;
    const [alone, card, bank, knee, long, ...blank] = JSON.parse(await python("-c", script, service.url));
    const cosine = (a, b) => a.reduce((total, value, place) => total + value * b[place], 0);
    expect(cosine(alone, card)).toBeCloseTo(1, 4);
    expect(cosine(card, bank)).toBeGreaterThan(cosine(card, knee) + 0.3);
    expect([long.length, ...blank]).toEqual([384, null, null]);
    const logged = await service.get("/v1/models/desk/export?from=2020-01-01T00:00:00Z&format=csv");
    expect(logged.trim().split("\n").slice(1)).toHaveLength(6);
  });
});
