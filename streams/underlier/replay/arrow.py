"""A replay's prices as Arrow batches for Parquet, with the CSV's columns and exact decimals."""

from itertools import accumulate, chain
from typing import IO, Any

import orjson
import pyarrow as pa

from underlier.replay.output import COLUMNS, PriceBatches
from underlier.tabular.parquet import decimal_array_from_text, decimal_type, write_parquet

_PLACES = 24
_ROW_GROUP = 2**16
_DECIMAL = decimal_type(_PLACES)
_FIGURES = ("price", "bid", "ask")
_LISTS = ("stale", "waiting", "held", "conflict", "doubts")
_TYPES = {
    "ts": pa.int64(),
    "time": pa.timestamp("ms", "America/New_York"),
    "memo_number": pa.int64(),
    "legs": pa.map_(pa.string(), _DECIMAL),
    "near": pa.map_(pa.string(), pa.string()),
    **dict.fromkeys(_FIGURES, _DECIMAL),
    **dict.fromkeys(_LISTS, pa.list_(pa.string())),
    "doubts": pa.list_(pa.struct([("code", pa.string()), ("message", pa.string())])),
}
_SCHEMA = pa.schema((name, _TYPES.get(name, pa.string())) for name in COLUMNS)
_FLOAT_TYPES = {_DECIMAL: pa.float64(), _TYPES["legs"]: pa.map_(pa.string(), pa.float64())}
_FLOAT_SCHEMA = pa.schema((f.name, _FLOAT_TYPES.get(f.type, f.type)) for f in _SCHEMA)
_JSON_FIELDS = pa.struct(
    (field.name, pa.string() if field.name in _FIGURES else field.type)
    for field in _SCHEMA
    if field.name not in ("time", "legs", "near")
)


def write_prices_parquet(batches: PriceBatches, file: IO[bytes], floats: bool = False) -> None:
    prices = ([orjson.loads(value) for _, value in batch] for batch in batches if batch)
    schema = _FLOAT_SCHEMA if floats else _SCHEMA
    write_parquet(schema, (_record_batch(some, floats) for some in prices), file, _ROW_GROUP)


def _record_batch(prices: list[dict[str, Any]], floats: bool) -> pa.RecordBatch:
    def figures(texts: pa.Array) -> pa.Array:
        return texts.cast(pa.float64()) if floats else decimal_array_from_text(texts, _PLACES)

    fields = pa.array(prices, _JSON_FIELDS)
    columns = {field.name: fields.field(field.name) for field in _JSON_FIELDS}
    columns["time"] = columns["ts"].cast(_TYPES["time"])
    for name in _FIGURES:
        columns[name] = figures(columns[name])
    for name in _LISTS:
        columns[name] = columns[name].fill_null(pa.scalar([], _TYPES[name]))
    for name in ("legs", "near"):
        maps = [price.get(name, {}) for price in prices]
        keys = pa.array(list(chain.from_iterable(maps)), pa.string())
        items = pa.array(list(chain.from_iterable(map(dict.values, maps))), pa.string())
        ends = pa.array(list(accumulate(map(len, maps), initial=0)), pa.int32())
        items = figures(items) if name == "legs" else items
        columns[name] = pa.MapArray.from_arrays(ends, keys, items)
    return pa.record_batch(
        [columns[name] for name in COLUMNS], schema=_FLOAT_SCHEMA if floats else _SCHEMA
    )
