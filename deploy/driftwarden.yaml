# The service in docker-compose.yml.
# Without tokens only because its port is published on loopback alone.
server: {host: 0.0.0.0, port: 8484, allow_anonymous: true}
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
