"""Watching a folder. Polling works on network shares too, where change events do not."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from underlier.model.errors import UnderlierError
from underlier.sources.files import is_archive, suffix_of, visible_files
from underlier.sources.memo_files import SUFFIXES, MemoFile, memo_files

_Version = tuple[int, int, int]
_UNFINISHED = (".part", ".crdownload", ".download", ".tmp")


class WatchedFolder:
    """A folder that is polled for new and changed memo files."""

    def __init__(self, path: Path, tell: Callable[[str], object]) -> None:
        if not path.is_dir():
            raise UnderlierError(
                f"{path} is not a folder or an http(s) address, so cannot be followed"
            )
        self.path = path
        self._tell = tell
        self._seen: dict[Path, _Version] = {}
        self._read: dict[Path, _Version] = {}
        self._skipped: set[str] = set()

    def poll(self) -> Iterator[MemoFile]:
        """Files that are new or changed, and were the same at the last poll: fully written."""
        before, self._seen = self._seen, self._versions()
        for file, version in self._seen.items():
            if before.get(file) == version and self._read.get(file) != version:
                self._read[file] = version
                try:
                    yield from memo_files([file], self._skip, named=False)
                except (UnderlierError, OSError) as error:
                    self._tell(f"not sent, until it changes: {error}")

    def _skip(self, name: str) -> None:
        if name not in self._skipped:
            self._skipped.add(name)
            self._tell(f"not sent: {name} is not named as text, PDF or HTML")

    def _versions(self) -> dict[Path, _Version]:
        versions = {}
        # A file, or the share itself, may go at any moment.
        with suppress(OSError):
            for file in visible_files(self.path):
                if is_archive(file.name) or suffix_of(file.name) in SUFFIXES:
                    with suppress(OSError):
                        if (stat := file.stat()).st_size:
                            versions[file] = stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
                elif suffix_of(file.name) not in _UNFINISHED:
                    self._skip(str(file))
        return versions
