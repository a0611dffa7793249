# Generated from the settings. After changing them, run `aureole deploy` again.
groups:
- name: aureole
  rules:
  - alert: AureolePipelineStalled
    expr: |-
      (max(aureole_lag_messages) > 0 or (max(aureole_pending_diagnoses) > 0 and max(changes(aureole_pending_diagnoses[5m])) == 0))
      and max(increase(aureole_messages_total[5m])) == 0
    for: 15m
    labels:
      severity: critical
      scope: pipeline
    annotations:
      summary: Work is waiting, and no worker does it
      description: Messages or undiagnosed days have waited for 15 minutes with no progress.
      remedy: Start the workers again. They resume from the last message that they acknowledged. If they cannot write, free
        space for the database or mend its permissions. Check that the workers and `aureole serve` name the same database
        and consumer group.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolepipelinestalled
  - alert: AureolePipelineBehind
    expr: max by (topic) (aureole_lag_messages > 10000 and deriv(aureole_lag_messages[10m]) >= 0)
    for: 15m
    labels:
      severity: critical
      scope: pipeline
    annotations:
      summary: '{{ $value | humanize }} messages wait on {{ $labels.topic }}, and the lag is not falling'
      description: More than 10,000 messages wait on a topic, and the lag is not falling.
      remedy: Let a one-off upload drain. Start more workers, up to the number of partitions. Workers on several hosts need
        PostgreSQL. Add partitions, or give the database a faster disk.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolepipelinebehind
  - alert: AureoleNoInput
    expr: |-
      min(time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds)) > min(max by (instrument, site) (aureole_silence_limit_seconds)) / 2
      and on () ((count(time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < max by (instrument, site) (aureole_silence_limit_seconds) + 7 * 86400) > 1 unless on () changes(aureole_last_measurement_timestamp_seconds[15m]) > 0) or last_over_time(ALERTS{alertname="AureoleNoInput", alertstate="firing"}[1d]))
    for: 15m
    labels:
      severity: critical
      scope: pipeline
    annotations:
      summary: No instrument has reported for {{ $value | humanizeDuration }}
      description: In a network of two or more, the newest measurement is older than half the time that one instrument may
        stay silent.
      remedy: Start the sender again. What it sends twice counts once. Restore the link to the folder or service that it reads.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolenoinput
  - alert: AureoleBrokerUnreachable
    expr: max(aureole_broker_up) == 0
    for: 15m
    labels:
      severity: critical
      scope: pipeline
    annotations:
      summary: Kafka does not answer
      description: '`aureole serve` cannot learn the lag from Kafka.'
      remedy: Correct the brokers' address, the certificates or the password. Start the broker, or free space on its disk.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolebrokerunreachable
  - alert: AureoleDatabaseUnreachable
    expr: max(aureole_database_up) == 0
    for: 15m
    labels:
      severity: critical
      scope: pipeline
    annotations:
      summary: The database cannot be read
      description: '`aureole serve` cannot read the store. Meanwhile, messages wait on their topics.'
      remedy: Start PostgreSQL, free space on its disk, or correct the URL. Restore the last backup, and replay the topics
        from its date.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoledatabaseunreachable
  - alert: AureoleMetricsMissing
    expr: absent(aureole_database_up)
    for: 15m
    labels:
      severity: critical
      scope: pipeline
    annotations:
      summary: Prometheus gets no metrics from Aureole
      description: No scrape of `/metrics` succeeds. Instruments' alerts that were firing stay on, and no new one can start.
      remedy: Start `aureole serve` or `aureole run` again. Correct the target's address, or raise `scrape_timeout` for a
        large network.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolemetricsmissing
  - alert: AureoleDeadLetters
    expr: max(increase(aureole_dead_letters_total[1h])) > 0.01 * max(increase(aureole_messages_total[1h]))
    for: 15m
    labels:
      severity: warning
      scope: pipeline
    annotations:
      summary: About {{ $value | printf "%.0f" }} messages were refused in the last hour
      description: More than 1% of the last hour's messages were refused.
      remedy: Correct the sender, or the clock of an instrument that dates its measurements in the future. Repair the refused
        messages and send them again with `aureole dead-letters`.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoledeadletters
  - alert: AureoleInstrumentsOmitted
    expr: max(aureole_omitted_instruments) > 0
    for: 15m
    labels:
      severity: warning
      scope: pipeline
    annotations:
      summary: '{{ $value }} instruments have no metrics, and so no alerts'
      description: The store holds more than 2,000 instruments.
      remedy: Correct the sender that invents names. Raise `metrics.max_instruments`, and give Prometheus the memory.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoleinstrumentsomitted
  - alert: AureoleNoticesWaiting
    expr: max(aureole_waiting_notices) > 0
    for: 15m
    labels:
      severity: warning
      scope: pipeline
    annotations:
      summary: '{{ $value }} mails or chat messages cannot be sent'
      description: Notices to the register's contacts wait, and no server takes them.
      remedy: Correct the contact's address, the chat's URL, or the `notices` settings. Start the mail server again. What
        waits is then sent in order.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolenoticeswaiting
  - alert: AureoleClock
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="clock"} == 1) unless on (instrument, site) aureole_fault_handled{fault="clock"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="clock"}[1d])) or last_over_time(ALERTS{alertname="AureoleClock", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleClock", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: critical
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: its time or place contradicts the Sun'
      description: Over more than one day, the stated zenith angle is more than 1° from that of the time and place, or the
        Sun is measured at night. Or morning and evening counts show beyond doubt that the clock is at least 60 s off.
      remedy: Set the control box's clock to UTC. If the coordinates are wrong, give the right ones in the register. Correct
        the coordinates in the control box too. If the clock goes wrong again, replace its backup battery.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoleclock
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleStuck
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="stuck"} == 1) unless on (instrument, site) aureole_fault_handled{fault="stuck"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="stuck"}[1d])) or last_over_time(ALERTS{alertname="AureoleStuck", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleStuck", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: critical
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: its values no longer change'
      description: 10 direct-Sun readings in a row, on 2 days or more, hold the same values in every channel, or 6 sky scans
        of one kind and channel do. Counts that are all zero must last for 4 days.
      remedy: Restart the program that downloads or converts the data. Reseat the head's cable at both ends, and reset the
        control box. If the values stay, have the head's electronics repaired.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolestuck
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleLightLoss
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="light_loss"} == 1) unless on (instrument, site) aureole_fault_handled{fault="light_loss"} unless on (instrument, site) (aureole_fault_state{fault=~"clock|stuck"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="light_loss"}[1d])) or last_over_time(ALERTS{alertname="AureoleLightLoss", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleLightLoss", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: all channels have lost light'
      description: On 3 clear days the calibration history shows that all channels have lost or gained 2.5% of their light
        or more.
      remedy: Look through the collimator, clear it of webs and insects, and clean the windows. Check that the constants in
        use are this instrument's latest. If the loss stays, have the instrument recalibrated.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolelightloss
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleChannel
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="channel"} == 1) unless on (instrument, site) aureole_fault_handled{fault="channel"} unless on (instrument, site) (aureole_fault_state{fault=~"clock|stuck"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="channel"}[1d])) or last_over_time(ALERTS{alertname="AureoleChannel", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleChannel", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: one channel is at fault'
      description: On 3 clear days the calibration history shows that one channel has lost or gained 3% of its light or more,
        and the others have not. Or it is dead, missing, frozen, negative or off the spectrum on as many days.
      remedy: Check the channel's constant in the register and, at 1020 nm, its temperature coefficient. Clean the windows,
        and check the head's cable and desiccant. Have the filter replaced and the instrument recalibrated.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolechannel
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleRobot
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="robot"} == 1) unless on (instrument, site) aureole_fault_handled{fault="robot"} unless on (instrument, site) (aureole_fault_state{fault="clock"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="robot"}[1d])) or last_over_time(ALERTS{alertname="AureoleRobot", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleRobot", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the robot has play'
      description: The gap between opposite branches of a cross stays above 0.045°. Where there are no crosses, the sky scans'
        pointing scatters by over 0.15° on most days.
      remedy: Free any snagged cable, then rock the head by hand on both axes and tighten the strap, screws and belts that
        give. If play remains in the drive, replace the robot.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolerobot
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleQuadrant
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="quadrant"} == 1) unless on (instrument, site) aureole_fault_handled{fault="quadrant"} unless on (instrument, site) (aureole_fault_state{fault=~"clock|robot"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="quadrant"}[1d])) or last_over_time(ALERTS{alertname="AureoleQuadrant", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleQuadrant", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the quadrant detector points off the Sun'
      description: The pointing error stays above 0.15°, while opposite branches agree.
      remedy: Clean the window of the four-quadrant Sun detector and check that the collimator sits tight. If the offset remains,
        have the detector realigned.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolequadrant
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleGainMismatch
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="gain_mismatch"} == 1) unless on (instrument, site) aureole_fault_handled{fault="gain_mismatch"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="gain_mismatch"}[1d])) or last_over_time(ALERTS{alertname="AureoleGainMismatch", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleGainMismatch", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the sky and aureole gains disagree'
      description: The two gains' radiances at 6° stay more than 5% apart. In counts, their ratio stays that far from the
        deployment's usual one.
      remedy: Clear the collimator of webs and insects, and clean the windows. If the gains still differ, have the sky channels
        recalibrated.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolegainmismatch
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleSkyCalibration
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="sky_calibration"} == 1) unless on (instrument, site) aureole_fault_handled{fault="sky_calibration"} unless on (instrument, site) (aureole_fault_state{fault="clock"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="sky_calibration"}[1d])) or last_over_time(ALERTS{alertname="AureoleSkyCalibration", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleSkyCalibration", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the sky reads too bright for the optical depth'
      description: On 3 days or more, a channel's retrieved albedo stays so far above 1 that its radiances must be over 5%
        too high. It is checked only where the retrieval is on.
      remedy: Check the sky constants in the register, and the site's `retrieval.surface_albedo`. Check the Sun's constant
        against a Langley day or a neighbour. Have the sky channels recalibrated on an integrating sphere.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoleskycalibration
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleObstruction
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="obstruction"} == 1) unless on (instrument, site) aureole_fault_handled{fault="obstruction"} unless on (instrument, site) (aureole_fault_state{fault="clock"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="obstruction"}[1d])) or last_over_time(ALERTS{alertname="AureoleObstruction", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleObstruction", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: info
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: something blocks part of the sky'
      description: One compass sector was dark on 3 days, in at least 60% of the looks at it.
      remedy: Look along the bearing from the instrument and remove what stands there, or raise the instrument. If it must
        stay, its readings remain masked.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoleobstruction
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleFieldOfView
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="field_of_view"} == 1) unless on (instrument, site) aureole_fault_handled{fault="field_of_view"} unless on (instrument, site) (aureole_fault_state{fault="clock"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="field_of_view"}[1d])) or last_over_time(ALERTS{alertname="AureoleFieldOfView", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleFieldOfView", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the field of view has changed'
      description: The field of view stays more than 5% from its usual value, or outside 1.05 to 1.4°.
      remedy: Look through the collimator for webs, insects or water, clean it and seat it again. If the field stays changed,
        have the optics inspected and the sky channels recalibrated.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolefieldofview
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleSunNotFound
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="sun_not_found"} == 1) unless on (instrument, site) aureole_fault_handled{fault="sun_not_found"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="sun_not_found"}[1d])) or last_over_time(ALERTS{alertname="AureoleSunNotFound", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleSunNotFound", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: critical
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: it does not find the Sun under a clear sky'
      description: Triplets stay under 100 counts in every channel while an almucantar, or another instrument at the site,
        shows a clear sky. That happens, half an hour or more apart, at least 3 times, or every time, on each of 2 of the
        last 7 days with data, or 6 times in one day.
      remedy: Clear the Sun's collimator and the four-quadrant window of webs, insects and dirt. Check the clock and the coordinates
        in the control box, and level and align the robot.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolesunnotfound
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleBattery
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="battery"} == 1) unless on (instrument, site) aureole_fault_handled{fault="battery"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="battery"}[1d])) or last_over_time(ALERTS{alertname="AureoleBattery", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleBattery", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: critical
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the battery is out of range'
      description: The battery reads outside 5 to 6.5 V at least 3 times, or every time, on each of 2 of the last 7 days with
        data, or 10 times in one day.
      remedy: Clean the solar panel, or check the mains charger, and check the cables. If it is charged and still low, replace
        the battery. If it reads too high, replace the charger.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolebattery
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleHeadTemperature
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="head_temperature"} == 1) unless on (instrument, site) aureole_fault_handled{fault="head_temperature"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="head_temperature"}[1d])) or last_over_time(ALERTS{alertname="AureoleHeadTemperature", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleHeadTemperature", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: info
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the head''s temperature cannot be right'
      description: The head reads outside -39 to 60 °C, jumps by over 12 °C, or reads exactly what it has read for 5 hours,
        at least 3 times, or every time, on each of 2 of the last 7 days with data, or 60 times in one day.
      remedy: Reseat the head's cable, and look for a break in it. If that does not help, have the sensor replaced.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoleheadtemperature
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleDarkCurrent
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="dark_current"} == 1) unless on (instrument, site) aureole_fault_handled{fault="dark_current"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="dark_current"}[1d])) or last_over_time(ALERTS{alertname="AureoleDarkCurrent", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleDarkCurrent", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the dark current is too high'
      description: A dark reading passes 100 counts at least 3 times, or every time, on each of 2 of the last 7 days with
        data, or 8 times in one day.
      remedy: Check that the head is closed and dry, and that its cable is seated. If the counts stay high, have the head
        serviced.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoledarkcurrent
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleFilterWheel
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="filter_wheel"} == 1) unless on (instrument, site) aureole_fault_handled{fault="filter_wheel"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="filter_wheel"}[1d])) or last_over_time(ALERTS{alertname="AureoleFilterWheel", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleFilterWheel", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the filter wheel loses steps'
      description: The instrument sends the status `s` at least 2 times, or every time, on each of 2 of the last 7 days with
        data, or 10 times in one day.
      remedy: Check the battery, and reseat the head's cable. If the errors go on, have the head serviced.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolefilterwheel
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleRobotErrors
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="robot_errors"} == 1) unless on (instrument, site) aureole_fault_handled{fault="robot_errors"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="robot_errors"}[1d])) or last_over_time(ALERTS{alertname="AureoleRobotErrors", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleRobotErrors", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the robot reports that it misses its position'
      description: The status `b` gives an error of over 4 steps, or comes after 15 others that day, at least 2 times, or
        every time, on each of 2 of the last 7 days with data, or 10 times in one day.
      remedy: Free the head's cable, remove ice or anything in its way, and check the robot's battery. If the errors go on,
        have the robot's drive serviced.
      runbook_url: http://127.0.0.1:8080/runbooks#aureoleroboterrors
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleWetSensor
    expr: |-
      (
        max by (instrument, site) ((aureole_fault_state{fault="wet_sensor"} == 1) unless on (instrument, site) aureole_fault_handled{fault="wet_sensor"})
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(aureole_fault_handled{fault="wet_sensor"}[1d])) or last_over_time(ALERTS{alertname="AureoleWetSensor", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleWetSensor", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: critical
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: the wet sensor keeps the head parked'
      description: At least 90% of the statuses say `h` on 5 days in a row, or on 2 on which another instrument at the site
        measured.
      remedy: 'Clean and dry the wet sensor: salt, dirt and droppings hold water. If it stays wet, replace it.'
      runbook_url: http://127.0.0.1:8080/runbooks#aureolewetsensor
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleSilent
    expr: |-
      (
        max by (instrument, site) ((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) and on (instrument, site) aureole_fault_state{fault="silent"} == 1) unless on (instrument, site) aureole_fault_handled{fault="silent"} unless on (instrument, site) (aureole_fault_state{fault="wet_sensor"} == 1 unless on (instrument, site, fault) aureole_fault_handled{status="accepted"}))
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) (((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < max by (instrument, site) (aureole_silence_limit_seconds) + 7 * 86400 unless on (instrument, site) changes(aureole_last_measurement_timestamp_seconds[15m]) > 0) or last_over_time(aureole_fault_handled{fault="silent"}[1d])) or last_over_time(ALERTS{alertname="AureoleSilent", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleSilent", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: critical
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: silent{{ if ge $value 0.0 }} for {{ $value | humanizeDuration
        }}{{ end }}'
      description: No measurement for 3 days, or for 21 where an instrument sends only direct-Sun readings. Polar night does
        not count, and an instrument that another has replaced is not silent.
      remedy: Check the data link, the power supply and the rain sensor, then restart the control box. If the instrument was
        taken down, record its removal in the logbook.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolesilent
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleCreep
    expr: |-
      (
        max by (instrument, site, quantity) (((aureole_quantity_time_to_limit_seconds < 14 * 86400) unless on (instrument, site, quantity) aureole_quantity_explained) unless on (instrument, site) aureole_muted_until_timestamp_seconds)
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) ((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(ALERTS{alertname="AureoleCreep", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, quantity, simulated) (ALERTS{alertname="AureoleCreep", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: {{ $labels.quantity }} creeps toward its limit{{ if gt $value
        0.0 }}, {{ $value | humanizeDuration }} away{{ end }}'
      description: A quantity has a significant trend that takes it to its limit within 14 days.
      remedy: At the next visit, clean the quadrant detector's window and the collimator, and tighten the mount. If the trend
        goes on, plan the remedy for the fault ahead before the limit is reached.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolecreep
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleRejections
    expr: |-
      (
        max by (instrument, site) (((aureole_quantity_level{quantity="unexplained_rejection_rate"} > ignoring (bound) aureole_quantity_limit{quantity="unexplained_rejection_rate", bound="high"}) unless on (instrument, site, quantity) aureole_quantity_explained) unless on (instrument, site) aureole_muted_until_timestamp_seconds)
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) ((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(ALERTS{alertname="AureoleRejections", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleRejections", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: warning
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: weather does not explain its rejections{{ if ge $value 0.0
        }} ({{ $value | humanizePercentage }} of measurements){{ end }}'
      description: The share of measurements rejected for reasons other than cloud or the time of day is above 0.3.
      remedy: For a wrong zenith angle, correct the instrument's clock or the site's coordinates. For missing, flat or saturated
        readings, check the head's cable, the battery and the collimator. If one channel keeps failing, have its filter and
        the filter wheel serviced.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolerejections
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
  - alert: AureoleCalibration
    expr: |-
      (
        max by (instrument, site) ((aureole_laboratory_due == 1) unless on (instrument, site) aureole_muted_until_timestamp_seconds)
        and on (instrument, site) aureole_silence_limit_seconds
        and on (instrument, site) ((time() - max by (instrument, site) (aureole_last_measurement_timestamp_seconds) < 7 * 86400) or last_over_time(ALERTS{alertname="AureoleCalibration", alertstate="firing"}[1d]))
      ) * on (instrument, site) group_left (simulated) max by (instrument, site, simulated) (aureole_instrument_info)
      or (-max by (instrument, site, simulated) (ALERTS{alertname="AureoleCalibration", alertstate="firing"}) unless on () aureole_database_up == 1)
    for: 15m
    labels:
      severity: info
      scope: instrument
    annotations:
      summary: '{{ $labels.instrument }} at {{ $labels.site }}: it is due for the laboratory'
      description: The calibration history says that the instrument needs new constants.
      remedy: Clean the windows and the collimator, and record it in the logbook. Transfer new constants from a reference
        instrument, and enter them in the register. If the drift goes on, send it to the laboratory to have the filters replaced.
      runbook_url: http://127.0.0.1:8080/runbooks#aureolecalibration
      page_url: http://127.0.0.1:8080/instrument?instrument={{ $labels.instrument | urlquery }}
