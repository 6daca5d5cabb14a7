"""Memos from files, folders and archives."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.parser import MAX_BYTES
from underlier.parser.read import starts_a_list
from underlier.sources.files import files_under, is_archive, suffix_of
from underlier.sources.isolated import parse_isolated

# Quotes and much else are named so too, so these count only if they hold one of OCC's lists.
_LIST_SUFFIXES = frozenset({".csv", ".xml", ".rss"})
SUFFIXES = frozenset({".txt", ".text", ".md", ".pdf", ".html", ".htm", ".eml", ""}) | _LIST_SUFFIXES


class MemoFile(NamedTuple):
    source: str
    data: bytes


def memo_files(
    paths: Iterable[Path],
    passed_over: Callable[[str], object] = lambda name: None,
    *,
    named: bool = True,
) -> Iterator[MemoFile]:
    """`-` is standard input. Reading stops just past the parser's limit, which then refuses it.

    `passed_over` hears of each file in a folder or an archive that is not named as a memo.
    Paths that the user has not `named` are taken as a folder's files are.
    """
    for path in paths:
        found = False
        for file in files_under(path, SUFFIXES, passed_over):
            with file.open() as stream:
                data = stream.read(MAX_BYTES + 1)
            outright = named and file.name == str(path)
            if not outright and suffix_of(file.name) in _LIST_SUFFIXES and not starts_a_list(data):
                passed_over(file.name)
                continue
            found = True
            yield MemoFile(file.name, data)
        if not found and (named or is_archive(path.name)):
            raise UnderlierError(f"{path} holds no memos (text, PDF, Markdown or HTML)")


def read_memos(
    paths: Iterable[Path], passed_over: Callable[[str], object] = lambda name: None
) -> Iterator[Reading]:
    return (parse_isolated(file.data, file.source) for file in memo_files(paths, passed_over))
