"""Signs that a table's closes are not the prices that traded, but were restated later."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import UnderlierError
from underlier.model.times import NEVER, day_start, in_new_york
from underlier.sources.quotes.splits import Split, Splits
from underlier.sources.quotes.tables.layout import Cells

# From $1 up a close is in cents, or at most in half cents. Trades may have four decimals.
_OFF_TICK = r"^[1-9]\d*\.\d\d(?:\d{2,}|[^5])$"
_BEYOND_ANY_TRADE = r"^[1-9]\d*\.\d{5,}$"
# A smaller split cannot be told from a day's move, nor any split across a longer gap in the file.
_PLAIN_RATIO = math.log(1.45)
_named_adjusted = re.compile(r"(?i)[_ -](?:adjusted|adj_?split(?:_?div)?)(?:\.\w+)+$").search
_LISTED = "the file"
_LONGEST_GAP_MS = 10 * 86_400_000


class Void(NamedTuple):
    """The closes of a symbol before a time, which are known to be restated."""

    symbol: str
    before: int
    why: str


class Restatement:
    """Give it each table of a file's bars, and then ask for `voids` and `warnings`."""

    def __init__(self, name: str, first: Cells, daily: bool, splits: Splits) -> None:
        self._name, self._daily = name, daily
        self._shape = shape = first.columns.shape
        self._trusted = first.columns.as_traded or first.about.get("adjusted") == "false"
        self._splits = splits
        self._listed: dict[str, list[Split]] = {}
        # The last close before each split, and the first one since.
        self._around: dict[tuple[str, Split], list[tuple[int, float]]] = {}
        self._count = self._off_tick = 0
        self._example = ""
        self._by_default = shape.adjusts and not first.columns.has_adjusted
        if self._by_default and first.columns.name("split") == "stocksplits":
            raise self._refusal()
        self._says_so = first.about.get("adjusted") == "true" or (
            _named_adjusted(name) and not (self._trusted or first.columns.has_adjusted)
        )

    def watch(self, table: pa.Table, splits: list[tuple[str, int, str]]) -> None:
        """`splits` has the symbol, time and ratio of each split that these rows list."""
        if self._trusted:
            return
        for symbol, ts, ratio in splits:
            with suppress(ValueError):
                if 0 < float(ratio) != 1:
                    listed = Split(in_new_york(ts).date(), float(ratio), _LISTED)
                    self._listed.setdefault(symbol, []).append(listed)
        if self._daily or self._by_default:
            self._count_digits(table["last"].drop_null())
        if self._splits or self._listed:
            for symbol in table["symbol"].unique().to_pylist():
                for split in (*self._splits.get(symbol, ()), *self._listed.get(symbol, ())):
                    self._note_closes(table, symbol, split)

    def voids(self) -> Iterator[Void]:
        for symbol, split in self._around:
            if self._verdict(symbol, split) == "restated":
                why = f"{symbol}'s closes before {_event(split)} are restated. {self._shape.remedy}"
                yield Void(symbol, day_start(split.day), why)

    def warnings(self) -> Iterator[str]:
        """Of what is only likely."""
        if self._says_so:
            yield "says that it is adjusted for splits"
        if self._off_tick and self._off_tick >= min(self._count / 2, max(20, self._count / 20)):
            yield f"has closes like {self._example}, which look adjusted for dividends or splits"
        elif self._by_default and self._daily:
            yield f"looks like {self._shape.name}'s default, whose Close is adjusted for dividends"
        for symbol, split in self._around:
            if self._verdict(symbol, split) == "unknown":
                yield f"has {symbol}'s closes before {_event(split)}, which vendors often restate"

    def _verdict(self, symbol: str, split: Split) -> Literal["restated", "unknown", "sound"]:
        (before, old), (after, new) = self._around[symbol, split]
        size = abs(math.log(split.ratio))
        if after - before <= _LONGEST_GAP_MS and size >= _PLAIN_RATIO:
            return "sound" if abs(math.log(new / old)) > size / 2 else "restated"
        if self._shape.adjusts and split.source == _LISTED:
            return "restated"
        return "unknown" if before >= split.matters_from else "sound"

    def _count_digits(self, closes: pa.ChunkedArray) -> None:
        odd = closes.filter(pc.match_substring_regex(closes, _OFF_TICK))
        if self._by_default:
            beyond = odd.filter(pc.match_substring_regex(odd, _BEYOND_ANY_TRADE))
            if self._daily and 5 * len(beyond) > len(closes):
                raise self._refusal()
        if self._daily:
            self._count += len(closes)
            self._off_tick += len(odd)
            self._example = self._example or (odd[0].as_py() if len(odd) else "")

    def _note_closes(self, table: pa.Table, symbol: str, split: Split) -> None:
        around = self._around.setdefault((symbol, split), [(-NEVER, 1.0), (NEVER, 1.0)])
        own = table.filter(pc.and_(pc.equal(table["symbol"], symbol), table["last"].is_valid()))
        earlier = pc.less(own["ts"], day_start(split.day))
        for side, nearest, rows in ((0, max, earlier), (1, min, pc.invert(earlier))):
            some = own.filter(rows)
            closes = zip(some["ts"].to_pylist(), map(float, some["last"].to_pylist()), strict=True)
            around[side] = nearest([around[side], *closes])

    def _refusal(self) -> UnderlierError:
        return UnderlierError(
            f"{self._name} is from {self._shape.name}, whose Close is adjusted. "
            f"{self._shape.remedy}"
        )


def _event(split: Split) -> str:
    return f"its split of {split.day} (in {split.source})"
