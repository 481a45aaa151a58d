import { expect, test } from "vitest";
import { backtestRows, hourly } from "../support/backtest.js";
import { randomForEachTest } from "../support/random.js";

const random = randomForEachTest(1);

test.for([0, 1, 2])(
  "a feed that breaks after %i windows, with nothing usual yet, is seen to recover",
  async (calm) => {
    const row = (isBroken) => ({ amount: isBroken ? null : random.normal(), age: random.normal() });
    const log = hourly(0, calm + 10, 400, (hour) => row(hour >= calm && hour < calm + 4));
    const reference = Array.from({ length: 2000 }, () => row(false));
    const { actions, series } = await backtestRows(reference, log, { responder: { fallback_version: "1" } });
    expect(actions.map(({ type }) => type)).toEqual(["fallback", "restore"]);
    expect(series("amount", "quality").at(-1).status).toBe("ok");
  },
);
