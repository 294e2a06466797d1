# Scrapes a daemon on this host. For a daemon with a token, add `authorization: { credentials_file: FILE }` to the job.
global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: braidnet
    static_configs:
      - targets: ["127.0.0.1:9780"]
