"""The project's performance targets, each judged on the figures at hand."""

from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

from benchmarks.market.contenders import CONTENDERS
from benchmarks.market.results import Results
from benchmarks.market.workload import LOADS

_TIMES = {"faust": 15, "quix": 3, "limit": 0.5}
_MOST_MB = 250
_SOAK_SECONDS = 600
# "Flat" and "does not grow" need some allowance for noise.
_MEMORY_DRIFT = 0.05
_COST_DRIFT = 0.10


class Verdict(NamedTuple):
    target: str
    load: str
    measured: str
    met: bool


def judge(results: Results) -> Iterator[Verdict]:
    """A target whose figures were not measured is left out."""
    for rule in (_throughput, _latency, _memory, _scale):
        for load in LOADS:
            yield from rule(results, load)
    if soak := results.get("soak", "underlier"):
        verdict = _flat("over a ten-minute soak", "both", soak)
        yield verdict._replace(
            measured=f"{verdict.measured} in {soak['seconds']} s",
            met=verdict.met and soak["seconds"] >= _SOAK_SECONDS,
        )
    if ready := results.get("ready", "underlier"):
        seconds = median(ready["seconds"])
        target = f"Ready within 5 s with {ready['adjustments']:,} adjustments"
        yield Verdict(target, "", f"{seconds:.1f} s", seconds <= 5)


def _throughput(results: Results, load: str) -> Iterator[Verdict]:
    for peer, times in _TIMES.items():
        if ratio := results.ratio(load, peer):
            target = f"Throughput at least {times} × {CONTENDERS[peer].title}"
            yield Verdict(target, load, f"{ratio:.2f} ×", ratio >= times)
    if cost := results.ratio(load, "kafka_streams", "cpu"):
        target = "Aim: as many quotes a CPU second as Kafka Streams"
        yield Verdict(target, load, f"{1 / cost:.2f} ×", cost <= 1)


def _latency(results: Results, load: str) -> Iterator[Verdict]:
    ours = _p99(results.get("latency", "underlier", load))
    for peer, times, words in (("limit", 3, "within 3 ×"), ("quix", 1, "below")):
        theirs = _p99(results.get("latency", peer, load))
        if ours and theirs:
            said = (f"{ms:.1f} ms" if ms < float("inf") else "behind" for ms in (ours, theirs))
            target = f"p99 latency {words} {CONTENDERS[peer].title}"
            yield Verdict(target, load, " against ".join(said), ours < times * theirs)


def _p99(figures: dict[str, Any] | None) -> float | None:
    if figures is None:
        return None
    return median(figures["p99"]) if figures["kept_up"] else float("inf")


def _memory(results: Results, load: str) -> Iterator[Verdict]:
    if peak := results.get("throughput", "underlier", load, "peak_mb"):
        yield Verdict(f"Under {_MOST_MB} MB at full speed", load, f"{peak:.0f} MB", peak < _MOST_MB)
    if backlog := results.get("backlog", "underlier", load):
        yield _flat("under backlog", load, backlog)


def _flat(when: str, load: str, figures: dict[str, Any]) -> Verdict:
    # Buffers reach their working size in the first fifth.
    _, settled, *_, last = figures["fifths_mb"]
    growth, peak = last / settled - 1, figures["peak_mb"]
    met = peak < _MOST_MB and growth <= _MEMORY_DRIFT
    return Verdict(
        f"Under {_MOST_MB} MB and flat {when}", load, f"{peak:.0f} MB, {growth:+.1%}", met
    )


def _scale(results: Results, load: str) -> Iterator[Verdict]:
    usual, tenfold = (results.get("scale", "underlier", s, load) for s in ("usual", "tenfold"))
    if usual and tenfold:
        growth = median(tenfold["cpu"]) / median(usual["cpu"]) - 1
        target = "A quote costs no more at ten times the roots and symbols"
        yield Verdict(target, load, f"{growth:+.0%}", growth <= _COST_DRIFT)
