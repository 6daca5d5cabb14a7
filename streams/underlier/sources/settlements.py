"""Reads a file of OCC's special settlements report, and refuses any other."""

from pathlib import Path

from underlier.model.errors import UnderlierError
from underlier.model.memo import Problem
from underlier.model.news import Report
from underlier.sources.memo_files import read_memos


def read_settlements(path: Path) -> tuple[Report, tuple[Problem, ...]]:
    """The report and its warnings. A damaged row is an error."""
    reading, *more = read_memos([path])
    if more:
        raise UnderlierError(f"{path} holds several files: give one report")
    for problem in reading.problems:
        if problem.code in ("bad-row", "bad-report"):
            raise UnderlierError(f"{path}: {problem.message}")
    if not (reading.news and reading.news.report):
        raise UnderlierError(f"{path} has no rows of a special settlements report (record id 0706)")
    return reading.news.report, reading.problems
