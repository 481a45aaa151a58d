<!-- Whoever can edit a Grafana panel can run SQL as this user, so it may only read Driftwarden's tables. -->
<clickhouse>
  <profiles>
    <grafana>
      <!-- Unlike 1, this lets the plugin set its time limit. -->
      <readonly>2</readonly>
    </grafana>
  </profiles>
  <users>
    <grafana>
      <password from_env="GRAFANA_CLICKHOUSE_PASSWORD"/>
      <networks><ip>::/0</ip></networks>
      <profile>grafana</profile>
      <grants><query>GRANT SELECT ON driftwarden.*</query></grants>
    </grafana>
  </users>
</clickhouse>
