"""Memos from files and folders."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.parser import MAX_BYTES
from underlier.sources.isolated import parse_isolated

SUFFIXES = frozenset({".txt", ".text", ".md", ".pdf", ".html", ".htm", ".eml", ""})


class MemoFile(NamedTuple):
    source: str
    data: bytes


def memo_files(paths: Iterable[Path]) -> Iterator[MemoFile]:
    """`-` is standard input. Reading stops just past the parser's limit, which then refuses it."""
    for path in paths:
        if str(path) == "-":
            yield MemoFile("stdin", sys.stdin.buffer.read(MAX_BYTES + 1))
            continue
        files = [path]
        if path.is_dir():
            files = sorted(
                file
                for file in path.rglob("*")
                if file.is_file() and file.suffix.lower() in SUFFIXES and file.name[0] != "."
            )
            if not files:
                raise UnderlierError(f"{path} holds no memos (text, PDF, Markdown or HTML)")
        for file in files:
            with file.open("rb") as opened:
                yield MemoFile(str(file), opened.read(MAX_BYTES + 1))


def read_memos(paths: Iterable[Path]) -> Iterator[Reading]:
    return (parse_isolated(file.data, file.source) for file in memo_files(paths))
