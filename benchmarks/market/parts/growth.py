"""What a larger book costs, for each quote and at start-up, and what more workers cost."""

import time
from typing import Any

from benchmarks.market.contenders import Contender
from benchmarks.market.parts.throughput import measure_throughput
from benchmarks.market.plan import Plan
from benchmarks.market.trial import start_trial
from benchmarks.market.workload import Market

_ADJUSTMENTS = 50_000
WORKERS = (1, 2, 4)


def measure_scale(broker: str, contender: Contender, market: Market, plan: Plan) -> dict[str, Any]:
    """Both sizes are measured here, one after the other, so that they meet the same machine."""
    sizes = {"usual": market, "tenfold": Market(plan.seed, copies=10)}
    return {name: measure_throughput(broker, contender, m, plan) for name, m in sizes.items()}


def measure_ready(broker: str, contender: Contender, market: Market, plan: Plan) -> dict[str, Any]:
    """Timed from the start of the process. Each adjustment is a root of its own to price."""
    large = Market(plan.seed, copies=_ADJUSTMENTS // len(market.roots))
    seconds = []
    for _ in range(plan.runs):
        with start_trial(broker, contender, large) as trial:
            trial.await_ready()
            seconds.append(time.perf_counter() - trial.started)
            peak = trial.process.peak_mb()
            if len(seconds) == plan.runs:
                # Its word is not enough: it must go on to price every root.
                trial.open_market()
    return {"adjustments": len(large.roots), "seconds": seconds, "peak_mb": peak}


def measure_workers(
    broker: str, contender: Contender, market: Market, plan: Plan
) -> dict[str, Any]:
    """CPU and memory are those of the whole group."""
    return {str(n): measure_throughput(broker, contender, market, plan, n) for n in WORKERS}
