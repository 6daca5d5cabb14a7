"""From when a quote was due to when a subscriber has its price, at a fixed offered rate.

The contenders take turns, a run each, so that a bad minute of the machine's is not one's alone.
"""

import gc
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import orjson

from benchmarks.market.contenders import CONFLATE_MS, CONTENDERS
from benchmarks.market.intervals import PERCENTILES, estimate, tally
from benchmarks.market.ledger import BenchmarkError, Stamped, stamped
from benchmarks.market.plan import OFFERED_RATE, Plan
from benchmarks.market.tap import Arrival
from benchmarks.market.trial import Trial, start_trial
from benchmarks.market.workload import BLOCK_QUOTES, LOADS, Market

_GRACE_SECONDS = 10
# A contender whose prices are this late as a run ends is working off a queue that only grows.
_BEHIND_MS = 500
# Enough for a JVM to compile what it does for each quote of a load.
_WARM_QUOTES = 30 * BLOCK_QUOTES
_PROBE_QUOTES = 1_000
# Between turns all run for a moment now and then, so that none loses its place in its group.
_BREATH_SECONDS, _BREATH_EVERY_SECONDS = 1, 30


class _Run(NamedTuple):
    tally: np.ndarray
    behind: bool


def measure_latency(
    broker: str, plans: Mapping[str, Plan], market: Market, tell: Callable[[str], object]
) -> dict[str, dict[str, Any]]:
    """The figures of each contender that passed its checks."""
    figures: dict[str, dict[str, Any]] = {name: {} for name in plans}
    with ExitStack() as stack:
        tell("latency: starting and warming the contenders")
        field = _Field(stack, tell)
        for name in plans:
            field.enter(broker, name, market)
        for name in field.among(plans):
            with field.checking(name) as trial:
                trial.open_market()
        for name in field.among(plans):
            with field.checking(name) as trial:
                _warm_up(trial, plans[name])
        for load in (load for load in LOADS if any(load in plan.loads for plan in plans.values())):
            tell(f"latency: {load}")
            entered = {name: plan for name, plan in plans.items() if load in plan.loads}
            for name, runs in _take_turns(field, entered, load).items():
                with field.checking(name) as trial:
                    trial.check()
                    figures[name][load] = _summary(runs)
        return {name: figures[name] for name in field.among(plans)}


def turns(runs: Mapping[str, int]) -> Iterator[str]:
    """Who runs next. Each round starts with another contender."""
    names = list(runs)
    for done in range(max(runs.values(), default=0)):
        first = done % len(names)
        yield from (name for name in names[first:] + names[:first] if done < runs[name])


class _Field:
    """The contenders, all started. One that fails a check leaves, and the others go on."""

    def __init__(self, stack: ExitStack, tell: Callable[[str], object]) -> None:
        self._stack, self._tell = stack, tell
        self._trials: dict[str, tuple[Trial, ExitStack]] = {}
        self._breathed = time.monotonic()

    def enter(self, broker: str, name: str, market: Market) -> None:
        own = self._stack.enter_context(ExitStack())
        try:
            trial = own.enter_context(start_trial(broker, CONTENDERS[name], market, "latency"))
        except BenchmarkError as error:
            self._tell(f"latency: FAILED: {error}")
        else:
            self._trials[name] = trial, own

    def among(self, names: Iterable[str]) -> Iterator[str]:
        return (name for name in names if name in self._trials)

    @contextmanager
    def checking(self, name: str) -> Iterator[Trial]:
        trial, own = self._trials[name]
        try:
            with ExitStack() as ending:
                ending.push(own)
                yield trial
                ending.pop_all()
        except BenchmarkError as error:
            del self._trials[name]
            self._tell(f"latency: FAILED: {error}")

    @contextmanager
    def alone(self, name: str) -> Iterator[None]:
        """Holds the others still, since even an idle one polls the broker."""
        if time.monotonic() - self._breathed > _BREATH_EVERY_SECONDS:
            time.sleep(_BREATH_SECONDS)
            self._breathed = time.monotonic()
        with ExitStack() as stack:
            for other, (trial, _) in self._trials.items():
                if other != name:
                    trial.tap.close()
                    stack.enter_context(trial.process.held())
            yield


def _warm_up(trial: Trial, plan: Plan) -> None:
    for load in plan.loads:
        trial.backlog(load, _WARM_QUOTES)
    # Small batches take other paths than a backlog does, in the contender and in the broker.
    seconds = max(trial.contender.first_warm_seconds, plan.warm_seconds * 5) / len(plan.loads)
    for load in plan.loads:
        _offer(trial, load, seconds, 0)
        trial.drain()


def _take_turns(
    field: _Field, plans: Mapping[str, Plan], load: str
) -> dict[str, list[_Run | None]]:
    """Each contender's runs. None stands for one in which a price came too late to be timed."""
    runs: dict[str, list[_Run | None]] = {name: [] for name in plans}
    for name in field.among(turns({name: plan.latency_runs for name, plan in plans.items()})):
        plan = plans[name]
        with field.checking(name) as trial, field.alone(name):
            # A long hold makes requests time out. The run waits until prices flow again.
            trial.backlog(load, _PROBE_QUOTES)
            delays = _offer(trial, load, plan.latency_seconds, plan.lead_in_seconds)
            runs[name].append(_Run(tally(delays), _is_behind(delays)) if delays else None)
            trial.drain()
    return {name: runs[name] for name in field.among(plans)}


def _summary(runs: Sequence[_Run | None]) -> dict[str, Any]:
    whole = [run for run in runs if run]
    if len(whole) < len(runs) or sum(run.behind for run in whole) > len(runs) / 2:
        return {"kept_up": False}
    tallies = [run.tally for run in whole]
    return {
        "kept_up": True,
        "samples": sum(int(counts[-1]) for counts in tallies),
        **{name: estimate(tallies, share) for name, share in PERCENTILES.items()},
    }


def delays_ms(
    quotes: Sequence[Stamped],
    start: float,
    arrivals: Sequence[Arrival],
    every_tick: bool,
    lead_in: float = 0,
) -> list[float] | None:
    """One delay for each quote and root that it touches. None if a price never came.

    A root's nth price answers its nth quote; a conflated one answers all up to its own time.
    Quotes that were due in the first `lead_in` seconds are left out.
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
                if (due := queue.popleft()[1]) >= start + lead_in:
                    delays.append((arrived - due) * 1000)
    return None if any(waiting.values()) else delays


def _is_behind(delays: Sequence[float]) -> bool:
    return median(delays[-len(delays) // 10 :]) >= _BEHIND_MS


def _offer(trial: Trial, load: str, seconds: float, lead_in: float) -> list[float] | None:
    """The lead-in comes on top of `seconds`, and lets a contender that was held still settle."""
    every_tick, seconds = trial.contender.every_tick, seconds + lead_in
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
    return delays_ms(quotes, start, arrivals, every_tick, lead_in)
