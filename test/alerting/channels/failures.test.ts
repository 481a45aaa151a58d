import { inspect } from "node:util";
import { afterEach, describe, expect, test, vi } from "vitest";
import { DeliveryError } from "../../../src/alerting/delivery.js";
import { startReceiver } from "../../support/receiver.js";
import { alert, failureOf, notification, open } from "./notifications.js";
import { answerWith, ROUTING_KEY, TOKEN } from "./services.js";

const CONFIGS = {
  slack: (url) => ({ url, token: TOKEN, channel: "#ml" }),
  slack_webhook: (url) => ({ url }),
  pagerduty: (url) => ({ url, routing_key: ROUTING_KEY }),
  jira: (url) => ({ url, username: "ml@example.com", token: "hunter2", project: "ML" }),
  alertmanager: (url) => ({ urls: [url] }),
  webhook: (url) => ({ url, headers: { authorization: "Bearer hunter2" } }),
};

afterEach(() => vi.useRealTimers());

describe.each(Object.keys(CONFIGS))("%s", (type) => {
  /** One attempt, which must make one request and give away no secret or address. */
  async function attempt(answer, signal = undefined) {
    const receiver = await startReceiver((_request, response) => answer(response));
    const { send } = open({ type, ...CONFIGS[type](`${receiver.url}/hunter2`) });
    const failure = await failureOf(send(notification("alert.firing", [alert("amount")]), signal));
    expect(failure).toBeInstanceOf(DeliveryError);
    expect(inspect(failure)).not.toMatch(/hunter2|127\.0\.0\.1/);
    expect(receiver.requests).toHaveLength(1);
    return { message: failure.message, permanent: false, ...failure.advice };
  }

  test("429 is retried, after the time asked for", async () => {
    const asked = await attempt(answerWith(429, "", { "retry-after": "30" }));
    expect(asked).toMatchObject({ permanent: false, retryAfter: 30_000 });
    expect(await attempt(answerWith(429))).toMatchObject({ permanent: false });
  });

  test.each([
    [500, false],
    [503, false],
    [400, true],
    [410, true],
    [307, true],
  ])("%i is permanent: %s", async (status, permanent) => {
    const failure = await attempt(answerWith(status, "hunter2", { location: "/elsewhere" }));
    expect(failure).toMatchObject({ permanent, message: expect.stringContaining(String(status)) });
  });

  test("a dropped connection is retried", async () => {
    const failure = await attempt((response) => response.destroy());
    expect(failure).toMatchObject({ permanent: false, message: expect.stringContaining("cannot connect") });
  });

  test("silence ends in a timeout", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const failure = await attempt(() => vi.advanceTimersByTime(10_000));
    expect(failure).toMatchObject({
      permanent: false,
      message: expect.stringContaining("no answer in time"),
    });
  });

  test("stopping cuts an attempt short", async () => {
    const stopping = new AbortController();
    const failure = await attempt(() => stopping.abort(), stopping.signal);
    expect(failure).toMatchObject({ permanent: false, message: expect.stringContaining("AbortError") });
  });
});
