"""Percentiles of several runs' delays taken together, and how far they can be trusted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

PERCENTILES = {"p50": 0.5, "p99": 0.99}
CONFIDENCE = 0.95
# With fewer, the runs say too little of how the next one might differ.
LEAST_RUNS = 5
_RESAMPLES = 1000
# From 10 microseconds to 100 seconds, each 0.2% above the one before.
_STEPS_MS = np.geomspace(0.01, 100_000, 8000)


class Estimate(NamedTuple):
    value: float
    # The ends of its interval. None if there were too few runs.
    low: float | None
    high: float | None


def tally(delays_ms: Sequence[float]) -> np.ndarray:
    """All that is kept of a run: how many of its delays are at or under each step."""
    clipped = np.minimum(delays_ms, _STEPS_MS[-1])
    return np.searchsorted(np.sort(clipped), _STEPS_MS, side="right")


def estimate(tallies: Sequence[np.ndarray], share: float) -> Estimate:
    """A percentile of the pooled delays, with a bootstrap interval.

    One stall delays thousands of prices, so the delays of a run are not independent. It is
    therefore whole runs that are drawn again, never single delays.
    """
    runs = np.array(tallies, dtype=float)

    def percentile(weights: np.ndarray) -> float:
        pooled = weights @ runs
        return float(_STEPS_MS[np.searchsorted(pooled, share * pooled[-1])])

    count = len(runs)
    value = percentile(np.ones(count))
    if count < LEAST_RUNS:
        return Estimate(value, None, None)
    draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLES)
    tail = (1 - CONFIDENCE) / 2
    low, high = np.quantile([percentile(weights) for weights in draws], [tail, 1 - tail])
    return Estimate(value, float(low), float(high))


def is_within(ours: Estimate, theirs: Estimate, times: float = 1) -> bool | None:
    """Whether ours is under `times` theirs. None where the intervals overlap, or one is lacking."""
    if ours.low is None or ours.high is None or theirs.low is None or theirs.high is None:
        return None
    if ours.high < times * theirs.low:
        return True
    return False if ours.low > times * theirs.high else None
