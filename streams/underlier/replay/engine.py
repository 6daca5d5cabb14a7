"""Memos, decisions and quotes merged in event time, driving the pricer that the agents use."""

from bisect import bisect_left, bisect_right
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from operator import itemgetter
from typing import TYPE_CHECKING, Protocol

import orjson

from underlier.book.archive import Archive
from underlier.book.book import TermsBook
from underlier.model.errors import UnderlierError
from underlier.model.symbols import canonical, loose
from underlier.model.times import NEVER, NEW_YORK, day_end, day_start, in_new_york, millis
from underlier.pricing.join import PriceRecord
from underlier.pricing.pricer import Pricer
from underlier.pricing.rules import Rules

if TYPE_CHECKING:
    import pyarrow as pa

_UNPRICED = b'"price":null'
_value_of = itemgetter(1)


class QuoteHistory(Protocol):
    """The quotes to replay. `first` and `last` are the times of the earliest and the latest."""

    first: int
    last: int
    count: int
    symbols: set[str]

    def tables(self) -> Iterable["pa.RecordBatch"]:
        """Batches of quotes: in time order, never empty, with no timestamp split between two."""


@dataclass(frozen=True)
class ReplayScope:
    """The times, roots and kind of prices that a replay is asked for.

    `start` and `end` are inclusive. Left out, they take in the days that have quotes.
    """

    start: int | None = None
    end: int | None = None
    roots: frozenset[str] = frozenset()
    hindsight: bool = False
    indicative: bool = False

    def __post_init__(self) -> None:
        if self.start is not None and self.end is not None and self.start > self.end:
            raise UnderlierError("the replay would end before it starts")
        if self.hindsight and self.indicative:
            raise UnderlierError("nothing is anticipated in hindsight: choose one of the two")

    @classmethod
    def of(
        cls,
        start: date | None,
        end: date | None,
        roots: Iterable[str],
        hindsight: bool,
        indicative: bool,
    ) -> "ReplayScope":
        """A scope from the user's arguments.

        A date is that whole day, and a time with no zone is New York's.
        """
        return cls(
            None if start is None else _millis_if_datetime(start) or day_start(start),
            None if end is None else _millis_if_datetime(end) or day_end(end),
            frozenset(root.strip().upper() for root in roots),
            hindsight,
            indicative,
        )

    def check_roots(self, archive: Archive) -> None:
        """Raise, saying why, if a root that was asked for has no terms."""
        for root in sorted(self.roots.difference(archive.roots())):
            hint = archive.delivery_hint(root, self.end or NEVER - 1)
            if steps := archive.timeline(root):
                became = steps[-1].entry.root
                raise UnderlierError(f"{root} has no terms of its own: it became {became}{hint}")
            held = any(root in reading.memo.roots for reading in archive.held())
            why = ": the memo that names it is held" if held else ""
            raise UnderlierError(f"no accepted memo gives terms for {root}{why}{hint}")


def leg_filter(archive: Archive) -> Callable[[str], bool]:
    """A test of whether a symbol is a leg, or the near match that a waiting root would name.

    It goes by the whole book and not the roots asked for, so that `--root` only leaves rows out.
    """
    legs = {loose(canonical(leg)) for root in archive.roots() for leg in archive.symbols(root)}
    return lambda symbol: loose(symbol) in legs


class Replay:
    """One run of the pricer over history.

    Iterate it once, for batches of (root, Price JSON): in time order, at most one for each root and
    timestamp.
    """

    def __init__(
        self, archive: Archive, quotes: QuoteHistory, rules: Rules, scope: ReplayScope
    ) -> None:
        self.archive, self.quotes, self.scope = archive, quotes, scope
        if not quotes.count:
            raise UnderlierError("there are no quotes up to the end of that range")
        self.start = scope.start or day_start(in_new_york(quotes.first).date())
        self.end = scope.end or day_end(in_new_york(quotes.last).date())
        if self.start > self.end:
            last = in_new_york(quotes.last).date()
            raise UnderlierError(f"that range starts after the last quote, which is of {last}")
        self.roots = scope.roots or frozenset(archive.roots())
        # A folder of memos spans years. Roots that these quotes have nothing to do with are not
        # worth a row that says they are waiting.
        quoted_symbols = set(map(loose, quotes.symbols))
        self.relevant_roots = set(scope.roots) or {
            root
            for root in self.roots
            if any(loose(canonical(leg)) in quoted_symbols for leg in archive.symbols(root))
        }
        self.latest: dict[bytes, bytes] = {}
        self.output_roots: set[bytes] = set()
        self.count = self.without_price = 0

        self._facts = deque(archive.facts())
        self._book = TermsBook()
        self._pricer = Pricer(self._book, replace(rules, publish="timestamp"))
        self._started = False
        self._unpriced_at: dict[bytes, int] = {}

    @property
    def position(self) -> int:
        """How many quotes have been taken."""
        return self._pricer.position

    @property
    def passed_over(self) -> Counter[str]:
        """How many quotes set no price, by cause."""
        return self._pricer.passed_over

    def __iter__(self) -> Iterator[list[PriceRecord]]:
        pricer = self._pricer
        for batch in self.quotes.tables():
            column = batch.column(1)
            span = slice(8 * column.offset, 8 * (column.offset + len(column)))
            times = memoryview(column.buffers()[1])[span].cast("B").cast("q")
            at, end = 0, bisect_right(times, self.end)
            if not end:
                break
            while (stop := self._next_terms_change()) <= times[end - 1]:
                before = bisect_left(times, stop, at)
                self._apply(batch[at:before])
                at = bisect_right(times, stop, before)
                self._change_terms(stop, batch[before:at])
            self._apply(batch[at:end])
            yield self._take_prices()
        while (stop := self._next_terms_change()) <= self.end:
            self._change_terms(stop, None)
        pricer.flush()
        yield self._take_prices()

    def _next_terms_change(self) -> int:
        """When terms next change.

        The first change is just before the start. Until then quotes only set marks, and no root is
        priced.
        """
        if not self._started:
            return self.start - 1
        return min(self._facts[0].known_ts if self._facts else NEVER, self._pricer.changes_at)

    def _apply(self, quotes: "pa.RecordBatch | None") -> None:
        # Here, so that importing the package does not load pyarrow.
        from underlier.sources.quotes.schema import ticks_of

        if quotes:
            self._pricer.apply_columns(quotes, ticks_of)

    def _change_terms(self, now: int, quotes: "pa.RecordBatch | None") -> None:
        """Apply the memos, decisions and terms that are due at `now`.

        Quotes of the same instant go in before anything is published, to make one price.
        """
        pricer, facts = self._pricer, self._facts
        pricer.flush()
        self._apply(quotes)
        while facts and (self.scope.hindsight or facts[0].known_ts <= now):
            self._book.file(facts.popleft())
        pricer.load_terms(self._book.take_touched() & self.roots, now, known_since=now)
        pricer.advance(now, known_since=now)
        pricer.flush()
        if not self._started:
            self._take_prices()
            self._started, self.output_roots, self.count, self.without_price = True, set(), 0, 0

    def _take_prices(self) -> list[PriceRecord]:
        """Empty the pricer's output, and return the records that belong in the replay's."""
        pricer = self._pricer
        kept = produced = list(pricer.indicative if self.scope.indicative else pricer.prices)
        latest = dict(produced)
        self.latest.update(latest)
        # One search of the whole batch costs far less than one of each price.
        if _UNPRICED in b"".join(map(_value_of, produced)):
            kept = [
                out for out in produced if _UNPRICED not in out[1] or self._is_worth_a_row(*out)
            ]
            latest = dict(kept)
        self.output_roots.update(latest)
        self.count += len(kept)
        pricer.prices.clear()
        pricer.indicative.clear()
        return kept

    def _is_worth_a_row(self, root: bytes, unpriced: bytes) -> bool:
        """Whether to output a record that has no price.

        Not if it is a repeat: the pricer restates a waiting root, under its old time, when a near
        match turns up.
        """
        ts = orjson.loads(unpriced)["ts"]
        if self._unpriced_at.get(root) == ts:
            return False
        self._unpriced_at[root] = ts
        # The end of a price always gets a row, even of a cash-only one that needed no quotes.
        worth_a_row = root.decode() in self.relevant_roots or self._has_no_legs(root, ts - 1)
        self.without_price += worth_a_row
        return worth_a_row

    def _has_no_legs(self, root: bytes, ts: int) -> bool:
        terms = self.archive.current_terms(root.decode(), ts).firm
        return terms is not None and terms.status != "retired" and not terms.legs


def _millis_if_datetime(when: date) -> int | None:
    if not isinstance(when, datetime):
        return None
    return millis(when if when.tzinfo else when.replace(tzinfo=NEW_YORK))
