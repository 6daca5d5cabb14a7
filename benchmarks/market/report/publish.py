"""Puts the figures and the chart into the docs."""

import re
from pathlib import Path

from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.report.chart import draw
from benchmarks.market.report.tables import report
from benchmarks.market.results import Results

BEGIN, END = "<!-- figures: begin -->", "<!-- figures: end -->"
_CHART = "images/benchmark.svg"


def publish(results: Results, docs: Path) -> None:
    if not results.get("throughput"):
        raise BenchmarkError("there are no throughput figures to publish")
    page = docs / "performance.md"
    before, _, rest = page.read_text().partition(BEGIN)
    _, found, after = rest.partition(END)
    if not found:
        raise BenchmarkError(f"{page} lacks {BEGIN} and {END}")
    (docs / _CHART).parent.mkdir(exist_ok=True)
    (docs / _CHART).write_text(draw(results))
    # The columns are padded for a terminal, which a page has no use for.
    tables = re.sub(" +", " ", re.sub("-{4,}", "---", report(results)))
    figures = f"![Quotes a second for each contender]({_CHART})\n\n{tables}"
    page.write_text(f"{before}{BEGIN}\n\n{figures}\n\n{END}{after}")
