"""Where a table goes, and in which format."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated, Literal, TypeVar

import typer

from underlier.model.errors import UnderlierError

_Format = TypeVar("_Format", bound=str)

Format = Literal["table", "jsonl", "csv", "parquet"]

BY_SUFFIX: dict[str, Format] = {
    ".csv": "csv",
    ".parquet": "parquet",
    ".jsonl": "jsonl",
    ".json": "jsonl",
    ".txt": "table",
}
Output = Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to stdout.")]


def format_for(output: Path, by_suffix: Mapping[str, _Format]) -> _Format:
    """The format that the file's suffix implies."""
    if output.suffix.lower() not in by_suffix:
        raise UnderlierError(f"give --format, or end {output.name} in {', '.join(by_suffix)}")
    return by_suffix[output.suffix.lower()]


def chosen_format(
    format: Format | None, json: bool, output: Path | None, inputs: Iterable[Path]
) -> Format:
    """The format that --format, --json and --output ask for. The output may not be an input."""
    if json and format not in (None, "jsonl"):
        raise UnderlierError(f"--json cannot go with --format {format}")
    for path in inputs if output and output.exists() else ():
        if output and path.exists() and output.samefile(path):
            raise UnderlierError(f"--output would overwrite {path}")
    return "jsonl" if json else format or (format_for(output, BY_SUFFIX) if output else "table")


@contextmanager
def destination(output: Path | None, format: str) -> Iterator[IO[bytes]]:
    """Open the output file, or stdout.

    A file appears whole or not at all, and a failure leaves the one that was there.
    """
    if output is None:
        if format == "parquet" and sys.stdout.isatty():
            raise UnderlierError("Parquet is not for a terminal: give --output FILE")
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif output.exists() and not output.is_file():
        with output.open("wb") as stream:
            yield stream
    elif not output.parent.is_dir():
        raise UnderlierError(f"{output.parent}: no such folder")
    else:
        draft = output.with_name(f".{output.name}.{os.getpid()}")
        try:
            with draft.open("wb") as stream:
                yield stream
            draft.replace(output)
        finally:
            draft.unlink(missing_ok=True)
