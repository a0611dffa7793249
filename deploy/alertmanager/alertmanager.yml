route:
  receiver: operators
  # One notification for each instrument. The pipeline's alerts name none, so they share one.
  group_by: [instrument]
  group_wait: 1m
  group_interval: 15m
  repeat_interval: 24h

receivers:
  # Nobody is told until you add a channel here, such as:
  #   webhook_configs:
  #     - url: https://chat.example.org/hooks/aureole
  #       send_resolved: true
  - name: operators

inhibit_rules:
  # While data cannot arrive, every instrument looks silent.
  - source_matchers: ['scope="pipeline"', 'severity="critical"']
    target_matchers: ['alertname="AureoleSilent"']

  # A named fault explains the rejections, and makes the warning of its approach needless.
  - source_matchers: ['alertname=~"Aureole(Robot|Quadrant|GainMismatch|FieldOfView)"']
    target_matchers: ['alertname="AureoleRejections"']
    equal: [instrument]
  - source_matchers: ['alertname=~"Aureole(Robot|Quadrant)"']
    target_matchers: ['alertname="AureoleCreep"', 'quantity=~".+_(error|branch_gap)_deg"']
    equal: [instrument]
  - source_matchers: ['alertname="AureoleGainMismatch"']
    target_matchers: ['alertname="AureoleCreep"', 'quantity="gain_ratio"']
    equal: [instrument]
