global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: taxishare
    # Docker's DNS gives one address for each container of a service, however many there are.
    dns_sd_configs:
      - names: [ingest, matcher, pricing, notifier, accounts]
        type: A
        port: 8080
        refresh_interval: 10s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
