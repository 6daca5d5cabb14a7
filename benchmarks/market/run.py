"""Runs a plan's parts, on one broker, with one contender at work at a time."""

import gc
import signal
import sys
import tempfile
import time
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import groupby
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.market.calm import when_calm
from benchmarks.market.contenders import CONTENDERS, INSTALLERS
from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.parts.growth import measure_ready, measure_scale, measure_workers
from benchmarks.market.parts.latency import measure_latency
from benchmarks.market.parts.memory import measure_backlog, measure_soak
from benchmarks.market.parts.replay import measure_formats, measure_replay
from benchmarks.market.parts.throughput import measure_throughput
from benchmarks.market.plan import FULL, Plan
from benchmarks.market.results import Results, describe_machine, describe_runs
from benchmarks.market.trial import start_trial
from benchmarks.market.workload import Market
from underlier.brokers.local import LocalKafka
from underlier.settings import Settings

_MEASURES = {
    "throughput": measure_throughput,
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
    once = plan._replace(runs=1, latency_runs=1)
    return [
        Piece(part, name, (once if name in plan.once else plan)._replace(loads=loads))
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
    cold = not broker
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
        machine, running = describe_machine(), []
        keep = partial(_keep, results, machine)
        for part, group in groupby(chosen, lambda piece: piece.part):
            entered = list(group)
            if part == "throughput" and cold:
                _warm_broker(broker, market, entered[0].plan.loads[0])
            if part == "latency":
                found = _measure_together(broker, entered, market)
                for piece in entered:
                    passed &= keep(piece, found.get(piece.name))
            elif part == "soak":
                [piece] = entered
                aside = stack.enter_context(get_context("spawn").Pool(1, _unwind_on_sigterm))
                running.append((piece, aside, aside.apply_async(_measure, (broker, piece))))
                aside.close()
            else:
                for piece in entered:
                    passed &= keep(piece, _measure(broker, piece, market))
        for piece, aside, outcome in running:
            passed &= keep(piece, outcome.get())
            aside.join()
    return passed


def _unwind_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _start_broker(stack: ExitStack) -> str:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="underlier-bench-")))
    kafka = LocalKafka(folder, Settings().cache_dir, config=_BROKER, tell=_tell)
    return stack.enter_context(kafka).address


def _warm_broker(broker: str, market: Market, load: str) -> None:
    """The broker is a JVM too, and whoever ran first would pay for its compiler."""
    _tell("throughput: warming the broker")
    with start_trial(broker, CONTENDERS["underlier"], market) as trial:
        trial.open_market()
        # Many short backlogs, since it is requests that the compiler counts, not quotes.
        end = time.monotonic() + _BROKER_WARM_SECONDS
        while time.monotonic() < end:
            trial.backlog(load, 100_000)


def _measure_together(
    broker: str, entered: Sequence[Piece], market: Market
) -> dict[str, dict[str, Any]]:
    """Never tried again: the turns spread a disturbance, and the intervals show it."""
    plans, start = {piece.name: piece.plan for piece in entered}, time.monotonic()
    found, stolen = when_calm(partial(measure_latency, broker, plans, market, _tell), 1, _tell)
    _tell(f"latency: took {time.monotonic() - start:.0f} s")
    return {name: figures | {"stolen": stolen} for name, figures in found.items()}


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


def _keep(results: Results, machine: str, piece: Piece, figures: dict[str, Any] | None) -> bool:
    if figures is None:
        results.discard(piece.part, piece.name)
    else:
        conditions = f"{machine}\n{describe_runs(piece.part, piece.plan)}"
        results.add(piece.part, piece.name, figures, conditions)
    return figures is not None


def _tell(news: str) -> None:
    print(news, file=sys.stderr, flush=True)
