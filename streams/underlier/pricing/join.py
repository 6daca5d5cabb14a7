"""The join of terms with quotes."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import localcontext
from typing import Literal

from underlier.book.terms import Terms
from underlier.model.quote import MarkRule, Tick
from underlier.model.record import EXACT
from underlier.model.symbols import canonical, loose
from underlier.pricing.marks import Mark, needed_field
from underlier.pricing.stream import Stream

# A Kafka record's key and value: the root, and the JSON of a Price.
Output = tuple[bytes, bytes]


@dataclass(frozen=True)
class Rules:
    """`publish` says when a changed root gets a price, besides on `flush`.

    timestamp: when the quotes' time moves on, so that one timestamp makes one price.
    tick: the same, and also before a symbol's quote replaces another with the same timestamp.
    flush: at no other time.
    """

    mark: MarkRule = "auto"
    stale_after_ms: int = 300_000
    publish: Literal["timestamp", "tick", "flush"] = "timestamp"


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
            mark.work_out(self.rules.mark)
        if old is None or old in self._changed or old.terms._replace(rev=terms.rev) != terms:
            self._changed[new] = None
        if old:
            new.expires, new.state = old.expires, old.state
            self._changed.pop(old, None)
            for mark, *_ in old.legs:
                mark.streams.pop(old, None)

    def apply(self, ticks: Iterable[Tick]) -> None:
        """Take quotes under canonical symbols. The last timestamp's prices wait for `flush`."""
        marks, changed, changed_at = self._marks, self._changed, self._changed_at
        rule, needed = self.rules.mark, needed_field(self.rules.mark)
        by_time, by_tick = self.rules.publish != "flush", self.rules.publish == "tick"
        position = self.position
        with localcontext(EXACT):
            for position, tick in enumerate(ticks, self.position + 1):
                mark = marks.get(tick[0]) or self._mark(tick[0])
                ts = tick[1]
                known = mark.ts
                if ts < known or tick[needed] is None:
                    continue
                if ts == known:
                    if tick[5] < mark.tick[5]:
                        continue
                    if tick[2:5] == mark.tick[2:5]:
                        mark.tick = tick
                        continue
                if changed and (by_time if ts != changed_at else by_tick and ts == known):
                    self._publish(position - 1)
                changed_at = ts
                mark.tick = tick
                mark.ts = ts
                if mark.streams:
                    mark.work_out(rule)
                    changed.update(mark.streams)
                if known < 0:
                    self._hint(mark)
        self.position, self._changed_at = position, changed_at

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

    def ticks(self) -> list[Tick]:
        """The join's whole state, given the book: apply these to a new one."""
        return [mark.tick for mark in self._marks.values() if mark.ts >= 0]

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
            if mark.ts < 0:
                self._changed.update(mark.streams)
