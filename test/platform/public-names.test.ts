import { readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { publicNames } from "../../scripts/public-names.mjs";

const RELEASES = resolve(import.meta.dirname, "../fixtures/public-names");

test("every flag, key, route, metric and export of each release is still offered", async () => {
  const today = new Set(await publicNames(resolve(import.meta.dirname, "../..")));
  const released = readdirSync(RELEASES).flatMap((file) =>
    readFileSync(resolve(RELEASES, file), "utf8").trimEnd().split("\n"),
  );
  expect(released.length).toBeGreaterThan(0);
  expect(released.filter((name) => !today.has(name))).toEqual([]);
});
