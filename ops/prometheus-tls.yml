# Scrapes silos that have a token and a certificate, with the files that make-secrets writes into the folder 'secrets' beside this one.
# List every silo here, by a name or address that its certificate has. These are the silos of compose.yaml.
global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: overlay
    scheme: https
    authorization:
      credentials_file: secrets/token
    tls_config:
      ca_file: secrets/tls/ca.crt
    static_configs:
      - targets: ["silo-1:8080", "silo-2:8080", "silo-3:8080"]
