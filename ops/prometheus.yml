# Scrapes a silo that was started with 'overlay silo'. List every silo's HTTP address here. With a token and TLS, use prometheus-tls.yml.
global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: overlay
    static_configs:
      - targets: ["127.0.0.1:8080"]
