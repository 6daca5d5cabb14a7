"""Underlier beside its peers on a local Apache Kafka. The last line of output is JSON: our
figures over each peer's. With no options it runs every part and puts the figures in the docs.
"""

import argparse
import json
import shlex
import signal
import sys
from collections.abc import Callable, Collection
from pathlib import Path

from benchmarks.market.contenders import CONTENDERS
from benchmarks.market.plan import FULL, PARTS, QUICK
from benchmarks.market.process import REPOSITORY
from benchmarks.market.report.publish import publish
from benchmarks.market.report.tables import report
from benchmarks.market.results import Results
from benchmarks.market.run import run
from benchmarks.market.workload import LOADS
from underlier.model.errors import UnderlierError

_KEPT = {"full": "benchmark.json", "quick": "benchmark-quick.json"}
_LONGEST_HOLD_SECONDS = 60


def main() -> int:
    options = _parser().parse_args()
    plan = QUICK if options.quick else FULL
    if options.only or options.parts:
        # What is asked for by name runs as in the full run, but for its length.
        plan = plan._replace(entries=FULL.entries, once=FULL.once)
    changes = {name: v for name in plan._fields if (v := vars(options).get(name)) is not None}
    plan = plan._replace(**changes)
    results = Results(options.results or REPOSITORY / "build" / _KEPT[plan.kind])
    if not (options.publish or options.only or options.parts or options.loads):
        results.clear()
    # Unwinding is what stops the broker and removes its data.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    passed = options.publish or run(plan, options.only or CONTENDERS, results, options.broker)
    if options.publish or (passed and plan == FULL and not options.only):
        publish(results, REPOSITORY)
    print(report(results), json.dumps(results.ratios()), sep="\n\n")
    return 0 if passed else 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.market", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="short runs of throughput and latency")
    for flag, names in (("--only", CONTENDERS), ("--parts", PARTS), ("--loads", LOADS)):
        add(flag, type=_some_of(names), help=f"some of {','.join(names)}")
    add("--runs", type=_positive(int), help="timed runs behind each median")
    add("--run-seconds", type=_positive(float), help="the length of a timed run")
    add("--latency-runs", type=_positive(int), help="runs that are pooled; an interval needs 5")
    add("--latency-seconds", type=_latency_seconds, help="the length of each, up to 60")
    add("--warm-seconds", type=_positive(float), help="the length of a warm-up")
    add("--soak-seconds", type=_positive(float), help="the length of the soak")
    add("--backlog-quotes", type=_positive(int), help="the depth of the backlog")
    add("--replay-quotes", type=_positive(int), help="the length of a file to replay")
    add("--broker", help="HOST:PORT of a warm one-node broker; by default the run starts its own")
    add(
        "--profiler",
        type=lambda text: tuple(shlex.split(text)),
        help="a command to run over the timed backlogs, with the contender's process id added",
    )
    add("--seed", type=int, help="of the market and its quotes")
    add("--results", type=Path, help="the file that pieces merge into; by default in build/")
    add("--publish", action="store_true", help="run nothing; put that file's figures in the docs")
    return parser


def _some_of(names: Collection[str]) -> Callable[[str], tuple[str, ...]]:
    def choose(text: str) -> tuple[str, ...]:
        chosen = text.split(",")
        if unknown := set(chosen).difference(names):
            raise argparse.ArgumentTypeError(f"{min(unknown)!r} is not one of {', '.join(names)}")
        return tuple(name for name in names if name in chosen)

    return choose


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < (value := kind(text)) < float("inf"):
            raise argparse.ArgumentTypeError("must be above zero")
        return value

    return number


def _latency_seconds(text: str) -> float:
    if (seconds := _positive(float)(text)) > _LONGEST_HOLD_SECONDS:
        raise argparse.ArgumentTypeError("the contenders that wait would lose their partitions")
    return seconds


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UnderlierError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
