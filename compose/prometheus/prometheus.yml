# A start for Prometheus's own settings. docs/deployment.md says how to make the files named here.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: talaia-node
    scheme: https
    authorization: {credentials_file: node.token}
    tls_config: {ca_file: node.crt}
    static_configs:
      - targets: ["localhost:7421"]

  # Each replica by itself, and not through the balancer.
  - job_name: talaia-catalogue
    scheme: https
    authorization: {credentials_file: catalogue.token}
    tls_config: {ca_file: catalogue.crt}
    static_configs:
      - targets: ["localhost:7411", "localhost:7412"]
