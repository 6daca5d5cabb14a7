"""Prometheus metrics. The quote path updates them once a batch, never once a tick."""

import time
from collections.abc import MutableMapping
from typing import get_args

from prometheus_client import Counter, Gauge, Histogram

from underlier.model.calendar import is_open
from underlier.model.memo import Outcome

MEMOS = Counter("underlier_memos", "Memos read", ["outcome"])
QUOTES = Counter("underlier_quotes", "Quotes read")
PRICES = Counter("underlier_prices", "Prices published, indicative ones included")
DEAD_LETTERS = Counter("underlier_dead_letters", "Records that could not be used", ["code"])
PASSED_OVER = Counter("underlier_passed_over", "Sound quotes that set no mark", ["cause"])
RESTARTS = Counter("underlier_restarts", "Times that a role started afresh", ["role"])
LAG = Gauge("underlier_lag_records", "Records not yet read, in this worker's partitions", ["topic"])
HELD_BACK = Gauge("underlier_held_back_partitions", "Those waiting for a registry that is away")
ROOTS = Gauge("underlier_roots", "Roots that this worker prices", ["state"])
HELD_ROOTS = Gauge("underlier_held_roots", "Of those, roots that a held memo or a conflict names")
DOUBTED_ROOTS = Gauge("underlier_doubted_roots", "Of those, roots with each doubt", ["code"])
TOPIC_FAULTS = Gauge(
    "underlier_topic_faults", "Wrong settings and lost records", ["topic", "severity"]
)
MARKET_OPEN = Gauge("underlier_market_open", "1 during New York's regular session")
MARKET_OPEN.set_function(lambda: is_open(int(time.time() * 1000)))
LATENCY = Histogram(
    "underlier_latency_seconds",
    "From a quote's own time to its price, for the oldest quote of each batch",
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60),
)

# An alert on a counter's increase misses the first event unless the series starts at zero.
for _outcome in get_args(Outcome):
    MEMOS.labels(_outcome)
for _role in ("parser", "pricer"):
    RESTARTS.labels(_role)


def count_passed_over(causes: MutableMapping[str, int]) -> None:
    """Add these counts of quotes that set no mark to the metric, and clear them."""
    for cause, count in causes.items():
        PASSED_OVER.labels(cause).inc(count)
    causes.clear()
