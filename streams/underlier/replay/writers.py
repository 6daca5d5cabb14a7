"""Prices as JSON Lines and CSV, at once or at a pace."""

import csv
import io
import re
import time
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import IO, Any

import orjson

from underlier.model.times import in_new_york
from underlier.pricing.join import Output

PriceBatches = Iterable[list[Output]]

COLUMNS = (
    "root", "ts", "time", "price", "bid", "ask", "state", "terms", "memo_number", "adjustment_id",
    "legs", "stale", "waiting", "near", "held", "conflict", "doubts",
)  # fmt: skip
_AS_THEY_ARE = itemgetter("price", "bid", "ask", "state", "terms", "memo_number")
_MONTH = "JAN|FEB|MAR|MARCH|APR|APRIL|MAY|JUNE?|JULY?|AUG|SEPT?|OCT|NOV|DEC"
# What a spreadsheet would take for a formula, a number, a truth value, or a date as with MAR1.
_NOT_TEXT = re.compile(
    rf"\s*[-=+@].*|\d+(E\d+)?|TRUE|FALSE|\d*({_MONTH})\d+|\d+({_MONTH})", re.IGNORECASE | re.DOTALL
)


def write_jsonl(batches: PriceBatches, file: IO[bytes]) -> None:
    for batch in filter(None, batches):
        file.write(b"\n".join(map(itemgetter(1), batch)))
        file.write(b"\n")
        file.flush()


def write_csv(batches: PriceBatches, file: IO[bytes]) -> None:
    file.write(",".join(COLUMNS).encode() + b"\n")
    for batch in batches:
        text = io.StringIO()
        rows = (_csv_row(orjson.loads(value)) for _, value in batch)
        csv.writer(text, lineterminator="\n").writerows(rows)
        file.write(text.getvalue().encode())
        file.flush()


def paced(batches: PriceBatches, speed: float) -> Iterator[list[Output]]:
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
    get = price.get
    second, milliseconds = divmod(price["ts"], 1000)
    clock, offset = _second_in_new_york(second)
    return (
        as_text(price["root"]),
        price["ts"],
        f"{clock}.{milliseconds:03}{offset}",
        *_AS_THEY_ARE(price),
        as_text(price["adjustment_id"]),
        _pairs(price["legs"]),
        _names(get("stale")),
        _names(get("waiting")),
        _pairs(get("near")),
        _names(get("held")),
        _names(get("conflict")),
        "; ".join(f"{d['code']}: {d['message']}" for d in price["doubts"]) if get("doubts") else "",
    )


@lru_cache(maxsize=1)
def _second_in_new_york(second: int) -> tuple[str, str]:
    text = in_new_york(second * 1000).isoformat()
    return text[:19], text[19:]


def _names(names: list[str] | None) -> str:
    return as_text("; ".join(names)) if names else ""


def _pairs(pairs: dict[str, str] | None) -> str:
    if not pairs:
        return ""
    # With = in it, this can be no number or date, and a letter starts no formula.
    cell = "; ".join(map("=".join, pairs.items()))
    return cell if cell[0].isalpha() else as_text(cell)
