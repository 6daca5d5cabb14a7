# Prometheus rules for workers scraped as the job "underlier". operations.md says what to do.
groups:
  - name: underlier
    rules:
      - alert: UnderlierWorkerDown
        expr: up{job="underlier"} == 0 or absent(up{job="underlier"})
        for: 1m
        labels: {severity: page}
      - alert: UnderlierRestarting
        expr: increase(underlier_restarts_total[10m]) > 2
        labels: {severity: page}
      - alert: UnderlierLagging
        expr: sum(underlier_lag_records) > 100000
        for: 2m
        labels: {severity: page}
      - alert: UnderlierSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(underlier_latency_seconds_bucket[5m]))) > 1
        for: 5m
        labels: {severity: ticket}
      - alert: UnderlierMemoHeld
        expr: increase(underlier_memos_total{outcome=~"review|rejected"}[15m]) > 0
        labels: {severity: ticket}
      - alert: UnderlierPricedRootInDoubt
        expr: sum(underlier_held_roots) > 0
        labels: {severity: page}
      - alert: UnderlierRootDoubted
        expr: sum by (code) (underlier_doubted_roots) > 0
        for: 5m
        labels: {severity: ticket}
      - alert: UnderlierDeadLetters
        expr: sum(rate(underlier_dead_letters_total[5m])) > 0.1
        for: 5m
        labels: {severity: ticket}
      - alert: UnderlierRootsWaiting
        expr: sum(underlier_roots{state="waiting"}) > 0
        for: 30m
        labels: {severity: ticket}
      # Weekdays from 15:00 to 20:00 UTC, when New York is open in summer and winter alike.
      - alert: UnderlierRootsStale
        expr: >
          sum(underlier_roots{state="stale"}) > sum(underlier_roots{state="live"})
          and on () (hour() >= 15 < 20) and on () (day_of_week() >= 1 <= 5)
        for: 10m
        labels: {severity: page}
