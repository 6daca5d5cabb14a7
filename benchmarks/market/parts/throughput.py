"""Quotes a second, CPU and peak memory, on a backlog."""

from statistics import mean
from typing import Any

from benchmarks.market.contenders import Contender
from benchmarks.market.plan import Plan
from benchmarks.market.trial import quotes_for, start_trial
from benchmarks.market.workload import Market


def measure_throughput(
    broker: str, contender: Contender, market: Market, plan: Plan, workers: int = 1
) -> dict[str, Any]:
    figures = {}
    with start_trial(broker, contender, market, workers=workers) as trial:
        if workers > 1:
            trial.await_ready()
        trial.open_market()
        for load in plan.loads:
            trial.process.forget_peak()
            seconds = max(plan.run_seconds, contender.least_seconds)
            quotes = quotes_for(trial.warm_up(load, plan.warm_seconds), seconds)
            with trial.process.profiled(plan.profiler):
                runs = [trial.backlog(load, quotes) for _ in range(plan.runs)]
            trial.check()
            figures[load] = {
                "quotes": quotes,
                "rate": [quotes / run.seconds for run in runs],
                "cpu": [run.cpu_seconds / quotes * 1e6 for run in runs],
                "peak_mb": trial.process.peak_mb(),
                "prices_a_quote": mean(run.prices / quotes for run in runs),
                "price_bytes": mean(map(len, trial.tap.last.values())),
            }
    return figures
