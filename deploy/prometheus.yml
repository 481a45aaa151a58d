global:
  scrape_interval: 5s
rule_files: [prometheus-rules.yml]
scrape_configs:
  - job_name: driftwarden
    static_configs:
      - targets: [driftwarden:8484]
