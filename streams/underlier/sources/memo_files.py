"""Memos from files, folders and archives."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.parser import MAX_BYTES
from underlier.sources.files import files_under
from underlier.sources.isolated import parse_isolated

SUFFIXES = frozenset({".txt", ".text", ".md", ".pdf", ".html", ".htm", ".eml", ""})


class MemoFile(NamedTuple):
    source: str
    data: bytes


def memo_files(
    paths: Iterable[Path], passed_over: Callable[[str], object] = lambda name: None
) -> Iterator[MemoFile]:
    """`-` is standard input. Reading stops just past the parser's limit, which then refuses it.

    `passed_over` hears of each file in a folder or an archive that is not named as a memo.
    """
    for path in paths:
        found = False
        for file in files_under(path, SUFFIXES, passed_over):
            with file.open() as stream:
                data = stream.read(MAX_BYTES + 1)
            found = True
            yield MemoFile(file.name, data)
        if not found:
            raise UnderlierError(f"{path} holds no memos (text, PDF, Markdown or HTML)")


def read_memos(
    paths: Iterable[Path], passed_over: Callable[[str], object] = lambda name: None
) -> Iterator[Reading]:
    return (parse_isolated(file.data, file.source) for file in memo_files(paths, passed_over))
