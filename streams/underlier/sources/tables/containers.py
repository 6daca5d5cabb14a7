"""Tells what holds a table from a file's first bytes, whatever its name."""

import io
from typing import Literal

from underlier.model.errors import UnderlierError
from underlier.sources.tables import workbooks

SUFFIXES = workbooks.SUFFIXES | {
    ".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".pq",
}  # fmt: skip


def container_of(
    stream: io.BufferedReader, name: str, sheet: str | None = None
) -> Literal["workbook", "parquet", "text"]:
    """`sheet` is the one that the user asked for, which only a workbook can have."""
    if workbooks.is_workbook(stream):
        return "workbook"
    magic = stream.peek(4)[:4]
    if magic == b"%PDF":
        raise UnderlierError(f"{name} is a PDF, not a table: export it as CSV or Excel")
    if sheet is not None:
        raise UnderlierError(f"{name} is not a workbook, so it has no sheet {sheet[:40]!r}")
    return "parquet" if magic == b"PAR1" else "text"
