"""Runs a plan's parts, one contender at a time, on one broker."""

import gc
import signal
import sys
import tempfile
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.market.calm import when_calm
from benchmarks.market.contenders import CONTENDERS, INSTALLERS
from benchmarks.market.ledger import BenchmarkError, stamped
from benchmarks.market.parts.growth import measure_ready, measure_scale, measure_workers
from benchmarks.market.parts.latency import measure_latency
from benchmarks.market.parts.memory import measure_backlog, measure_soak
from benchmarks.market.parts.replay import measure_formats, measure_replay
from benchmarks.market.parts.throughput import measure_throughput
from benchmarks.market.plan import FULL, OFFERED_RATE, Plan
from benchmarks.market.results import Results, describe_conditions
from benchmarks.market.trial import start_trial
from benchmarks.market.workload import Market
from underlier.brokers.local import LocalKafka
from underlier.settings import Settings

_MEASURES = {
    "throughput": measure_throughput,
    "latency": measure_latency,
    "ready": measure_ready,
    "replay": measure_replay,
    "soak": measure_soak,
    "backlog": measure_backlog,
    "formats": measure_formats,
    "workers": measure_workers,
    "scale": measure_scale,
}
# A contender's topics can hold gigabytes, which should leave the disk as soon as it is done.
_BROKER = {"log.segment.delete.delay.ms": "0"}
_BROKER_WARM_SECONDS = 10


class Piece(NamedTuple):
    part: str
    name: str
    plan: Plan


def pieces(plan: Plan, names: Collection[str]) -> list[Piece]:
    return [
        Piece(part, name, plan._replace(loads=loads, runs=1 if name in plan.once else plan.runs))
        for part, entries in plan.entries.items()
        for name, entered in entries.items()
        if part in plan.parts and name in names
        if (loads := tuple(load for load in entered if load in plan.loads))
    ]


def run(plan: Plan, names: Collection[str], results: Results, broker: str | None = None) -> bool:
    """Whether every contender passed its checks. One that fails does not stop the others.

    A broker that is given is taken to be warm.
    """
    chosen = pieces(plan, names)
    if not chosen:
        raise BenchmarkError("none of these contenders runs these parts on these loads")
    market, passed = Market(plan.seed), True
    cold = set() if broker else {"throughput", "latency"}
    with ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            # A failure here comes again, and is reported, when that contender starts.
            for name in INSTALLERS.keys() & {piece.name for piece in chosen}:
                pool.submit(INSTALLERS[name])
            pool.map(market.recording, plan.loads)
            broker = broker or _start_broker(stack)
        # The recordings live for the whole run, and collections that scan them would be slow.
        gc.freeze()
        gc.set_threshold(200_000)
        conditions = describe_conditions(plan)
        running = []
        for piece in chosen:
            if piece.part in cold:
                cold.remove(piece.part)
                _warm_broker(broker, market, piece)
            if piece.part == "soak":
                aside = stack.enter_context(get_context("spawn").Pool(1, _unwind_on_sigterm))
                running.append((piece, aside, aside.apply_async(_measure, (broker, piece))))
                aside.close()
            else:
                passed &= _keep(results, piece, _measure(broker, piece, market), conditions)
        for piece, aside, outcome in running:
            passed &= _keep(results, piece, outcome.get(), conditions)
            aside.join()
    return passed


def _unwind_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _start_broker(stack: ExitStack) -> str:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="underlier-bench-")))
    kafka = LocalKafka(folder, Settings().cache_dir, config=_BROKER, tell=_tell)
    return stack.enter_context(kafka).address


def _warm_broker(broker: str, market: Market, piece: Piece) -> None:
    """The broker is a JVM too, and whoever ran first would pay for its compiler."""
    _tell(f"{piece.part}: warming the broker")
    load = piece.plan.loads[0]
    with start_trial(broker, CONTENDERS["underlier"], market) as trial:
        trial.open_market()
        if piece.part == "throughput":
            # Many short backlogs, since it is requests that the compiler counts, not quotes.
            end = time.monotonic() + _BROKER_WARM_SECONDS
            while time.monotonic() < end:
                trial.backlog(load, 100_000)
        else:
            # Small requests take longer to settle than a quick run can spare.
            seconds = min(20, 6 * piece.plan.run_seconds)
            quotes = stamped(trial.ledger.take(load, int(OFFERED_RATE * seconds)))
            trial.feed.pace(quotes, OFFERED_RATE, time.perf_counter())


def _measure(broker: str, piece: Piece, market: Market | None = None) -> dict[str, Any] | None:
    part, name, plan = piece
    contender, start = CONTENDERS[name], time.monotonic()
    work = partial(_MEASURES[part], broker, contender, market or Market(plan.seed), plan)
    patient = plan.run_seconds >= FULL.run_seconds and part not in ("soak", "backlog")
    try:
        figures, stolen = when_calm(work, 3 if patient else 1, _tell)
    except BenchmarkError as error:
        _tell(f"{part}: FAILED: {error}")
        return None
    _tell(f"{part}: {contender.title} took {time.monotonic() - start:.0f} s")
    return figures | {"stolen": stolen}


def _keep(results: Results, piece: Piece, figures: dict[str, Any] | None, conditions: str) -> bool:
    if figures is None:
        results.discard(piece.part, piece.name)
    else:
        results.add(piece.part, piece.name, figures, conditions)
    return figures is not None


def _tell(news: str) -> None:
    print(news, file=sys.stderr, flush=True)
