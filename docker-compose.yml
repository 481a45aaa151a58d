# The scaled-out deployment on one machine, under simulated traffic. See docs/how-to/deploy.md.
name: driftwarden

x-health: &health
  interval: 5s
  timeout: 10s
  retries: 12
  start_period: 60s

services:
  kafka:
    image: apache/kafka:4.3.1
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_NUM_PARTITIONS: "6"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *health
      interval: 15s
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]

  # Driftwarden never creates the topics that it reads.
  topics:
    image: apache/kafka:4.3.1
    entrypoint: [sh, -ec]
    command:
      - |
        /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --create --if-not-exists --topic predictions
        /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --create --if-not-exists --topic labels
    depends_on:
      kafka: { condition: service_healthy }

  clickhouse:
    image: clickhouse/clickhouse-server:26.3
    restart: unless-stopped
    ports: ["127.0.0.1:8123:8123"]
    environment:
      CLICKHOUSE_USER: driftwarden
      CLICKHOUSE_PASSWORD: &password ${CLICKHOUSE_PASSWORD:-driftwarden}
      GRAFANA_CLICKHOUSE_PASSWORD: &reader-password ${GRAFANA_CLICKHOUSE_PASSWORD:-grafana}
    ulimits:
      nofile: 262144
    volumes:
      - clickhouse:/var/lib/clickhouse
      - ./deploy/clickhouse/grafana-user.xml:/etc/clickhouse-server/users.d/grafana-user.xml:ro
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://clickhouse:8123/ping"]

  driftwarden:
    build: .
    restart: unless-stopped
    ports: ["127.0.0.1:8484:8484"]
    environment:
      CLICKHOUSE_PASSWORD: *password
    volumes: ["./deploy/driftwarden.yaml:/etc/driftwarden/driftwarden.yaml:ro"]
    depends_on:
      topics: { condition: service_completed_successfully }
      clickhouse: { condition: service_healthy }
    # The test itself is the image's.
    healthcheck: *health
    stop_grace_period: 30s

  traffic:
    build: .
    restart: unless-stopped
    command: [demo, --url, "http://driftwarden:8484", --kafka, "kafka:19092"]
    depends_on:
      driftwarden: { condition: service_healthy }
    # It serves nothing, and exits when its traffic is refused.
    healthcheck: { disable: true }

  prometheus:
    image: prom/prometheus:v3.14.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - prometheus:/prometheus
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/prometheus-rules.yml:/etc/prometheus/prometheus-rules.yml:ro
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    image: grafana/grafana:13.2.3
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_PLUGINS_PREINSTALL_SYNC: grafana-clickhouse-datasource@4.20.0
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-admin}
      GRAFANA_CLICKHOUSE_PASSWORD: *reader-password
    volumes:
      - grafana:/var/lib/grafana
      - ./deploy/grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./dashboards:/etc/grafana/dashboards:ro
    depends_on:
      clickhouse: { condition: service_healthy }
      prometheus: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  kafka:
  clickhouse:
  prometheus:
  grafana:
