"""Opens the files behind a path: a file, a folder, an archive or a pipe.

Archives and compressed files are read as streams, and are not unpacked to disk.
"""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any, NamedTuple

from underlier.model.errors import UnderlierError

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
_TARS = (".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_DAMAGE_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class InputFile(NamedTuple):
    """A file, an archive's member or a pipe, not yet opened.

    An archive's member can be opened only until the next file is asked for.
    """

    name: str
    raw: Callable[[], AbstractContextManager[Any]]
    is_pipe: bool = False

    @contextmanager
    def open(self) -> Iterator[io.BufferedReader]:
        """The content, decompressed if its first bytes say that it is compressed."""
        with _reporting_damage(self.name), self.raw() as stream, ExitStack() as stack:
            head = stream.peek(6)
            if head.startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.open(stream))
            elif head.startswith(b"BZh") and head[4:6] == b"1A":
                stream = stack.enter_context(bz2.open(stream))
            elif head.startswith(b"\xfd7zXZ"):
                stream = stack.enter_context(lzma.open(stream))
            elif head.startswith(b"\x28\xb5\x2f\xfd"):
                import pyarrow

                stream = io.BufferedReader(pyarrow.CompressedInputStream(stream, "zstd"))
            yield stream


@contextmanager
def seekable(stream: io.BufferedReader, name: str, limit: int) -> Iterator[IO[bytes]]:
    """The stream as a seekable file, for formats that are read from their end.

    A pipe or a compressed stream is copied to a temporary file, up to `limit` bytes.
    """
    if isinstance(getattr(stream, "raw", None), io.FileIO) and stream.seekable():
        yield stream
        return
    with tempfile.TemporaryFile(prefix="underlier-") as copy:
        while data := stream.read(2**20):
            if copy.tell() + len(data) > limit:
                raise UnderlierError(f"{name} unpacks to over {limit >> 20:,} MB: unpack it first")
            copy.write(data)
        copy.seek(0)
        yield copy


def files_under(
    path: Path, suffixes: Collection[str], passed_over: Callable[[str], object] = lambda name: None
) -> Iterator[InputFile]:
    """The files at a path that have one of `suffixes`. `passed_over` gets the others' names.

    In name order. `-` is standard input. A file that is named outright may have any suffix.
    """
    if str(path) == "-":
        yield InputFile("stdin", lambda: nullcontext(sys.stdin.buffer), is_pipe=True)
    elif path.is_dir():
        for file in visible_files(path):
            if is_archive(file.name) or suffix_of(file.name) in suffixes:
                yield from files_under(file, suffixes, passed_over)
            else:
                passed_over(str(file))
    elif not path.exists():
        raise UnderlierError(f"{path}: no such file or folder")
    elif is_archive(path.name):
        with _reporting_damage(str(path)):
            for inner, opener in _members(path):
                if _is_hidden(PurePath(inner)):
                    continue
                if suffix_of(inner) in suffixes:
                    yield InputFile(f"{path}/{inner}", opener)
                else:
                    passed_over(f"{path}/{inner}")
    else:
        yield InputFile(str(path), partial(path.open, "rb"), is_pipe=not path.is_file())


def visible_files(folder: Path) -> list[Path]:
    paths = folder.rglob("*")
    return sorted(f for f in paths if f.is_file() and not _is_hidden(f.relative_to(folder)))


def is_archive(name: str) -> bool:
    return name.lower().endswith((".zip", *_TARS))


def plain_name(name: str) -> PurePath:
    """The last part of the name, as it was before compression."""
    path = PurePath(PurePath(name).name)
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path


def suffix_of(name: str) -> str:
    return plain_name(name).suffix.lower()


def _members(path: Path) -> Iterator[tuple[str, Callable[[], Any]]]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            for entry in sorted(zipped.infolist(), key=lambda entry: entry.filename):
                if entry.flag_bits & 1:
                    raise UnderlierError(f"{path} needs a password: unpack it first")
                if not entry.is_dir():
                    yield entry.filename, partial(zipped.open, entry)
    else:
        # In stored order, because going back in a compressed tar means reading it again.
        with tarfile.open(path) as tar:
            for member in tar:
                if member.isfile():
                    yield member.name.removeprefix("./"), partial(tar.extractfile, member)


def _is_hidden(path: PurePath) -> bool:
    return any(part.startswith((".", "~$", "__")) for part in path.parts)


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    """Turns a decompressor's or an archive's error into one that names the file."""
    try:
        yield
    except (*_DAMAGE_ERRORS, NotImplementedError, OSError) as error:
        # Decompressors raise OSError too, but with no error number.
        if isinstance(error, OSError) and error.errno is not None:
            raise
        why = str(error).partition("\n")[0].rstrip(":")
        raise UnderlierError(f"{name} is damaged or cut short: {why}") from None
