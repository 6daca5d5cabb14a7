# Prometheus rules for workers scraped as the job "underlier", and a connector, if there is one, as
# "underlier-feed". operations.md says what to do.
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
      # Other doubts, such as old-terms, can stand for years and leave the price in place.
      - alert: UnderlierRootDoubted
        expr: >
          sum by (code)
          (underlier_doubted_roots{code=~"leg-changed|memo-missing|leg-expired|report-differs"}) > 0
        for: 5m
        labels: {severity: ticket}
      - alert: UnderlierBookAtRisk
        expr: max by (topic) (underlier_topic_faults{severity="error"}) > 0
        labels: {severity: page}
      - alert: UnderlierDeadLetters
        expr: sum(rate(underlier_dead_letters_total[5m])) > 0.1
        for: 5m
        labels: {severity: ticket}
      - alert: UnderlierRegistryAway
        expr: sum(underlier_held_back_partitions) > 0
        for: 1m
        labels: {severity: page}
      - alert: UnderlierRootsWaiting
        expr: sum(underlier_roots{state="waiting"}) > 0
        for: 30m
        labels: {severity: ticket}
      - alert: UnderlierRootsStale
        expr: >
          sum(underlier_roots{state="stale"}) > sum(underlier_roots{state="live"})
          and on () max(underlier_market_open) == 1
        for: 10m
        labels: {severity: page}
      - alert: UnderlierFeedSilent
        expr: sum(rate(underlier_quotes_total[2m])) == 0 and on () max(underlier_market_open) == 1
        for: 3m
        labels: {severity: page}
      - alert: UnderlierConnectorDown
        expr: up{job="underlier-feed"} == 0
        for: 1m
        labels: {severity: page}
      # Polls keep quotes coming, so UnderlierFeedSilent does not see this.
      - alert: UnderlierStreamLost
        expr: >
          max(avg_over_time(underlier_feed_connected[5m])) < 0.5
          and on () max(underlier_market_open) == 1
        for: 2m
        labels: {severity: ticket}
      - alert: UnderlierSnapshotsFailing
        expr: >
          sum(rate(underlier_feed_requests_total{status=~"none|400|429|5.."}[5m]))
          > 0.5 * sum(rate(underlier_feed_requests_total[5m]))
          and on () max(underlier_market_open) == 1
        for: 5m
        labels: {severity: ticket}
      - alert: UnderlierConnectorBacklog
        expr: min_over_time(underlier_feed_backlog[2m]) > 1000
        labels: {severity: page}
