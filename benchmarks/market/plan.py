"""What a run measures, and for how long."""

from collections.abc import Mapping
from typing import NamedTuple

from benchmarks.market.contenders import KAFKA_STREAMS, KAFKA_STREAMS_AVRO
from benchmarks.market.intervals import LEAST_RUNS
from benchmarks.market.workload import LOADS

OFFERED_RATE = 10_000
_ALL, BOTH = tuple(LOADS), ("market", "dense")
_RIVALS = dict.fromkeys(("underlier", *KAFKA_STREAMS), _ALL)
_OTHERS = dict.fromkeys(("limit", "twin", "quix", "faust"), BOTH)
_SHAPED = dict.fromkeys(("nested_json", "avro", *KAFKA_STREAMS_AVRO, "protobuf"), ("market",))
# For each part, in order: who takes part, and on which loads.
Entries = Mapping[str, Mapping[str, tuple[str, ...]]]
_EVERYTHING: Entries = {
    "throughput": _RIVALS | _SHAPED | _OTHERS | {"quix": _ALL, "conflated": BOTH},
    "latency": _RIVALS | dict.fromkeys(("limit", "conflated"), BOTH),
    "ready": {"underlier": BOTH},
    "replay": {"underlier": BOTH},
    "soak": {"underlier": _ALL},
    # The soak runs beside these, whose figures are memory, or CPU time and not the clock's.
    "backlog": {"underlier": BOTH},
    "formats": {"underlier": BOTH},
    "workers": {"underlier": BOTH},
    "scale": {"underlier": BOTH},
}
PARTS = tuple(_EVERYTHING)


class Plan(NamedTuple):
    # What the report calls it.
    kind: str
    entries: Entries
    runs: int
    run_seconds: float
    warm_seconds: float
    latency_seconds: float
    # Comes before each run of latency, and is not timed.
    lead_in_seconds: float
    # Contenders that get one timed run, to save time.
    once: tuple[str, ...]
    parts: tuple[str, ...] = PARTS
    loads: tuple[str, ...] = _ALL
    latency_runs: int = LEAST_RUNS
    soak_seconds: float = 600
    backlog_quotes: int = 10_000_000
    replay_quotes: int = 1_000_000
    seed: int = 2018
    profiler: tuple[str, ...] = ()


FULL = Plan(
    "full",
    _EVERYTHING,
    runs=3,
    # As long as the time between two commits, so that a run pays for one.
    run_seconds=5,
    warm_seconds=2,
    latency_seconds=60,
    lead_in_seconds=2,
    once=("conflated",),
)
QUICK = Plan(
    "quick",
    {"throughput": _RIVALS | _OTHERS, "latency": _RIVALS | {"limit": BOTH}},
    runs=3,
    run_seconds=1.5,
    warm_seconds=0.8,
    latency_seconds=1.5,
    lead_in_seconds=0.3,
    once=("twin", "quix", "faust", "conflated"),
    parts=PARTS[:2],
    backlog_quotes=3_000_000,
)
