"""Prices as JSON Lines, CSV and Parquet."""

import csv
import io
import re
import time
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from typing import IO, Any

import orjson

from underlier.model.record import EXACT
from underlier.model.times import in_new_york
from underlier.pricing.join import Output

Batches = Iterable[list[Output]]

COLUMNS = (
    "root", "ts", "time", "price", "bid", "ask", "state", "terms", "memo_number", "adjustment_id",
    "legs", "stale", "waiting", "near", "held", "conflict",
)  # fmt: skip
_LISTS = ("stale", "waiting", "held", "conflict")
_PLACES = 24
_ROW_GROUP = 2**16
_MONTH = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
# What a spreadsheet would take for a formula, a number, a truth value, or a date as with MAR1.
_NOT_TEXT = re.compile(
    rf"\s*[-=+@].*|\d+(E\d+)?|TRUE|FALSE|\d*({_MONTH})\d+|\d+({_MONTH})", re.IGNORECASE | re.DOTALL
)


def write_jsonl(batches: Batches, file: IO[bytes]) -> None:
    for batch in filter(None, batches):
        file.write(b"\n".join([value for _, value in batch]) + b"\n")
        file.flush()


def write_csv(batches: Batches, file: IO[bytes]) -> None:
    file.write(",".join(COLUMNS).encode() + b"\n")
    for batch in batches:
        text = io.StringIO()
        rows = (_csv_row(orjson.loads(value)) for _, value in batch)
        csv.writer(text, lineterminator="\n").writerows(rows)
        file.write(text.getvalue().encode())
        file.flush()


def write_parquet(batches: Batches, file: IO[bytes]) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    exact = pa.decimal128(38, _PLACES)
    kinds = {
        "ts": pa.int64(),
        "time": pa.timestamp("ms", "America/New_York"),
        "memo_number": pa.int64(),
        "legs": pa.map_(pa.string(), exact),
        "near": pa.map_(pa.string(), pa.string()),
        **dict.fromkeys(("price", "bid", "ask"), exact),
        **dict.fromkeys(_LISTS, pa.list_(pa.string())),
    }
    schema = pa.schema((name, kinds.get(name, pa.string())) for name in COLUMNS)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        group, rows = [], 0
        for batch in filter(None, batches):
            prices = [_parquet_row(orjson.loads(value)) for _, value in batch]
            group.append(pa.Table.from_pylist(prices, schema))
            rows += len(batch)
            if rows >= _ROW_GROUP:
                writer.write_table(pa.concat_tables(group))
                group, rows = [], 0
        if group:
            writer.write_table(pa.concat_tables(group))


def paced(batches: Batches, speed: float) -> Iterator[list[Output]]:
    """Each timestamp when it is due, at `speed` times the pace of history from the first price."""
    origin: tuple[int, float] | None = None
    for batch in batches:
        for ts, prices in groupby(batch, lambda output: orjson.loads(output[1])["ts"]):
            origin = origin or (ts, time.monotonic())
            time.sleep(max(0, origin[1] + (ts - origin[0]) / 1000 / speed - time.monotonic()))
            yield list(prices)


@lru_cache(maxsize=2**14)
def as_text(cell: str) -> str:
    return f"'{cell}" if _NOT_TEXT.fullmatch(cell) else cell


def _csv_row(price: dict[str, Any]) -> tuple[object, ...]:
    def pairs(name: str) -> str:
        return as_text("; ".join(map("=".join, price[name].items()))) if name in price else ""

    def names(name: str) -> str:
        return as_text("; ".join(price[name])) if name in price else ""

    return (
        as_text(price["root"]),
        price["ts"],
        in_new_york(price["ts"]).isoformat(timespec="milliseconds"),
        *(price[name] for name in ("price", "bid", "ask", "state", "terms", "memo_number")),
        as_text(price["adjustment_id"]),
        pairs("legs"),
        names("stale"),
        names("waiting"),
        pairs("near"),
        names("held"),
        names("conflict"),
    )


def _parquet_row(price: dict[str, Any]) -> dict[str, Any]:
    for name in ("price", "bid", "ask"):
        price[name] = price[name] and _fitted(price[name])
    price["time"] = price["ts"]
    price["legs"] = [(symbol, _fitted(mark)) for symbol, mark in price["legs"].items()]
    price["near"] = list(price.get("near", {}).items())
    return dict.fromkeys(_LISTS, ()) | price


def _fitted(text: str) -> Decimal:
    value = Decimal(text)
    return value if len(text) <= _PLACES else EXACT.quantize(value, Decimal(1).scaleb(-_PLACES))
