"""From when a quote was due to when a subscriber has its price, at a fixed offered rate."""

import gc
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import median, quantiles
from typing import Any

import orjson

from benchmarks.market.contenders import CONFLATE_MS, Contender
from benchmarks.market.ledger import Stamped, stamped
from benchmarks.market.plan import OFFERED_RATE, Plan
from benchmarks.market.tap import Arrival
from benchmarks.market.trial import Trial, start_trial
from benchmarks.market.workload import LOADS, Market

_GRACE_SECONDS = 3
# A contender whose prices are this late as a run ends is working off a queue that only grows.
_BEHIND_MS = 500


def measure_latency(
    broker: str, contender: Contender, market: Market, plan: Plan
) -> dict[str, Any]:
    figures = {load: {"kept_up": False} for load in plan.loads}
    with start_trial(broker, contender, market, "latency") as trial:
        trial.open_market()
        # The lightest load first: a contender that falls behind on one would on the rest too.
        for load in sorted(plan.loads, key=lambda load: LOADS[load].touching):
            trial.warm_up(load, plan.warm_seconds / 2)
            runs = []
            # The first run is a warm-up too: small batches take other paths than a backlog does.
            for seconds in (plan.warm_seconds, *[plan.run_seconds] * plan.runs):
                delays = _offer(trial, load, seconds)
                runs.append(delays or [])
                if delays is None or sum(map(_is_behind, runs[1:])) > plan.runs / 2:
                    return figures
            trial.check()
            del runs[0]
            figures[load] = {
                "kept_up": True,
                "p50": [median(run) for run in runs],
                "p99": [quantiles(run, n=100)[98] for run in runs],
            }
    return figures


def delays_ms(
    quotes: Sequence[Stamped], start: float, arrivals: Sequence[Arrival], every_tick: bool
) -> list[float] | None:
    """One delay for each quote and root that it touches. None if a price never came.

    A root's nth price answers its nth quote; a conflated one answers all up to its own time.
    """
    waiting: dict[bytes, deque[tuple[int, float]]] = defaultdict(deque)
    for number, (ts, quote) in enumerate(quotes):
        for root in quote.roots:
            waiting[root].append((ts, start + number / OFFERED_RATE))
    delays = []
    for arrived, root, value in arrivals:
        queue = waiting[root]
        if queue:
            answered = queue[0][0] if every_tick else orjson.loads(value)["ts"]
            while queue and queue[0][0] <= answered:
                delays.append((arrived - queue.popleft()[1]) * 1000)
    return None if any(waiting.values()) else delays


def _is_behind(delays: Sequence[float]) -> bool:
    return median(delays[-len(delays) // 10 :]) >= _BEHIND_MS


def _offer(trial: Trial, load: str, seconds: float) -> list[float] | None:
    every_tick = trial.contender.every_tick
    trial.tap.catch_up(trial.ledger.take_moved())
    trial.tap.open()
    quotes = stamped(trial.ledger.take(load, int(OFFERED_RATE * seconds)))
    count = sum(len(quote.roots) for _, quote in quotes)
    # A collection here would stop the feed and the reader, and be charged to the contender.
    gc.disable()
    try:
        with ThreadPoolExecutor(1) as pool:
            start = time.perf_counter() + 0.1
            feeding = pool.submit(trial.feed.pace, quotes, OFFERED_RATE, start)
            # Conflated prices cannot be counted, so that reader stops only by the clock.
            grace = _GRACE_SECONDS if every_tick else (CONFLATE_MS + _BEHIND_MS) / 1000
            arrivals = trial.tap.arrivals(count, start + seconds + grace)
            feeding.result()
    finally:
        gc.enable()
    trial.process.check_alive()
    return delays_ms(quotes, start, arrivals, every_tick)
