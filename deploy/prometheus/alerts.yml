# For a scrape job named quietheat; see prometheus.yml. `critical` means that a house may be getting cold.
# Every replica reports the same site, hence `without (instance, pod)`.
# A window of 70 minutes always holds a call, even of a BMS that calls only once an hour.
groups:
  - name: quietheat-service
    rules:
      - alert: QuietheatDown
        expr: absent(up{job="quietheat"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No instance answers, or the scrape's key is wrong. Commands expire within 15 minutes.
      - alert: QuietheatInstanceDown
        expr: up{job="quietheat"} == 0 and on (job) up{job="quietheat"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer; others do."
      - alert: QuietheatNoCalls
        expr: sum(increase(quietheat_steps_total[1h])) == 0
        for: 20m
        labels: {severity: critical}
        annotations:
          summary: No BMS has had a command for over an hour.
      - alert: QuietheatStoreDown
        expr: quietheat_store_up == 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: The store of {{ $labels.instance }} is down, locked or full. Steps are not being saved.
      - alert: QuietheatServerErrors
        expr: sum(increase(quietheat_requests_total{code=~"5..", route!="/readyz"}[1h])) > 2
        labels: {severity: warning}
        annotations:
          summary: Calls are answered with 5xx. See the log.
      - alert: QuietheatCallsRefused
        expr: sum(increase(quietheat_requests_total{method="POST", code=~"401|403|413|415|422"}[70m])) > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: A caller keeps sending a wrong key or a malformed body.
      - alert: QuietheatFallingBack
        expr: >-
          sum(increase(quietheat_steps_total{status="fallback"}[2h]))
          / sum(increase(quietheat_steps_total[2h])) > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of commands are made without a solver."
      - alert: QuietheatOverloaded
        expr: >-
          sum(increase(quietheat_warnings_total{code="overloaded"}[1h]))
          / sum(increase(quietheat_steps_total[1h])) > 0.01
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Calls wait too long for a solver. Add replicas, or lengthen the sites' deadlines.
      - alert: QuietheatSolversDying
        expr: delta(quietheat_solver_restarts[1h]) > 3
        labels: {severity: warning}
        annotations:
          summary: Solver processes of {{ $labels.instance }} keep being replaced. Check memory and CPU.
      - alert: QuietheatRefitsFailing
        expr: >-
          sum(increase(quietheat_refits_total{outcome="failed"}[3d])) > 2
          and sum(increase(quietheat_refits_total{outcome!="failed"}[3d])) == 0
        labels: {severity: info}
        annotations:
          summary: No refit has succeeded for three days. The models in force stay.

  - name: quietheat-houses
    rules:
      - alert: QuietheatSiteSilent
        expr: time() - max without (instance, pod) (quietheat_site_last_call_timestamp_seconds) > 2700
        labels: {severity: critical}
        annotations:
          summary: The BMS of {{ or $labels.site "the default site" }} has not called for 45 minutes.
      - alert: QuietheatHouseCold
        expr: max without (instance, pod) (quietheat_site_comfort_min_c - quietheat_site_indoor_temp_c) > 1.5
        for: 2h
        labels: {severity: critical}
        annotations:
          summary: >-
            Zone {{ $labels.zone }} of {{ or $labels.site "the default site" }} is
            {{ $value | printf "%.1f" }} K under its comfort band.
      # quietheat tries again now and then, so most of the time counts as all of it.
      - alert: QuietheatHandedBack
        expr: >-
          max without (instance, pod) (avg_over_time(quietheat_site_release[3h])) > 0.5
          unless max without (instance, pod) (quietheat_site_paused) == 1
          unless max without (instance, pod, mode) (quietheat_site_mode{mode=~"cooling|off|away"}) == 1
        for: 4h
        labels: {severity: warning}
        annotations:
          summary: >-
            The heat pump of {{ or $labels.site "the default site" }} has been on its own settings for hours.
            Its dashboard says why.
      - alert: QuietheatTankHandedBack
        expr: >-
          max without (instance, pod) (
            avg_over_time(quietheat_site_release_hot_water[3h]) - avg_over_time(quietheat_site_release[3h])
          ) > 0.5
        for: 12h
        labels: {severity: info}
        annotations:
          summary: >-
            The tank of {{ or $labels.site "the default site" }} has been on its own settings for half a day.
            Its dashboard says why.
      - alert: QuietheatSafetyFloor
        expr: sum(increase(quietheat_warnings_total{code="safety_floor"}[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: A house is near its safety floor, and a noise cap is being exceeded to hold it.
      - alert: QuietheatIndoorSensor
        expr: >-
          sum by (code) (increase(quietheat_warnings_total{
            code=~"indoor_temp_missing|indoor_temp_stuck|indoor_temp_wrong_unit|indoor_temp_implausible"
          }[70m])) > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "A house is heated by its model alone: {{ $labels.code }}."
      - alert: QuietheatUnitNotFollowing
        expr: sum(increase(quietheat_warnings_total{code=~"applied_modulation_conflict|lever_ignored"}[70m])) > 0
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: A heat pump is not doing what it is told.
