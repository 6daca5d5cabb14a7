"""Prices as Parquet, with the columns of the CSV and exact decimals."""

from decimal import Decimal
from itertools import accumulate, chain
from typing import IO, Any

import orjson
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from underlier.model.record import EXACT
from underlier.replay.writers import COLUMNS, PriceBatches

_PLACES = 24
_ROW_GROUP = 2**16
_EXACT = pa.decimal128(38, _PLACES)
_FIGURES = ("price", "bid", "ask")
_LISTS = ("stale", "waiting", "held", "conflict", "doubts")
_KINDS = {
    "ts": pa.int64(),
    "time": pa.timestamp("ms", "America/New_York"),
    "memo_number": pa.int64(),
    "legs": pa.map_(pa.string(), _EXACT),
    "near": pa.map_(pa.string(), pa.string()),
    **dict.fromkeys(_FIGURES, _EXACT),
    **dict.fromkeys(_LISTS, pa.list_(pa.string())),
    "doubts": pa.list_(pa.struct([("code", pa.string()), ("message", pa.string())])),
}
_SCHEMA = pa.schema((name, _KINDS.get(name, pa.string())) for name in COLUMNS)
_AS_WRITTEN = pa.struct(
    (field.name, pa.string() if field.name in _FIGURES else field.type)
    for field in _SCHEMA
    if field.name not in ("time", "legs", "near")
)


def write_parquet(batches: PriceBatches, file: IO[bytes]) -> None:
    with pyarrow.parquet.ParquetWriter(file, _SCHEMA) as writer:
        group, rows = [], 0
        for batch in filter(None, batches):
            group.append(_table([orjson.loads(value) for _, value in batch]))
            rows += len(batch)
            if rows >= _ROW_GROUP:
                writer.write_table(pa.concat_tables(group))
                group, rows = [], 0
        if group:
            writer.write_table(pa.concat_tables(group))


def _table(prices: list[dict[str, Any]]) -> pa.Table:
    fields = pa.array(prices, _AS_WRITTEN)
    columns = {field.name: fields.field(field.name) for field in _AS_WRITTEN}
    columns["time"] = columns["ts"].cast(_KINDS["time"])
    for name in _FIGURES:
        columns[name] = _exact(columns[name])
    for name in _LISTS:
        columns[name] = columns[name].fill_null(pa.scalar([], _KINDS[name]))
    for name in ("legs", "near"):
        maps = [price.get(name, {}) for price in prices]
        keys = pa.array(list(chain.from_iterable(maps)), pa.string())
        items = pa.array(list(chain.from_iterable(map(dict.values, maps))), pa.string())
        ends = pa.array(list(accumulate(map(len, maps), initial=0)), pa.int32())
        items = _exact(items) if name == "legs" else items
        columns[name] = pa.MapArray.from_arrays(ends, keys, items)
    return pa.table([columns[name] for name in COLUMNS], schema=_SCHEMA)


def _exact(texts: pa.Array) -> pa.Array:
    if (pc.max(pc.binary_length(texts)).as_py() or 0) <= _PLACES:
        return texts.cast(_EXACT)
    unit = Decimal(1).scaleb(-_PLACES)
    fitted = [text and EXACT.quantize(Decimal(text), unit) for text in texts.to_pylist()]
    return pa.array(fitted, _EXACT)
