# The service in docker-compose.yml.
# Without tokens only because its port is published on loopback alone.
server: { host: 0.0.0.0, port: 8484, allow_anonymous: true }
storage:
  url: http://clickhouse:8123
  username: driftwarden
  password: ${CLICKHOUSE_PASSWORD}
kafka:
  brokers: [kafka:19092]
models:
  # The simulated traffic, which brings its own baseline. Seconds stand in for the minutes of real use.
  fraud:
    schedule: "*/2 * * * * *"
    window: 6s
    delay: 2s
    alert: { for: 4s, resolve_after: 6s }
    metrics:
      checkout_seconds: { direction: lower_is_better, threshold: 15 }
    # There is no training pipeline here, so a retrain is refused, with that reason.
    responder:
      mode: auto
      fallback_version: "5"
      probe: { after: 10s, weight: 0.4 }
      daily_cap: 1000
