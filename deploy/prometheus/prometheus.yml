global:
  scrape_interval: 30s
  scrape_timeout: 25s
  evaluation_interval: 30s

rule_files: [rules.yml]

# The two addresses are those of compose.yaml. stack.sh swaps them for loopback.
alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: aureole
    static_configs:
      - targets: ["serve:8080"]
