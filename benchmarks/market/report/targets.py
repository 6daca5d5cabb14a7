"""The project's performance targets, each judged on the figures at hand."""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import median
from typing import Any, NamedTuple

from benchmarks import replay_speed
from benchmarks.market.contenders import KAFKA_STREAMS
from benchmarks.market.intervals import is_within
from benchmarks.market.results import Results

_MOST_MB, _MOST_MB_TENFOLD = 150, 250
_SOAK_SECONDS = 600
_COST_GROWTH = 0.25
_NESTED_JSON_COST = 1.5
# "Flat" needs some allowance for noise.
_MEMORY_DRIFT = 0.05


class Verdict(NamedTuple):
    measured: str
    # None if the figures cannot tell.
    met: bool | None


def judge_loads(results: Results, load: str) -> dict[str, Verdict | None]:
    """The targets that hold for each load. None where the figures were not measured."""
    ratio = partial(results.ratio, load)
    peak = results.get("throughput", "underlier", load, "peak_mb")
    usual, tenfold = (results.get("scale", "underlier", s, load) for s in ("usual", "tenfold"))
    latency = partial(_latency, results, load)
    rate, cpu_rate = results.over_kafka_streams(load)
    return {
        "Quotes a CPU second: 4 × the stronger Kafka Streams": _times(cpu_rate, 4),
        "Quotes a second: 1 × the stronger Kafka Streams": _times(rate, 1),
        "p50 no higher than the better Kafka Streams'": latency("p50", KAFKA_STREAMS, 1),
        "p99 no higher than the better Kafka Streams'": latency("p99", KAFKA_STREAMS, 1),
        "p50 within 2 × the bare loop's": latency("p50", ["limit"], 2),
        "Quotes a second: 0.5 × the bare loop": _times(ratio("limit"), 0.5),
        "Quotes a second: 15 × plain Faust": _times(ratio("faust"), 15),
        "The Python twin's quotes a second: 1 × Quix Streams": _times(ratio("quix", "twin"), 1),
        f"At most {_MOST_MB} MB at full speed": peak and _memory(peak, _MOST_MB),
        "The same, and flat, under a backlog": _flat(results.get("backlog", "underlier", load)),
        f"Ten times the book: at most {_MOST_MB_TENFOLD} MB": tenfold
        and _memory(tenfold["peak_mb"], _MOST_MB_TENFOLD),
        f"Ten times the book: a quote costs {_COST_GROWTH:+.0%} at most": tenfold
        and _growth(median(tenfold["cpu"]) / median(usual["cpu"]) - 1),
    }


def judge_rest(results: Results) -> Iterator[tuple[str, Verdict]]:
    if cost := results.nested_json_cost("market"):
        target = f"Nested JSON, on market: at most {_NESTED_JSON_COST} × the CPU of our own shape"
        yield target, Verdict(f"{cost:.2f} ×", cost <= _NESTED_JSON_COST)
    if verdict := _times(results.avro_ratio("market"), 1):
        yield "Avro, on market: 1 × the stronger Kafka Streams' quotes a CPU second", verdict
    if soak := results.get("soak", "underlier"):
        measured, met = _flat(soak)
        yield (
            f"At most {_MOST_MB} MB, and flat, over a ten-minute soak",
            Verdict(f"{measured} in {soak['seconds']} s", met and soak["seconds"] >= _SOAK_SECONDS),
        )
    if ready := results.get("ready", "underlier"):
        seconds = median(ready["seconds"])
        yield (
            f"Ready within 5 s with {ready['adjustments']:,} adjustments",
            Verdict(f"{seconds:.1f} s, {ready['peak_mb']:.0f} MB", seconds <= 5),
        )
    for case, target in replay_speed.TARGETS.items():
        if rates := results.get("replay", "underlier", case.title, "rate"):
            yield (
                f"Replay, {case.title}: {target:,} quotes a CPU second",
                Verdict(f"{round(median(rates), -3):,.0f}", median(rates) >= target),
            )


def _times(ratio: float | None, target: float) -> Verdict | None:
    return Verdict(f"{ratio:.2f} ×", ratio >= target) if ratio else None


def _latency(
    results: Results, load: str, percentile: str, peers: Sequence[str], times: int
) -> Verdict | None:
    if not all(results.get("latency", name, load) for name in ("underlier", *peers)):
        return None
    ours = results.latency("underlier", load, percentile)
    theirs = results.best_latency(peers, load, percentile)
    said = " against ".join(f"{e.value:.1f} ms" if e else "behind" for e in (ours, theirs))
    return Verdict(said, is_within(ours, theirs, times) if ours and theirs else bool(ours))


def _memory(peak: float, most: int) -> Verdict:
    return Verdict(f"{peak:.0f} MB", peak <= most)


def _flat(figures: dict[str, Any] | None) -> Verdict | None:
    if not figures:
        return None
    # Buffers reach their working size in the first fifth.
    _, settled, *_, last = figures["fifths_mb"]
    growth, peak = last / settled - 1, figures["peak_mb"]
    depth = f" over {figures['quotes']:,} quotes" if "quotes" in figures else ""
    said = f"{peak:.0f} MB, {growth:+.1%}{depth}"
    return Verdict(said, peak <= _MOST_MB and growth <= _MEMORY_DRIFT)


def _growth(growth: float) -> Verdict:
    return Verdict(f"{growth:+.0%}", growth <= _COST_GROWTH)
