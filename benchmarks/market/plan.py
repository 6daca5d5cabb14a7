"""How long each part of the benchmark runs."""

from typing import NamedTuple

OFFERED_RATE = 10_000
PARTS = ("throughput", "latency", "scale", "ready", "backlog", "soak")


class Plan(NamedTuple):
    parts: tuple[str, ...]
    loads: tuple[str, ...]
    runs: int
    run_seconds: float
    warm_seconds: float
    soak_seconds: float = 600
    backlog_quotes: int = 3_000_000
    seed: int = 2018


FULL = Plan(PARTS, ("market", "dense"), runs=3, run_seconds=6, warm_seconds=2)
QUICK = FULL._replace(parts=PARTS[:2], run_seconds=1, warm_seconds=0.8)
