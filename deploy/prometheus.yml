global:
  scrape_interval: 5s
scrape_configs:
  - job_name: driftwarden
    static_configs:
      - targets: [driftwarden:8484]
