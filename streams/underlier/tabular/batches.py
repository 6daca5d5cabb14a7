"""Arrow batches of any columns, such as a user's own, as CSV, JSON Lines or Parquet."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from typing import IO, Any, Literal

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from underlier.tabular.parquet import write_parquet
from underlier.tabular.rows import DECIMAL_PLACES
from underlier.tabular.text import csv_text, decimal_text, write_jsonl

_ROW_GROUP = 2**17
_ROWS_AS_TEXT = 2**13
# A column of contracts has few repeats, so its dictionary is best given up early.
_DICTIONARY_BYTES = 2**18


def write_batches(
    batches: Iterator[pa.RecordBatch], format: Literal["csv", "jsonl", "parquet"], file: IO[bytes]
) -> None:
    """Write one or more batches of one schema. Text is as it came, and is not escaped.

    Only CSV can have a name twice. Elsewhere a second `Bid` is `Bid.1`, as pandas would name it.
    """
    first = next(batches)
    names, metadata = first.schema.names, first.schema.metadata
    distinct = _distinct(names)
    schema = pa.schema(map(pa.Field.with_name, first.schema, distinct), metadata)
    batches = chain([first], batches)
    del first
    if format == "parquet":
        renamed = (pa.record_batch(batch.columns, schema) for batch in batches)
        # A least and a greatest value cost a third more to write, so long decimals go without.
        ranged = [field.name for field in schema if not _is_long_decimal(field.type)]
        options = {"write_statistics": ranged, "dictionary_pagesize_limit": _DICTIONARY_BYTES}
        write_parquet(schema, renamed, file, _ROW_GROUP, **options)
        return
    parts = (b.slice(at, _ROWS_AS_TEXT) for b in batches for at in range(0, len(b), _ROWS_AS_TEXT))
    if format == "jsonl":
        write_jsonl((_json_records(distinct, part) for part in parts), file)
        return
    file.write(csv_text([names]).encode())
    for part in parts:
        lines = pc.binary_join_element_wise(*map(_csv_cells, part.columns), ",")
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        file.writelines((text[0].as_buffer(), b"\n"))


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        distinct.append(f"{name}.{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return distinct


def _json_records(names: list[str], batch: pa.RecordBatch) -> Iterator[bytes]:
    for row in zip(*map(_values, batch.columns), strict=True):
        yield orjson.dumps(dict(zip(names, row, strict=True)), default=_as_json)


def _values(column: pa.Array) -> list[Any]:
    kind = column.type
    if pa.types.is_decimal(kind) or pa.types.is_temporal(kind):
        column = _as_text(column)
    elif kind == pa.float32():
        column = column.cast(pa.string()).cast(pa.float64())
    values: list[Any] = column.to_pylist()
    if pa.types.is_map(kind):
        return [pairs if pairs is None else {str(k): v for k, v in pairs} for pairs in values]
    return values


def _as_json(value: object) -> str:
    return decimal_text(value) if isinstance(value, Decimal) else str(value)


def _csv_cells(column: pa.Array) -> pa.Array:
    texts = _as_text(column).fill_null("")
    data = texts.buffers()[2]
    if data is None or not any(mark in data.to_pybytes() for mark in (b",", b'"', b"\n", b"\r")):
        return texts
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, '[,"\r\n]'), quoted, texts)


def _is_long_decimal(kind: pa.DataType) -> bool:
    return bool(pa.types.is_decimal(kind) and kind.scale >= DECIMAL_PLACES)


def _as_text(column: pa.Array) -> pa.Array:
    kind = column.type
    if _is_long_decimal(kind):
        # Arrow writes the smallest with an exponent, and all with their trailing zeros.
        texts = column.cast(pa.string())
        trimmed = pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), ".")
        tiny = pc.match_substring(texts, "E").fill_null(False)
        small = column.filter(tiny).dictionary_encode()
        plain = [f"{value.normalize():f}" for value in small.dictionary.to_pylist()]
        return pc.replace_with_mask(trimmed, tiny, pa.array(plain, pa.string()).take(small.indices))
    if pa.types.is_map(kind):
        cells = [(m and "; ".join(f"{k}={v}" for k, v in m)) or None for m in column.to_pylist()]
        return pa.array(cells, pa.string())
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return column.cast(pa.string())
    values = column.to_pylist()
    cells = [v if v is None else orjson.dumps(v, default=_as_json).decode() for v in values]
    return pa.array(cells, pa.string())
