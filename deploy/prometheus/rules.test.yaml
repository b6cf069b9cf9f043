rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  - name: a healthy worker beside a standby with stale gauges raises nothing
    interval: 1m
    input_series:
      - {series: 'dynamix_replan_deadline_seconds{job="kubernetes-pods", fleet="f", instance="a"}', values: 1x30}
      - {series: 'dynamix_fleet_served{fleet="f", instance="a"}', values: 1x30}
      - {series: 'dynamix_fleet_served{fleet="f", instance="b"}', values: 0x30}
      - {series: 'dynamix_lease_held{fleet="f", instance="a"}', values: 1x30}
      - {series: 'dynamix_lease_held{fleet="f", instance="b"}', values: 0x30}
      - {series: 'dynamix_trucks_behind{fleet="f", instance="b"}', values: 1x30}
      - {series: 'dynamix_position_age_seconds{fleet="f", instance="b"}', values: 900x30}
      - {series: 'dynamix_urgent_streets_total{fleet="f", instance="a", result="on_time"}', values: 0+9x30}
      - {series: 'dynamix_urgent_streets_total{fleet="f", instance="a", result="late"}', values: 0+1x30}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 25m, exp_samples: []}
  - interval: 1m
    input_series:
      - {series: 'dynamix_replan_deadline_seconds{job="kubernetes-pods", fleet="f"}', values: 1x10 stale}
    alert_rule_test:
      - alertname: DynamixDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No worker answers.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_damaged_snapshots_total{fleet="f", instance="a"}', values: 0x10 1x20}
    alert_rule_test:
      - alertname: DynamixStateDamaged
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: The stored state could not be read.}
  - name: a fleet whose worker holds the lease and cannot start it
    interval: 1m
    input_series:
      - {series: 'dynamix_lease_held{fleet="f", instance="b"}', values: 1x30}
      - {series: 'dynamix_fleet_served{fleet="f", instance="b"}', values: 0x30}
    alert_rule_test:
      - alertname: DynamixFleetUnserved
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, fleet: f}
            exp_annotations: {summary: No worker runs the fleet.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_deadlines_missed_total{fleet="f", instance="a"}', values: 0+1x30}
    alert_rule_test:
      - alertname: DynamixDeadlinesMissed
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: Alerts are answered after their deadline.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_plan_failures_total{fleet="f", instance="a"}', values: 0+1x30}
    alert_rule_test:
      - alertname: DynamixPlansFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, fleet: f}
            exp_annotations: {summary: A search gave no plan.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_session_restarts_total{fleet="f", instance="a"}', values: 0+2x30}
    alert_rule_test:
      - alertname: DynamixFleetRestarting
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, fleet: f}
            exp_annotations: {summary: The fleet keeps going back to its stored state.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_consumer_lag_messages{fleet="f", instance="a"}', values: 9000x30}
      - {series: 'dynamix_lease_held{fleet="f", instance="a"}', values: 1x30}
    alert_rule_test:
      - alertname: DynamixFallingBehind
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: Messages come faster than they are read.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_position_age_seconds{fleet="f", instance="a"}', values: 0+60x30}
      - {series: 'dynamix_lease_held{fleet="f", instance="a"}', values: 1x30}
    alert_rule_test:
      - alertname: DynamixPositionsStale
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: A working truck has not been heard for ten minutes.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_trucks_behind{fleet="f", instance="a"}', values: 1x30}
      - {series: 'dynamix_lease_held{fleet="f", instance="a"}', values: 1x30}
    alert_rule_test:
      - alertname: DynamixRouteNotTakenUp
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: A terminal has not taken up its route.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_urgent_streets_total{fleet="f", instance="a", result="late"}', values: 0+1x30}
    alert_rule_test:
      - alertname: DynamixUrgentStreetsLate
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: Many urgent streets are late or unserved.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_rejections_total{fleet="f", instance="a"}', values: 0+60x30}
    alert_rule_test:
      - alertname: DynamixMessagesRejected
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: A sender keeps being refused.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_datum_warnings_total{fleet="f", instance="a"}', values: 0+1x30}
    alert_rule_test:
      - alertname: DynamixPositionsShifted
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: Positions look as if they were in another datum.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_weather_stale{fleet="f", instance="a"}', values: 1x30}
      - {series: 'dynamix_lease_held{fleet="f", instance="a"}', values: 1x30}
    alert_rule_test:
      - alertname: DynamixWeatherStale
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: No fresh weather reading rules out frost.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_recording{fleet="f", instance="a"}', values: 0x30}
      - {series: 'dynamix_keeping_tracks{fleet="f", instance="a"}', values: 0x30}
      - {series: 'dynamix_lease_held{fleet="f", instance="a"}', values: 1x30}
    alert_rule_test:
      - alertname: DynamixTracksNotKept
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: The broker has no room for the trucks' tracks.}
      - alertname: DynamixRecordNotKept
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, fleet: f}
            exp_annotations: {summary: The broker has no room for the proof of service.}
  - interval: 1m
    input_series:
      - {series: 'dynamix_clock_jumps_total{fleet="f", instance="a"}', values: 1x90}
    alert_rule_test:
      - alertname: DynamixClockJumped
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, fleet: f}
            exp_annotations: {summary: A worker's clock has jumped.}
      - alertname: DynamixClockJumped
        eval_time: 80m
        exp_alerts: []
