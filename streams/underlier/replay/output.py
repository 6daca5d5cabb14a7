"""A replay's prices as JSON Lines and as CSV rows, and their pacing."""

import time
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import IO, Any

import orjson

from underlier.model.times import in_new_york
from underlier.pricing.join import PriceRecord
from underlier.tabular.text import keep_as_text, write_csv, write_jsonl

PriceBatches = Iterable[list[PriceRecord]]

COLUMNS = (
    "root", "ts", "time", "price", "bid", "ask", "state", "terms", "memo_number", "adjustment_id",
    "legs", "stale", "waiting", "near", "held", "conflict", "doubts",
)  # fmt: skip
_unescaped_cells = itemgetter("price", "bid", "ask", "state", "terms", "memo_number")


def write_prices_jsonl(batches: PriceBatches, file: IO[bytes], floats: bool = False) -> None:
    records = (map(itemgetter(1), batch) for batch in batches)
    write_jsonl((map(_with_floats, some) for some in records) if floats else records, file)


def write_prices_csv(batches: PriceBatches, file: IO[bytes]) -> None:
    rows = ((_csv_row(orjson.loads(value)) for _, value in batch) for batch in batches)
    write_csv(COLUMNS, rows, file)


def paced(batches: PriceBatches, speed: float) -> Iterator[list[PriceRecord]]:
    """Yield each timestamp's prices when they are due, at `speed` times the pace of history."""
    origin: tuple[int, float] | None = None
    for batch in batches:
        for ts, prices in groupby(batch, lambda output: orjson.loads(output[1])["ts"]):
            origin = origin or (ts, time.monotonic())
            time.sleep(max(0, origin[1] + (ts - origin[0]) / 1000 / speed - time.monotonic()))
            yield list(prices)


def _with_floats(record: bytes) -> bytes:
    price = orjson.loads(record)
    price |= {name: float(price[name]) for name in ("price", "bid", "ask") if price[name]}
    price["legs"] = {symbol: float(mark) for symbol, mark in price["legs"].items()}
    return orjson.dumps(price)


def _csv_row(price: dict[str, Any]) -> tuple[object, ...]:
    get = price.get
    second, milliseconds = divmod(price["ts"], 1000)
    clock, offset = _second_in_new_york(second)
    return (
        keep_as_text(price["root"]),
        price["ts"],
        f"{clock}.{milliseconds:03}{offset}",
        *_unescaped_cells(price),
        keep_as_text(price["adjustment_id"]),
        _map_cell(price["legs"]),
        _list_cell(get("stale")),
        _list_cell(get("waiting")),
        _map_cell(get("near")),
        _list_cell(get("held")),
        _list_cell(get("conflict")),
        "; ".join(f"{d['code']}: {d['message']}" for d in price["doubts"]) if get("doubts") else "",
    )


@lru_cache(maxsize=1)
def _second_in_new_york(second: int) -> tuple[str, str]:
    text = in_new_york(second * 1000).isoformat()
    return text[:19], text[19:]


def _list_cell(names: list[str] | None) -> str:
    return keep_as_text("; ".join(names)) if names else ""


def _map_cell(pairs: dict[str, str] | None) -> str:
    if not pairs:
        return ""
    # With = in it, this can be no number or date, and a letter starts no formula.
    cell = "; ".join(map("=".join, pairs.items()))
    return cell if cell[0].isalpha() else keep_as_text(cell)
