apiVersion: 1
providers:
  - name: driftwarden
    folder: Driftwarden
    type: file
    options:
      path: /etc/grafana/dashboards
