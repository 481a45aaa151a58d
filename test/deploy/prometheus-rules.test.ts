import { readFileSync } from "node:fs";
import { beforeEach, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { writeScratch } from "../support/files.js";
import { needPrometheus, promtool, RULES } from "../support/prometheus.js";

beforeEach(needPrometheus);

const UP = 'up{job="driftwarden", instance="a"}';
const always = (value) => `${value}x800`;
const rising = (step) => `0+${step}x800`;

/** A sample a minute. */
const HEALTHY = {
  [UP]: always(1),
  'driftwarden_store_up{instance="a"}': always(1),
  'driftwarden_model_metrics_up{instance="a"}': always(1),
  'driftwarden_model_info{model="m"}': always(1),
  // Hourly, so most of the time its last evaluation is long past.
  'driftwarden_model_next_evaluation_timestamp_seconds{model="m"}': "3600x59 7200+60x740",
  'driftwarden_model_evaluation_failed{model="m"}': "0x10 1 0x790",
  'driftwarden_evaluations_total{model="m", outcome="error"}': always(1),
  'driftwarden_http_requests_total{route="/v1/predictions", status="200"}': rising(1000),
  'driftwarden_http_requests_total{route="/v1/predictions", status="400"}': rising(500),
  'driftwarden_events_total{kind="label", outcome="accepted"}': rising(1000),
  'driftwarden_events_total{kind="label", outcome="dead_lettered"}': rising(1),
  'driftwarden_deliveries_pending{channel="ops"}': "0x25 3 0x770",
  'driftwarden_kafka_lag_records{instance="a", topic="t", partition="0"}': always(6000),
  'driftwarden_kafka_lag_records{instance="b", topic="t", partition="0"}': always(6000),
  driftwarden_responder_paused: "1x60 0x740",
};

/** Each rule, what must fire it and no other, and the minute at which to look. */
const FAULTS = [
  ["Down", { [UP]: always(0) }],
  ["ProcessDown", { 'up{job="driftwarden", instance="b"}': always(0) }],
  [
    "StoreDown",
    {
      'driftwarden_store_up{instance="a"}': always(0),
      'driftwarden_model_metrics_up{instance="a"}': always(0),
    },
  ],
  ["ModelMetricsMissing", { 'driftwarden_model_metrics_up{instance="a"}': always(0) }],
  ["EvaluationOverdue", { 'driftwarden_model_next_evaluation_timestamp_seconds{model="m"}': always(60) }],
  ["EvaluationFailing", { 'driftwarden_model_evaluation_failed{model="m"}': always(1) }],
  ["EvaluationFailing", { 'driftwarden_model_evaluation_failed{model="m"}': "_" }],
  ["EvaluationOverrunning", { 'driftwarden_evaluations_total{model="m", outcome="overrun"}': rising(1) }],
  ["RequestsFailing", { 'driftwarden_http_requests_total{route="/v1/labels", status="503"}': rising(200) }],
  ["EventsRejected", { 'driftwarden_events_total{kind="label", outcome="dead_lettered"}': rising(50) }],
  ["DeliveryFailed", { 'driftwarden_delivery_attempts_total{channel="ops", outcome="failed"}': "0x25 1x30" }],
  ["DeliveriesStuck", { 'driftwarden_deliveries_pending{channel="ops"}': always(3) }],
  ["KafkaUnreachable", { 'driftwarden_kafka_joined{group="g"}': always(0) }],
  ["KafkaLagging", { 'driftwarden_kafka_lag_records{instance="a", topic="t", partition="1"}': always(6000) }],
  ["ResponderPaused", { driftwarden_responder_paused: always(1) }, 730],
];

function scenario([rule, fault, minute = 30]) {
  const exp_samples = rule ? [{ labels: `{alertname="Driftwarden${rule}"}`, value: 1 }] : [];
  return {
    name: rule ?? "healthy",
    interval: "1m",
    input_series: Object.entries({ ...HEALTHY, ...fault }).map(([series, values]) => ({ series, values })),
    promql_expr_test: [
      { expr: 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: `${minute}m`, exp_samples },
    ],
  };
}

test("promtool passes the rules", () => {
  expect(promtool(["check", "rules", "--lint-fatal", RULES])).toMatchObject({ status: 0 });
});

test("a healthy monitor fires no rule, and each fault fires its own", () => {
  const names = parse(readFileSync(RULES, "utf8")).groups[0].rules.map(({ alert }) => alert);
  expect([...new Set(FAULTS.map(([rule]) => `Driftwarden${rule}`))]).toEqual(names);
  const tests = [[null, {}, 30], [null, {}, 730], ...FAULTS].map(scenario);
  const file = writeScratch("tests.yml", stringify({ rule_files: [RULES], tests }));
  expect(promtool(["test", "rules", file])).toEqual({
    status: 0,
    output: expect.stringContaining("SUCCESS"),
  });
});
