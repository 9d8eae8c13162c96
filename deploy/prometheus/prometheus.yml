# Merge into your own. The file api-key, beside this one, holds the service's key.
rule_files: [alerts.yml]
scrape_configs:
  - job_name: quietheat # the process, and the site `default`
    authorization: {credentials_file: api-key}
    static_configs:
      - targets: ["127.0.0.1:8000"] # every replica, not their load balancer

  - job_name: quietheat-sites # one entry for each further site that should raise alerts by name
    scrape_interval: 2m
    authorization: {credentials_file: api-key}
    static_configs: []
    # - targets: ["127.0.0.1:8000"]
    #   labels: {site: elm-street-4}
    relabel_configs:
      - {source_labels: [site], target_label: __metrics_path__, replacement: /sites/$1/metrics}
