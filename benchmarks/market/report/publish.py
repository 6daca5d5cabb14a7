"""Puts the figures and the chart into the docs, in place of all that were there."""

import re
from pathlib import Path

from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.report.chart import draw
from benchmarks.market.report.tables import headline, report
from benchmarks.market.results import Results

BEGIN, END = "<!-- figures: begin -->", "<!-- figures: end -->"
_CHART = "images/benchmark.svg"


def publish(results: Results, repository: Path) -> None:
    if not results.get("throughput"):
        raise BenchmarkError("there are no throughput figures to publish")
    docs = repository / "docs"
    figures = f"![Quotes a second for each contender]({_CHART})\n\n{report(results)}"
    _replace_figures(docs / "performance.md", figures)
    _replace_figures(repository / "README.md", headline(results))
    (docs / _CHART).parent.mkdir(exist_ok=True)
    (docs / _CHART).write_text(draw(results))


def _replace_figures(page: Path, figures: str) -> None:
    before, _, rest = page.read_text().partition(BEGIN)
    _, found, after = rest.partition(END)
    if not found:
        raise BenchmarkError(f"{page} lacks {BEGIN} and {END}")
    # The columns are padded for a terminal, which a page has no use for.
    figures = re.sub(" +", " ", re.sub("-{4,}", "---", figures))
    page.write_text(f"{before}{BEGIN}\n\n{figures}\n\n{END}{after}")
