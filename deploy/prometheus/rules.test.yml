# promtool test rules rules.test.yml, for the default settings. Time starts at 0, so a past moment is negative.
# Each check lists all that fires, and so also shows that every other alert stays quiet.
# The cases of each single fault follow from the list of faults, in tests/dashboards/alerts/fault_cases.py.
rule_files: [rules.yml]
evaluation_interval: 150s  # Prometheus 3 forgets a sample that is exactly five minutes old

tests:
  - name: a fault fires after the wait, and resolves
    interval: 5m
    input_series:
      - &up {series: aureole_database_up, values: 1x300}
      - &info {series: 'aureole_instrument_info{instrument="A", site="S", simulated="false"}', values: 1x300}
      - &in_service {series: 'aureole_silence_limit_seconds{instrument="A", site="S"}', values: 259200x300}
      - &live {series: &last 'aureole_last_measurement_timestamp_seconds{instrument="A", site="S"}', values: 0+300x300}
      - {series: &robot 'aureole_fault_state{instrument="A", site="S", fault="robot"}', values: 0x11 1x11 0x60}
    promql_expr_test:
      - &quiet {eval_time: 30m, expr: 'count by (alertname, instrument) (ALERTS{alertstate="firing"})', exp_samples: []}
      - {<<: *quiet, eval_time: 1h10m}
      - &robot_fires {<<: *quiet, eval_time: 1h15m, exp_samples: [{labels: '{alertname="AureoleRobot", instrument="A"}', value: 1}]}
      - {<<: *quiet, eval_time: 2h}

  - name: an archive that ends with open faults pages nobody
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - {series: *last, values: -3e7x24}
      - {series: *robot, values: 1x24}
      - {series: &silent 'aureole_fault_state{instrument="A", site="S", fault="silent"}', values: 1x24}
      - {series: &time_left 'aureole_quantity_time_to_limit_seconds{instrument="A", site="S", quantity="gain_ratio"}', values: 86400x24}
      - &other_info {series: 'aureole_instrument_info{instrument="B", site="T", simulated="false"}', values: 1x300}
      - &other_in_service {series: 'aureole_silence_limit_seconds{instrument="B", site="T"}', values: 259200x300}
      - {series: &other_last 'aureole_last_measurement_timestamp_seconds{instrument="B", site="T"}', values: -3e7x24}
    promql_expr_test:
      - {<<: *quiet, eval_time: 2h}

  - name: a replay that passes through last week is neither silence nor a lack of input
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - *other_info
      - *other_in_service
      - {series: *last, values: -1000000+20000x40}
      - {series: *other_last, values: -1000000+20000x40}
    promql_expr_test:
      - {<<: *quiet, eval_time: 1h30m}
      - {<<: *quiet, eval_time: 3h}

  - name: a lone instrument falls silent, and comes back
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - {series: *last, values: -255600x35 10800x12}
      - {series: *silent, values: 0x11 1x23 0x12}
    promql_expr_test:
      - *quiet
      - &silent_fires {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureoleSilent", instrument="A"}', value: 1}]}
      - {<<: *quiet, eval_time: 3h}

  - name: alerts stay on past the ages at which they could no longer start, 7 days for B and 10 for A
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - *other_info
      - {<<: *other_in_service, values: 1814400x48}
      - {series: *last, values: -860400x48}
      - {series: *silent, values: 1x48}
      - {series: *other_last, values: -601200x48}
      - {series: 'aureole_fault_state{instrument="B", site="T", fault="robot"}', values: 1x48}
    promql_expr_test:
      - <<: *quiet
        eval_time: 4h
        exp_samples:
          - {labels: '{alertname="AureoleSilent", instrument="A"}', value: 1}
          - {labels: '{alertname="AureoleRobot", instrument="B"}', value: 1}
          - {labels: '{alertname="AureoleNoInput"}', value: 1}

  - name: removal from service ends the alert on silence
    interval: 5m
    input_series:
      - *up
      - *info
      - {series: 'aureole_silence_limit_seconds{instrument="A", site="S"}', values: 259200x23 stale}
      - {series: *last, values: -200000x48}
      - {series: *silent, values: 0x11 1x36}
    promql_expr_test:
      - *quiet
      - {<<: *silent_fires, eval_time: 1h30m}
      - {<<: *quiet, eval_time: 2h}

  - name: a fault stays on while the metrics are missing, and resolves if it is gone when they return
    interval: 5m
    input_series:
      - {series: aureole_database_up, values: 1x11 stale _x23 1x12}
      - {<<: *info, values: 1x11 stale _x23 1x12}
      - {<<: *in_service, values: 259200x11 stale _x23 259200x12}
      - {series: *last, values: 0x11 stale _x23 0x12}
      - {series: *robot, values: 1x11 stale _x23 0x12}
    promql_expr_test:
      - {<<: *robot_fires, eval_time: 1h5m}
      - <<: *quiet
        eval_time: 2h55m
        exp_samples:
          - {labels: '{alertname="AureoleRobot", instrument="A"}', value: 1}
          - {labels: '{alertname="AureoleMetricsMissing"}', value: 1}
      - {<<: *quiet, eval_time: 3h5m}

  - name: a creep pages within two weeks of its limit, and names are only text
    interval: 5m
    input_series:
      - *up
      - {series: 'aureole_instrument_info{instrument="{{ 1 }} & b", site="<b>\"x\"\n=1+1", simulated="true"}', values: 1x24}
      - {series: 'aureole_silence_limit_seconds{instrument="{{ 1 }} & b", site="<b>\"x\"\n=1+1"}', values: 259200x24}
      - {series: 'aureole_last_measurement_timestamp_seconds{instrument="{{ 1 }} & b", site="<b>\"x\"\n=1+1"}', values: 0x24}
      - series: 'aureole_quantity_time_to_limit_seconds{instrument="{{ 1 }} & b", site="<b>\"x\"\n=1+1", quantity="gain_ratio"}'
        values: 1296000x11 864000x12
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureoleCreep", instrument="{{ 1 }} & b"}', value: 1}]}
    alert_rule_test:
      - eval_time: 2h
        alertname: AureoleCreep
        exp_alerts:
          - exp_labels:
              {instrument: "{{ 1 }} & b", site: "<b>\"x\"\n=1+1", simulated: "true", quantity: gain_ratio, scope: instrument, severity: warning}
            exp_annotations:
              summary: "{{ 1 }} & b at <b>\"x\"\n=1+1: gain_ratio creeps toward its limit, 10d 0h 0m 0s away"
              description: A quantity has a significant trend that takes it to its limit within 14 days.
              remedy: >-
                At the next visit, clean the quadrant detector's window and the collimator, and tighten the mount.
                If the trend goes on, plan the remedy for the fault ahead before the limit is reached.
              runbook_url: http://127.0.0.1:8080/runbooks#aureolecreep
              page_url: http://127.0.0.1:8080/instrument?instrument=%7B%7B+1+%7D%7D+%26+b

  - name: rejections page only where weather does not explain them, by the instrument's own limit
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - *live
      - {series: 'aureole_quantity_level{instrument="A", site="S", quantity="rejection_rate"}', values: 1x24}
      - {series: 'aureole_quantity_level{instrument="A", site="S", quantity="unexplained_rejection_rate"}', values: 0.5x11 0.7x12}
      - {series: 'aureole_quantity_limit{instrument="A", site="S", quantity="unexplained_rejection_rate", bound="high"}', values: 0.6x24}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureoleRejections", instrument="A"}', value: 1}]}

  - name: an instrument is due for the laboratory until it has new constants
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - *live
      - {series: 'aureole_laboratory_due{instrument="A", site="S"}', values: 0x11 1x11 0x12}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 1h30m, exp_samples: [{labels: '{alertname="AureoleCalibration", instrument="A"}', value: 1}]}
      - {<<: *quiet, eval_time: 2h30m}

  - name: a warning rests while a fault explains its quantity, or the instrument is muted
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - *live
      - {series: *time_left, values: 86400x48}
      - {series: 'aureole_quantity_explained{instrument="A", site="S", quantity="gain_ratio"}', values: 1x11 stale}
      - {series: 'aureole_quantity_explained{instrument="A", site="S", quantity="total_error_deg"}', values: 1x48}
      - {series: &muted 'aureole_muted_until_timestamp_seconds{instrument="A", site="S"}', values: _x24 1e6x24}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 1h30m, exp_samples: [{labels: '{alertname="AureoleCreep", instrument="A"}', value: 1}]}
      - {<<: *quiet, eval_time: 2h30m}

  - name: the rules read no clock of their own, so an age alone is no silence
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - {series: *last, values: -300000x24}
    promql_expr_test:
      - {<<: *quiet, eval_time: 2h}

  - name: a whole network without input is told before any of it counts as silent
    interval: 5m
    input_series:
      - *up
      - *info
      - *in_service
      - *other_info
      - *other_in_service
      - {series: *last, values: -126000x35 10800x12}
      - {series: *other_last, values: -200000x48}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureoleNoInput"}', value: 1}]}
      - {<<: *quiet, eval_time: 3h}

  - name: a pipeline is stalled when work waits, not when it is idle or busy
    interval: 1m
    input_series:
      - *up
      - {series: &lag 'aureole_lag_messages{topic="aureole.crosses"}', values: 0x59 50x59 50x59 0x120}
      - {series: aureole_messages_total, values: 0x59 0+10x59 600x180}
      - {series: aureole_pending_diagnoses, values: 0x179 90-1x59 7x60}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 1h50m}
      - &stalled {<<: *quiet, eval_time: 2h50m, exp_samples: [{labels: '{alertname="AureolePipelineStalled"}', value: 1}]}
      - {<<: *quiet, eval_time: 3h50m}
      - {<<: *stalled, eval_time: 4h50m}

  - name: a large lag pages only while it is not falling
    interval: 1m
    input_series:
      - *up
      - {series: *lag, values: 90000-1000x59 30000+1000x60}
      - {series: aureole_messages_total, values: 0+5000x120}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureolePipelineBehind"}', value: 1}]}

  - name: the broker, then the database, is away; a short restart pages nobody
    interval: 5m
    input_series:
      - {series: aureole_broker_up, values: 1x4 0x1 1x4 0x11 1x24}
      - {series: aureole_database_up, values: 1x4 0x1 1x16 0x24}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 1h30m, exp_samples: [{labels: '{alertname="AureoleBrokerUnreachable"}', value: 1}]}
      - {<<: *quiet, eval_time: 2h30m, exp_samples: [{labels: '{alertname="AureoleDatabaseUnreachable"}', value: 1}]}

  - name: a stray dead letter pages nobody, and a stream of them does
    interval: 5m
    input_series:
      - *up
      - {series: aureole_messages_total, values: 0+100x24}
      - {series: aureole_dead_letters_total, values: 0 1x10 1+20x12}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureoleDeadLetters"}', value: 1}]}

  - name: notices that wait for long
    interval: 5m
    input_series:
      - *up
      - {series: aureole_waiting_notices, values: 0 2 0x9 3x12}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureoleNoticesWaiting"}', value: 1}]}

  - name: instruments past the bound
    interval: 5m
    input_series:
      - *up
      - {series: aureole_omitted_instruments, values: 0x11 3x12}
    promql_expr_test:
      - *quiet
      - {<<: *quiet, eval_time: 2h, exp_samples: [{labels: '{alertname="AureoleInstrumentsOmitted"}', value: 1}]}
