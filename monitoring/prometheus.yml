rule_files:
  - alerts.yml

scrape_configs:
  - job_name: cyclewise
    scrape_interval: 30s
    authorization:
      # A viewer's token, from POST /v1/tokens.
      credentials_file: viewer-token
    static_configs:
      - targets: ["127.0.0.1:8000"]
