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
_JSON_FIELDS = pa.struct(
    (field.name, pa.string() if field.name in _FIGURES else field.type)
    for field in _SCHEMA
    if field.name not in ("time", "legs", "near")
)


def write_prices_parquet(batches: PriceBatches, file: IO[bytes]) -> None:
    prices = ([orjson.loads(value) for _, value in batch] for batch in batches if batch)
    write_parquet(_SCHEMA, map(_record_batch, prices), file, _ROW_GROUP)


def _record_batch(prices: list[dict[str, Any]]) -> pa.RecordBatch:
    fields = pa.array(prices, _JSON_FIELDS)
    columns = {field.name: fields.field(field.name) for field in _JSON_FIELDS}
    columns["time"] = columns["ts"].cast(_TYPES["time"])
    for name in _FIGURES:
        columns[name] = decimal_array_from_text(columns[name], _PLACES)
    for name in _LISTS:
        columns[name] = columns[name].fill_null(pa.scalar([], _TYPES[name]))
    for name in ("legs", "near"):
        maps = [price.get(name, {}) for price in prices]
        keys = pa.array(list(chain.from_iterable(maps)), pa.string())
        items = pa.array(list(chain.from_iterable(map(dict.values, maps))), pa.string())
        ends = pa.array(list(accumulate(map(len, maps), initial=0)), pa.int32())
        items = decimal_array_from_text(items, _PLACES) if name == "legs" else items
        columns[name] = pa.MapArray.from_arrays(ends, keys, items)
    return pa.record_batch([columns[name] for name in COLUMNS], schema=_SCHEMA)
