"""The figures as Markdown, for the terminal and for the docs alike."""

from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from statistics import median

from benchmarks.market.calm import MOST_STOLEN
from benchmarks.market.contenders import CONTENDERS
from benchmarks.market.plan import OFFERED_RATE
from benchmarks.market.results import Results
from benchmarks.market.targets import judge
from benchmarks.market.workload import LOADS

Row = Sequence[str]
# Sized to run this busy, so that a worker can catch up after a pause.
_UTILISATION = 0.7


def report(results: Results) -> str:
    sections = {
        "Targets": _targets(results),
        "Throughput, every tick published": _throughput(results, every_tick=True),
        "Throughput, conflated": _throughput(results, every_tick=False),
        f"Latency at {OFFERED_RATE:,} quotes a second": _latency(results),
        "Memory of one worker": _memory(results),
        "A larger book": _scale(results),
        "Start-up": _ready(results),
        "Sizing for a million quotes a second (an estimate)": _sizing(results),
    }
    parts = list(dict.fromkeys(results.conditions.values()))
    if disturbed := [
        f"{part} of {CONTENDERS[name].title} ({found['stolen']:.0%})"
        for part, contenders in results.figures.items()
        for name, found in contenders.items()
        if found.get("stolen", 0) > MOST_STOLEN
    ]:
        parts.append(f"The host took a share of the processors during: {'; '.join(disturbed)}.")
    for title, (heads, *rows) in sections.items():
        if rows:
            parts += f"### {title}", _table(heads, rows)
    return "\n\n".join(parts)


def _targets(results: Results) -> Iterator[Row]:
    yield "Target", "Load", "Measured", "Result"
    for *words, met in judge(results):
        yield *words, "met" if met else "**missed**"


def _throughput(results: Results, every_tick: bool) -> Iterator[Row]:
    yield (
        *("Load", "Contender", "Quotes a second", "CPU s a million", "Peak MB"),
        *("Quotes a run", "Prices a quote", "Bytes a price"),
    )
    for load in LOADS:
        for name, contender in CONTENDERS.items():
            found = results.get("throughput", name, load)
            if found and contender.every_tick == every_tick:
                yield (
                    *(load, contender.title, _spread(found["rate"], 0), _spread(found["cpu"], 1)),
                    *(f"{found['peak_mb']:.0f}", f"{found['quotes']:,}"),
                    *(f"{found['prices_a_quote']:.2f}", f"{found['price_bytes']:.0f}"),
                )


def _latency(results: Results) -> Iterator[Row]:
    yield "Load", "Contender", "p50 ms", "p99 ms"
    for load in LOADS:
        for name, contender in CONTENDERS.items():
            if found := results.get("latency", name, load):
                cells = (
                    _spread(found[rank], 1) if found["kept_up"] else "cannot keep up"
                    for rank in ("p50", "p99")
                )
                yield load, contender.title, *cells


def _memory(results: Results) -> Iterator[Row]:
    yield "Run", "MB in each fifth of the run", "Peak MB"
    runs = {
        f"Backlog of {found['quotes']:,} quotes, {load}": found
        for load in LOADS
        if (found := results.get("backlog", "underlier", load))
    }
    if soak := results.get("soak", "underlier"):
        runs[f"Soak of {soak['seconds']} s at {OFFERED_RATE:,} quotes a second"] = soak
    for name, found in runs.items():
        yield name, ", ".join(f"{mb:.0f}" for mb in found["fifths_mb"]), f"{found['peak_mb']:.0f}"


def _scale(results: Results) -> Iterator[Row]:
    yield "Load", "Roots and symbols", "CPU s a million", "Prices a quote", "Peak MB"
    for load in LOADS:
        for size in ("usual", "tenfold"):
            if found := results.get("scale", "underlier", size, load):
                rest = f"{found['prices_a_quote']:.2f}", f"{found['peak_mb']:.0f}"
                yield load, size, _spread(found["cpu"], 1), *rest


def _ready(results: Results) -> Iterator[Row]:
    yield "Adjustments in the log", "Seconds from launch to ready", "Peak MB"
    if found := results.get("ready", "underlier"):
        yield f"{found['adjustments']:,}", _spread(found["seconds"], 1), f"{found['peak_mb']:.0f}"


def _sizing(results: Results) -> Iterator[Row]:
    yield "Load", "Mode", "Busy cores", f"Workers at {_UTILISATION:.0%}", "Memory GB", "Prices MB/s"
    for load in LOADS:
        for name, mode in (("underlier", "every tick"), ("conflated", "conflated")):
            if found := results.get("throughput", name, load):
                cores = median(found["cpu"])
                workers = ceil(cores / _UTILISATION)
                output = found["prices_a_quote"] * found["price_bytes"]
                yield (
                    *(load, mode, f"{cores:.1f}", str(workers)),
                    f"{workers * found['peak_mb'] / 1000:.1f}",
                    # Conflated output is bounded by the roots, and does not follow the quotes.
                    f"{output:.0f}" if CONTENDERS[name].every_tick else "set by the roots",
                )


def _spread(values: Sequence[float], places: int) -> str:
    return f"{median(values):,.{places}f} ({min(values):,.{places}f}–{max(values):,.{places}f})"


def _table(heads: Row, rows: Iterable[Row]) -> str:
    lines = [heads, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
