import snappy from "snappyjs";
import { expect, test } from "vitest";
import { kafkaSchema } from "../../src/config/kafka.js";
import { DECODERS } from "../../src/ingest/kafka/codecs.js";
import { Lease } from "../../src/ingest/kafka/lease.js";
import { scratchFolder, writeScratch } from "../support/files.js";
import { startService } from "../support/service.js";

const brokers = ["127.0.0.1:9092"];

test("every key but brokers has a default", () => {
  expect(kafkaSchema.parse({ brokers })).toEqual({
    brokers,
    topics: { predictions: "predictions", labels: "labels" },
    group: "driftwarden",
    session_timeout: 30_000,
    tls: false,
  });
});

test.each([
  [{ brokers: ["localhost"] }, "host and port"],
  [{ topics: { labels: "predictions" } }, "two different topics"],
  [{ session_timeout: "0s" }, "between 2s and 1h"],
  [{ tls: { cert: "client.pem" } }, "both cert and key"],
])("%j is refused", (settings, message) => {
  expect(() => kafkaSchema.parse({ brokers, ...settings })).toThrow(message);
});

test("certificates are found beside the config file, and an unusable one stops start-up", async () => {
  const folder = scratchFolder();
  const path = writeScratch("ca.pem", "not a certificate", folder);
  await expect(startService({ kafka: { brokers, tls: { ca: "ca.pem" } } }, { folder })).rejects.toThrow(
    `2: kafka.tls cannot be used: ${path} holds no PEM certificate`,
  );
});

test("snappy is also read as one bare block", async () => {
  const bytes = Buffer.from("driftwarden ".repeat(100));
  expect(await DECODERS.Snappy(snappy.compress(bytes))).toEqual(bytes);
});

test("a lease needs a heartbeat, and ends before the broker could give it to another", () => {
  const lease = new Lease(30);
  lease.grant([4], 100);
  expect(lease.held(100)).toBeUndefined();
  lease.renew(103);
  expect(lease.held(129)).toEqual(new Set([4]));
  expect(lease.held(130)).toBeUndefined();
  // The process froze between sending a heartbeat and reading its answer.
  lease.renew(200);
  expect(lease.held(200)).toBeUndefined();
  lease.renew(203);
  expect(lease.held(203)).toEqual(new Set([4]));
  lease.revoke();
  lease.renew(204);
  expect(lease.held(204)).toBeUndefined();
});
