"""The join of terms with quotes."""

from collections import Counter
from collections.abc import Callable, Iterable
from decimal import localcontext
from typing import TypeVar

from underlier.book.terms import Terms
from underlier.model.price import State
from underlier.model.quote import Tick
from underlier.model.record import EXACT
from underlier.model.symbols import canonical, loose
from underlier.pricing.market import eligible
from underlier.pricing.marks import MARK_FIGURES, Mark, figures_of
from underlier.pricing.packing import dump, unpack
from underlier.pricing.rules import Rules
from underlier.pricing.stream import Stream

# A Kafka record's key and value: the root, and the JSON of a Price.
Output = tuple[bytes, bytes]
_Batch = TypeVar("_Batch")


class Join:
    """Prices collect in `prices` and `indicative`; the caller takes them and clears the lists.

    `position` counts quotes and gives each price its seq. `now` only ages legs: left at zero, a
    leg's age is taken at the price's own time.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.position = 0
        self.now = 0
        self.prices: list[Output] = []
        self.indicative: list[Output] = []
        self.passed_over: Counter[str] = Counter()
        self.streams: dict[tuple[str, bool], Stream] = {}
        self._marks: dict[str, Mark[Stream]] = {}
        self._alike: dict[str, list[Mark[Stream]]] = {}
        self._changed: dict[Stream, None] = {}
        self._changed_at = 0

    def set_terms(self, terms: Terms, *, indicative: bool) -> None:
        old = self.streams.get((terms.root, indicative))
        if old and old.terms == terms:
            return
        marks = [self._mark(canonical(leg.symbol)) for leg in terms.legs]
        new = self.streams[terms.root, indicative] = Stream(terms, marks, indicative)
        for mark in marks:
            mark.streams[new] = None
        if old is None or old in self._changed or old.terms._replace(rev=terms.rev) != terms:
            self._changed[new] = None
        if old:
            new.expires, new.state = old.expires, old.state
            self._changed.pop(old, None)
            for mark, *_ in old.legs:
                mark.streams.pop(old, None)

    def apply(self, ticks: Iterable[Tick]) -> None:
        """Take quotes under canonical symbols. The last timestamp's prices wait for `flush`."""
        rules, marks, changed, changed_at = self.rules, self._marks, self._changed, self._changed_at
        by_time, by_tick = rules.publish != "flush", rules.publish == "tick"
        position = self.position
        with localcontext(EXACT):
            for position, quote in enumerate(ticks, self.position + 1):
                tick = eligible(quote, rules, self.passed_over) if len(quote) > 6 else quote
                if tick is None:
                    continue
                mark = marks.get(tick[0]) or self._mark(tick[0])
                if not mark.market.take(tick):
                    continue
                old, new = mark.figures, figures_of(mark.market, rules)
                if new.flaw and tick[3] is not None:
                    self.passed_over[new.flaw] += 1
                if new == old:
                    continue
                ts = tick[1]
                if changed and (by_time if ts != changed_at else by_tick and ts == old.seen):
                    self._publish(position - 1)
                changed_at = ts
                mark.show(new)
                # Under `last` a book makes no price, and shows in the next one.
                if rules.mark != "last" or new[:MARK_FIGURES] != old[:MARK_FIGURES]:
                    changed.update(mark.streams)
                if old.seen < 0 <= new.seen:
                    self._hint(mark)
        self.position, self._changed_at = position, changed_at

    def apply_packed(self, raw: bytes | None) -> int | None:
        """A record of the routed topic, or BadRecord. Returns the time of its first tick."""
        ticks = unpack(raw)
        self.apply(ticks)
        return ticks[0][1] if ticks else None

    def apply_columns(self, batch: _Batch, ticks_of: Callable[[_Batch], Iterable[Tick]]) -> None:
        """Ticks in an Arrow batch, which the compiled kernel can read without `ticks_of`."""
        self.apply(ticks_of(batch))

    def flush(self) -> None:
        with localcontext(EXACT):
            self._publish(self.position)

    def age(self) -> None:
        """Note each root that has a leg gone stale by `now`."""
        now = self.now
        self._changed.update((s, None) for s in self.streams.values() if s.expires < now)

    def repeat(self) -> None:
        """Note every root, so that the next flush states them all."""
        self._changed.update(dict.fromkeys(self.streams.values()))

    def states(self) -> Counter[State]:
        """How many roots are in each state, by their firm prices."""
        return Counter(s.state for s in self.streams.values() if not s.indicative)

    def dump(self) -> bytes:
        """The join's whole state, given the book: apply these ticks to a new one."""
        return dump([tick for mark in self._marks.values() for tick in mark.market.ticks()])

    def _publish(self, position: int) -> None:
        now, max_age = self.now, self.rules.stale_after_ms
        for stream in self._changed:
            out = self.indicative if stream.indicative else self.prices
            out.append((stream.key, stream.price(position, now, max_age)))
        self._changed.clear()

    def _mark(self, symbol: str) -> Mark[Stream]:
        if symbol not in self._marks:
            self._marks[symbol] = Mark(symbol, self._alike.setdefault(loose(symbol), []))
        return self._marks[symbol]

    def _hint(self, first_quoted: Mark[Stream]) -> None:
        """Roots that wait for a symbol spelled much like this one can now name it."""
        for mark in first_quoted.alike:
            if mark.figures.seen < 0:
                self._changed.update(mark.streams)
