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
_MIN_VISIBLE_LOG_RATIO = math.log(1.45)
_named_adjusted = re.compile(r"(?i)[_ -](?:adjusted|adj_?split(?:_?div)?)(?:\.\w+)+$").search
_FILE_SOURCE = "the file"
_LONGEST_GAP_MS = 10 * 86_400_000


class RestatedCloses(NamedTuple):
    """The closes of a symbol before a time, which are known to be restated."""

    symbol: str
    before: int
    why: str


class RestatementDetector:
    """Detects closes that a vendor has adjusted for later splits or dividends.

    Call `watch` with each table of a file's bars, and then `restated_closes` and `warnings`.
    """

    def __init__(self, name: str, first: Cells, daily: bool, splits: Splits) -> None:
        self._name, self._daily = name, daily
        self._profile = profile = first.columns.profile
        self._trusted = first.columns.as_traded or first.metadata.get("adjusted") == "false"
        self._splits = splits
        self._splits_in_file: dict[str, list[Split]] = {}
        # The last close before each split, and the first one since.
        self._closes_around: dict[tuple[str, Split], list[tuple[int, float]]] = {}
        self._count = self._off_tick = 0
        self._example = ""
        self._adjusted_by_default = profile.adjusts and not first.columns.has_adjusted
        if self._adjusted_by_default and first.columns.name("split") == "stocksplits":
            raise self._refusal()
        self._says_adjusted = first.metadata.get("adjusted") == "true" or (
            _named_adjusted(name) and not (self._trusted or first.columns.has_adjusted)
        )

    def watch(self, table: pa.Table, splits: list[tuple[str, int, str]]) -> None:
        """Examines some rows. `splits` has the symbol, time and ratio of each split they list."""
        if self._trusted:
            return
        for symbol, ts, ratio in splits:
            with suppress(ValueError):
                if 0 < float(ratio) != 1:
                    listed = Split(in_new_york(ts).date(), float(ratio), _FILE_SOURCE)
                    self._splits_in_file.setdefault(symbol, []).append(listed)
        if self._daily or self._adjusted_by_default:
            self._count_digits(table["last"].drop_null())
        if self._splits or self._splits_in_file:
            for symbol in table["symbol"].unique().to_pylist():
                for split in (*self._splits.get(symbol, ()), *self._splits_in_file.get(symbol, ())):
                    self._note_closes(table, symbol, split)

    def restated_closes(self) -> Iterator[RestatedCloses]:
        for symbol, split in self._closes_around:
            if self._verdict(symbol, split) == "restated":
                why = f"{_closes_before(symbol, split)} are restated. {self._profile.remedy}"
                yield RestatedCloses(symbol, day_start(split.day), why)

    def warnings(self) -> Iterator[str]:
        """Signs of restatement that are likely, but not proof."""
        if self._says_adjusted:
            yield "says that it is adjusted for splits"
        if self._off_tick and self._off_tick >= min(self._count / 2, max(20, self._count / 20)):
            yield f"has closes like {self._example}, which look adjusted for dividends or splits"
        elif self._adjusted_by_default and self._daily:
            vendor = self._profile.name
            yield f"looks like {vendor}'s default, whose Close is adjusted for dividends"
        for symbol, split in self._closes_around:
            if self._verdict(symbol, split) == "unknown":
                yield f"has {_closes_before(symbol, split)}, which vendors often restate"

    def _verdict(self, symbol: str, split: Split) -> Literal["restated", "unknown", "sound"]:
        (before, old), (after, new) = self._closes_around[symbol, split]
        size = abs(math.log(split.ratio))
        if after - before <= _LONGEST_GAP_MS and size >= _MIN_VISIBLE_LOG_RATIO:
            return "sound" if abs(math.log(new / old)) > size / 2 else "restated"
        if self._profile.adjusts and split.source == _FILE_SOURCE:
            return "restated"
        return "unknown" if before >= split.matters_from else "sound"

    def _count_digits(self, closes: pa.ChunkedArray) -> None:
        odd = closes.filter(pc.match_substring_regex(closes, _OFF_TICK))
        if self._adjusted_by_default:
            beyond = odd.filter(pc.match_substring_regex(odd, _BEYOND_ANY_TRADE))
            if self._daily and 5 * len(beyond) > len(closes):
                raise self._refusal()
        if self._daily:
            self._count += len(closes)
            self._off_tick += len(odd)
            self._example = self._example or (odd[0].as_py() if len(odd) else "")

    def _note_closes(self, table: pa.Table, symbol: str, split: Split) -> None:
        closes_around = self._closes_around.setdefault(
            (symbol, split), [(-NEVER, 1.0), (NEVER, 1.0)]
        )
        own = table.filter(pc.and_(pc.equal(table["symbol"], symbol), table["last"].is_valid()))
        earlier = pc.less(own["ts"], day_start(split.day))
        for side, nearest, rows in ((0, max, earlier), (1, min, pc.invert(earlier))):
            some = own.filter(rows)
            closes = zip(some["ts"].to_pylist(), map(float, some["last"].to_pylist()), strict=True)
            closes_around[side] = nearest([closes_around[side], *closes])

    def _refusal(self) -> UnderlierError:
        return UnderlierError(
            f"{self._name} is from {self._profile.name}, whose Close is adjusted. "
            f"{self._profile.remedy}"
        )


def _closes_before(symbol: str, split: Split) -> str:
    return f"{symbol}'s closes before its split of {split.day} (in {split.source})"
