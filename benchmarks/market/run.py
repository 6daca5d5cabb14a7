"""Runs a plan's parts, one contender at a time, on one broker."""

import gc
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.market.calm import when_calm
from benchmarks.market.contenders import CONTENDERS, INSTALLERS
from benchmarks.market.growth import measure_ready, measure_scale
from benchmarks.market.latency import measure_latency
from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.memory import measure_backlog, measure_soak
from benchmarks.market.plan import QUICK, Plan
from benchmarks.market.results import Results, describe_conditions
from benchmarks.market.throughput import measure_throughput
from benchmarks.market.workload import Market
from underlier.brokers.local import LocalKafka
from underlier.settings import Settings

_COMPARED = {"throughput": measure_throughput, "latency": measure_latency}
_OURS_ALONE = {
    "scale": measure_scale,
    "ready": measure_ready,
    "backlog": measure_backlog,
    "soak": measure_soak,
}
# A contender's topics can hold gigabytes, which should leave the disk as soon as it is done.
_BROKER = {"log.segment.delete.delay.ms": "0"}


def run(plan: Plan, names: Sequence[str], results: Results) -> bool:
    """Whether every contender passed its checks. One that fails does not stop the others."""
    market = Market(plan.seed)
    with ThreadPoolExecutor() as pool:
        # A failure here comes again, and is reported, when that contender starts.
        for name in INSTALLERS.keys() & names:
            pool.submit(INSTALLERS[name])
        for load in plan.loads:
            market.tape(load)
    # The tapes live for the whole run, and collections that scan them would slow each fill.
    gc.freeze()
    gc.set_threshold(200_000)
    passed, short = True, plan.run_seconds <= QUICK.run_seconds
    with (
        tempfile.TemporaryDirectory(prefix="underlier-bench-") as folder,
        LocalKafka(Path(folder), Settings().cache_dir, config=_BROKER, tell=_tell) as kafka,
    ):
        conditions = describe_conditions(plan)
        for part in plan.parts:
            if part in _COMPARED:
                _tell(f"{part}: warming the broker")
                # The broker is a JVM too, and whoever ran first would pay for its compiler.
                # Small requests take half a minute to settle, which a quick run cannot spare.
                runs = 6 if part == "latency" and not short else 2
                warm_up = plan._replace(loads=("dense",), runs=runs)
                _COMPARED[part](kafka.address, CONTENDERS["limit"], market, warm_up)
            for name in names if part in _COMPARED else {"underlier"}.intersection(names):
                if short and part == "latency" and not CONTENDERS[name].every_tick:
                    continue  # It is mostly the interval, and takes long to wait out.
                start = time.monotonic()
                measure = (_COMPARED | _OURS_ALONE)[part]
                work = partial(measure, kafka.address, CONTENDERS[name], market, plan)
                try:
                    figures, stolen = when_calm(work, 1 if short or part == "soak" else 3, _tell)
                except BenchmarkError as error:
                    _tell(f"{part}: FAILED: {error}")
                    results.discard(part, name)
                    passed = False
                else:
                    results.add(part, name, figures | {"stolen": stolen}, conditions)
                    _tell(f"{part}: {CONTENDERS[name].title} took {time.monotonic() - start:.0f} s")
    return passed


def _tell(news: str) -> None:
    print(news, file=sys.stderr, flush=True)
