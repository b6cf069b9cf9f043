# docs/operations.md says what to do about each.
groups:
  - name: dynamix
    rules:
      - alert: DynamixDown
        # Every worker has this metric, under whatever job it is scraped.
        expr: absent(dynamix_replan_deadline_seconds)
        for: 1m
        labels: {severity: critical}
        annotations: {summary: No worker answers.}
      - alert: DynamixFleetUnserved
        expr: max by (fleet) (dynamix_fleet_served) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: No worker runs the fleet.}
      - alert: DynamixDeadlinesMissed
        expr: sum by (fleet) (increase(dynamix_deadlines_missed_total[15m])) > 2
        labels: {severity: warning}
        annotations: {summary: Alerts are answered after their deadline.}
      - alert: DynamixPlansFailing
        expr: sum by (fleet) (increase(dynamix_plan_failures_total[10m])) > 0
        labels: {severity: critical}
        annotations: {summary: A search gave no plan.}
      - alert: DynamixFleetRestarting
        expr: sum by (fleet) (increase(dynamix_session_restarts_total[10m])) > 5
        labels: {severity: critical}
        annotations: {summary: The fleet keeps going back to its stored state.}
      - alert: DynamixStateDamaged
        expr: sum by (fleet) (increase(dynamix_damaged_snapshots_total[1h])) > 0
        labels: {severity: warning}
        annotations: {summary: The stored state could not be read.}
      - alert: DynamixFallingBehind
        expr: max by (fleet) (dynamix_consumer_lag_messages and on (instance, fleet) dynamix_lease_held == 1) > 5000
        for: 2m
        labels: {severity: warning}
        annotations: {summary: Messages come faster than they are read.}
      - alert: DynamixPositionsStale
        expr: max by (fleet) (dynamix_position_age_seconds and on (instance, fleet) dynamix_lease_held == 1) > 600
        for: 1m
        labels: {severity: warning}
        annotations: {summary: A working truck has not been heard for ten minutes.}
      - alert: DynamixRouteNotTakenUp
        expr: max by (fleet) (dynamix_trucks_behind and on (instance, fleet) dynamix_lease_held == 1) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A terminal has not taken up its route.}
      - alert: DynamixUrgentStreetsLate
        expr: sum by (fleet) (increase(dynamix_urgent_streets_total{result!="on_time"}[1h])) / sum by (fleet) (increase(dynamix_urgent_streets_total[1h])) > 0.3
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Many urgent streets are late or unserved.}
      - alert: DynamixMessagesRejected
        expr: sum by (fleet) (rate(dynamix_rejections_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: A sender keeps being refused.}
      - alert: DynamixPositionsShifted
        expr: sum by (fleet) (increase(dynamix_datum_warnings_total[30m])) > 2
        labels: {severity: warning}
        annotations: {summary: Positions look as if they were in another datum.}
      - alert: DynamixWeatherStale
        expr: max by (fleet) (dynamix_weather_stale and on (instance, fleet) dynamix_lease_held == 1) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: No fresh weather reading rules out frost.}
      - alert: DynamixRecordNotKept
        expr: min by (fleet) (dynamix_recording and on (instance, fleet) dynamix_lease_held == 1) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: The broker has no room for the proof of service.}
      - alert: DynamixTracksNotKept
        expr: min by (fleet) (dynamix_keeping_tracks and on (instance, fleet) dynamix_lease_held == 1) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: The broker has no room for the trucks' tracks.}
      - alert: DynamixClockJumped
        # A worker counts a jump as it starts, which may be before the first scrape.
        expr: max by (fleet) (increase(dynamix_clock_jumps_total[1h]) > 0 or (dynamix_clock_jumps_total > 0 unless dynamix_clock_jumps_total offset 1h))
        labels: {severity: warning}
        annotations: {summary: A worker's clock has jumped.}
