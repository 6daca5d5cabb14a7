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

# Quote files have these suffixes too, so such a file counts only if it holds a list that we read.
_LIST_SUFFIXES = frozenset({".csv", ".xml", ".rss", ".json"})
SUFFIXES = frozenset({".txt", ".text", ".md", ".pdf", ".html", ".htm", ".eml", ""}) | _LIST_SUFFIXES


class MemoFile(NamedTuple):
    """A memo's bytes, and the name of the file that they came from."""

    source: str
    data: bytes


def memo_files(
    paths: Iterable[Path],
    passed_over: Callable[[str], object] = lambda name: None,
    *,
    named: bool = True,
) -> Iterator[MemoFile]:
    """The content of each memo file under the paths.

    `-` is standard input. Reading stops just past the parser's limit, which then refuses it.

    `passed_over` hears of each file in a folder or an archive that is not named as a memo. Paths
    that the user has not `named` are taken as a folder's files are.
    """
    for path in paths:
        has_memo = False
        for file in files_under(path, SUFFIXES, passed_over):
            with file.open() as stream:
                data = stream.read(MAX_BYTES + 1)
            named_by_user = named and file.name == str(path)
            if (
                not named_by_user
                and suffix_of(file.name) in _LIST_SUFFIXES
                and not starts_a_list(data)
            ):
                passed_over(file.name)
                continue
            has_memo = True
            yield MemoFile(file.name, data)
        if not has_memo and (named or is_archive(path.name)):
            raise UnderlierError(f"{path} holds no memos (text, PDF, Markdown or HTML)")


def read_memos(
    paths: Iterable[Path], passed_over: Callable[[str], object] = lambda name: None
) -> Iterator[Reading]:
    return (parse_isolated(file.data, file.source) for file in memo_files(paths, passed_over))
