apiVersion: 1
datasources:
  - name: Prometheus
    uid: driftwarden-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      timeInterval: 5s
  - name: ClickHouse
    uid: driftwarden-clickhouse
    type: grafana-clickhouse-datasource
    jsonData:
      host: clickhouse
      port: 9000
      protocol: native
      username: grafana
      defaultDatabase: driftwarden
    secureJsonData:
      password: $GRAFANA_CLICKHOUSE_PASSWORD
