"""The figures as Markdown, for the terminal and for the docs alike."""

from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from statistics import median

from benchmarks.market.calm import MOST_STOLEN
from benchmarks.market.contenders import CONTENDERS, KAFKA_STREAMS
from benchmarks.market.intervals import PERCENTILES, Estimate
from benchmarks.market.parts.growth import WORKERS
from benchmarks.market.plan import BOTH, OFFERED_RATE
from benchmarks.market.report.targets import Verdict, judge_loads, judge_rest
from benchmarks.market.results import Results
from benchmarks.market.workload import LOADS

Row = Sequence[str]
# Sized to run this busy, so that a worker can catch up after a pause.
_UTILISATION = 0.7
_VERDICTS = {True: "met", False: "**missed**", None: "no verdict"}
_PART_TITLES = {
    "throughput": "throughput",
    "latency": "latency",
    "ready": "start-up",
    "replay": "replay",
    "soak": "the soak",
    "backlog": "memory under a backlog",
    "formats": "replay's other formats",
    "workers": "several workers",
    "scale": "ten times the book",
}


def report(results: Results) -> str:
    sections = {
        "Targets for each load": _targets(results),
        "Other targets": _other_targets(results),
        "Throughput": _throughput(results),
        f"Latency at {OFFERED_RATE:,} quotes a second, in ms": _latency(results),
        "A larger book, and more workers": _growth(results),
        "Replay": _replay(results),
        "Sizing for a million quotes a second (an estimate)": _sizing(results),
    }
    sentences = (line for said in results.conditions.values() for line in said.splitlines())
    parts = [" ".join(dict.fromkeys(sentences))]
    if absent := [title for part, title in _PART_TITLES.items() if not results.get(part)]:
        parts.append(f"Not measured: {', '.join(absent)}.")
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


def headline(results: Results) -> str:
    """For the README: our figures over the stronger Kafka Streams'."""

    def times(ratio: float | None) -> str:
        return f"{ratio:.1f} ×" if ratio else ""

    heads = "Load", "Quotes a second", "Over Kafka Streams", "For each CPU second", "p50", "Memory"
    rows = []
    for load in LOADS:
        if found := results.get("throughput", "underlier", load):
            ours = results.latency("underlier", load, "p50")
            theirs = results.best_latency(KAFKA_STREAMS, load, "p50")
            rows.append(
                (
                    *(load, f"{round(median(found['rate']), -3):,.0f}"),
                    *map(times, results.over_kafka_streams(load)),
                    f"{ours.value:.1f} ms against {theirs.value:.1f}" if ours and theirs else "",
                    f"{found['peak_mb']:.0f} MB",
                )
            )
    return _table(heads, rows)


def _targets(results: Results) -> Iterator[Row]:
    yield "Target", *LOADS
    verdicts = [judge_loads(results, load) for load in LOADS]
    for target in verdicts[0]:
        if any(cells := [_said(of_load[target]) for of_load in verdicts]):
            yield target, *cells


def _other_targets(results: Results) -> Iterator[Row]:
    yield "Target", "Measured"
    for target, verdict in judge_rest(results):
        yield target, _said(verdict)


def _said(verdict: Verdict | None) -> str:
    return f"{verdict.measured}: {_VERDICTS[verdict.met]}" if verdict else ""


def _throughput(results: Results) -> Iterator[Row]:
    yield (
        *("Load", "Contender", "Quotes a second", "CPU s a million", "Peak MB"),
        *("Quotes a run", "Prices a quote", "Bytes a price"),
    )
    for load in LOADS:
        for name, contender in CONTENDERS.items():
            if found := results.get("throughput", name, load):
                yield (
                    *(load, contender.title, _spread(found["rate"], 0), _spread(found["cpu"], 2)),
                    *(f"{found['peak_mb']:.0f}", f"{found['quotes']:,}"),
                    *(f"{found['prices_a_quote']:.2f}", f"{found['price_bytes']:.0f}"),
                )


def _latency(results: Results) -> Iterator[Row]:
    yield "Load", "Contender", *PERCENTILES, "Prices timed"
    for load in LOADS:
        for name, contender in CONTENDERS.items():
            if not (found := results.get("latency", name, load)):
                continue
            if found["kept_up"]:
                cells = (_interval(Estimate(*found[percentile])) for percentile in PERCENTILES)
                yield load, contender.title, *cells, f"{found['samples']:,}"
            else:
                yield load, contender.title, "cannot keep up", "", ""


def _interval(estimate: Estimate) -> str:
    value, low, high = estimate
    return f"{value:.1f}" if low is None else f"{value:.1f} ({low:.1f}–{high:.1f})"


def _growth(results: Results) -> Iterator[Row]:
    yield "Deployment", *(f"{load}: CPU s a million; MB" for load in BOTH)
    runs = {
        "The usual book": ("scale", "usual"),
        "Ten times the roots and symbols": ("scale", "tenfold"),
        **{f"{n} worker{'s, in all' * (n > 1)}": ("workers", str(n)) for n in WORKERS},
    }
    for title, (part, size) in runs.items():
        found = [results.get(part, "underlier", size, load) for load in BOTH]
        if any(found):
            yield (
                title,
                *(f"{_spread(f['cpu'], 2)}; {f['peak_mb']:.0f}" if f else "" for f in found),
            )


def _replay(results: Results) -> Iterator[Row]:
    yield "Case", "Quotes", "Prices", "Quotes a CPU second", "Peak MB"
    for part in ("replay", "formats"):
        for title, found in (results.get(part, "underlier") or {}).items():
            if title != "stolen":
                yield (
                    *(title, f"{found['quotes']:,}", f"{found['prices']:,}"),
                    *(_spread(found["rate"], 0), f"{found['peak_mb']:.0f}"),
                )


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
    middle, low, high = (f"{pick(values):,.{places}f}" for pick in (median, min, max))
    return f"{middle} ({low}–{high})" if len(values) > 1 else middle


def _table(heads: Row, rows: Iterable[Row]) -> str:
    lines = [heads, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
