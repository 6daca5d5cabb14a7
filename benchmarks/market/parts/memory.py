"""Whether memory stays flat: at a steady rate for a long time, and under a deep backlog."""

import time
from collections.abc import Sequence
from statistics import median
from typing import Any

from benchmarks.market.contenders import Contender
from benchmarks.market.ledger import stamped
from benchmarks.market.plan import OFFERED_RATE, Plan
from benchmarks.market.trial import Trial, start_trial
from benchmarks.market.workload import Market


def measure_soak(broker: str, contender: Contender, market: Market, plan: Plan) -> dict[str, Any]:
    """The loads take turns, a second each, so that one soak covers them all."""
    with start_trial(broker, contender, market) as trial:
        trial.open_market()
        samples = []
        start = time.perf_counter()
        for second in range(max(5, int(plan.soak_seconds))):
            plays = trial.ledger.take(plan.loads[second % len(plan.loads)], OFFERED_RATE)
            trial.feed.pace(stamped(plays), OFFERED_RATE, start + second)
            trial.process.check_alive()
            samples.append(trial.process.resident_mb())
        trial.drain()
        return {"seconds": len(samples), **_summary(trial, samples)}


def measure_backlog(
    broker: str, contender: Contender, market: Market, plan: Plan
) -> dict[str, Any]:
    return {load: _backlog(broker, contender, market, load, plan) for load in plan.loads}


def fifths(samples: Sequence[float]) -> list[float]:
    """The median of each fifth of a run."""
    size = len(samples)
    return [median(samples[n * size // 5 : -(-(n + 1) * size // 5)]) for n in range(5)]


def _backlog(
    broker: str, contender: Contender, market: Market, load: str, plan: Plan
) -> dict[str, Any]:
    with start_trial(broker, contender, market) as trial:
        trial.open_market()
        samples, due = [], 0.0

        def sample() -> None:
            # Evenly in time, although the drain is polled ever more often as it ends.
            nonlocal due
            if time.perf_counter() >= due:
                samples.append(trial.process.resident_mb())
                due = time.perf_counter() + 0.15

        trial.backlog(load, plan.backlog_quotes, sample)
        return {"quotes": plan.backlog_quotes, **_summary(trial, samples)}


def _summary(trial: Trial, samples: Sequence[float]) -> dict[str, Any]:
    trial.check()
    return {"peak_mb": trial.process.peak_mb(), "fifths_mb": fifths(samples)}
