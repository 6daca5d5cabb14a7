"""Parquet files, which are read a batch at a time."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from underlier.model.errors import UnderlierError
from underlier.sources.files import seekable

_MAX_COPY = 2**30


@contextmanager
def open_parquet(
    stream: io.BufferedReader, name: str, *, as_dictionaries: bool = False
) -> Iterator[ParquetFile]:
    """`as_dictionaries` keeps one copy of each distinct text."""
    with seekable(stream, name, _MAX_COPY) as source, reporting_damage(name):
        texts = ParquetFile(source).schema_arrow.names if as_dictionaries else None
        yield ParquetFile(source, buffer_size=2**20, pre_buffer=False, read_dictionary=texts)


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise UnderlierError(
            f"{name} cannot be read as Parquet, and may be damaged or cut short: {error}"
        ) from None
