// Simulated models for the browser tests. `event` is given how many hours ago the event's hour began.

export const HOSTILE = "<img src=x onerror=alert(1)>";

const COLUMNS = { prediction: "prediction", score: "score", latency: "latency_ms", label: "label" };

function scored(random, features, logit, slowness = 0) {
  const score = Number((1 / (1 + Math.exp(-logit))).toFixed(4));
  const latency_ms = Number(Math.exp(random.normal(3.2 + slowness, 0.3)).toFixed(1));
  return {
    features,
    score,
    latency_ms,
    prediction: Number(score >= 0.5),
    label: Number(random.next() < score),
  };
}

/** Its feed broke two hours ago, and a fallback awaits approval. */
const fraud = {
  rows: 600,
  settings: {
    team: "payments",
    columns: { ...COLUMNS, protected: ["sex"], segments: ["country"] },
    responder: { mode: "suggest", fallback_version: "6" },
  },
  event(random, ago) {
    const features = {
      amount: Math.round(100 * Math.exp(random.normal(3.7, 0.8))) / 100,
      account_age_days: Math.round(-400 * Math.log(1 - random.next())),
      items: 1 + Math.floor(-1.5 * Math.log(1 - random.next())),
      country: random.pick(["DE", "DE", "DE", "FR", "FR", "NL", "US"]),
      sex: random.pick(["F", "M"]),
      [HOSTILE]: random.pick(["plain", "plain", HOSTILE]),
    };
    const logit = 1.6 * Math.log(features.amount) - features.account_age_days / 300 - 5;
    if (ago <= 2 && random.next() < 0.4) features.account_age_days = null;
    if (ago <= 2) features[HOSTILE] = random.pick(["plain", HOSTILE, HOSTILE, HOSTILE]);
    return { version: "7", ...scored(random, features, logit) };
  },
};

/** Its customers are slowly changing, and a slower version went out twelve hours ago. */
const churn = {
  rows: 400,
  settings: { team: "growth", columns: COLUMNS },
  event(random, ago) {
    const shift = Math.max(0, 8 - ago) / 16;
    const features = {
      tenure_months: Math.round(random.normal(30 - 9 * shift, 9)),
      monthly_spend: Number(random.normal(60, 15).toFixed(2)),
      plan: random.pick(["basic", "basic", "plus", "pro"]),
    };
    const released = ago <= 12;
    const event = scored(random, features, (28 - features.tenure_months) / 5, released ? 0.1 : 0);
    return { version: released ? "13" : "12", ...event, error: random.next() < 0.002 ? "timeout" : null };
  },
};

/** Healthy, with a name that must be escaped in a URL. */
const ranker = {
  rows: 300,
  settings: {},
  event: (random) => ({
    features: { position: Math.floor(random.next() * 10), clicks: random.normal(0, 1) },
  }),
};

export const WORLDS = new Map([
  ["fraud", fraud],
  ["churn", churn],
  ["search/ranker #2", ranker],
]);
