# The service in docker-compose.yml.
server: {host: 0.0.0.0, port: 8484}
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
    delay: 1s
    alert: {for: 4s, resolve_after: 6s}
