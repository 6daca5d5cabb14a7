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
from underlier.pricing.marks import MARK_FIELDS, Mark, mark_state_of
from underlier.pricing.packing import dump, unpack
from underlier.pricing.root_pricer import RootPricer
from underlier.pricing.rules import Rules
from underlier.pricing.symbol_quotes import eligible

# A Kafka record's key and value: the root, and the JSON of a Price.
PriceRecord = tuple[bytes, bytes]
_Batch = TypeVar("_Batch")


class Join:
    """Turns ticks into the prices of the roots whose terms it has been given.

    Prices collect in `prices` and `indicative`; the caller takes them and clears the lists.

    `position` counts quotes and gives each price its seq. `now` only ages legs: left at zero, a
    leg's age is taken at the price's own time.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.position = 0
        self.now = 0
        self.prices: list[PriceRecord] = []
        self.indicative: list[PriceRecord] = []
        self.passed_over: Counter[str] = Counter()
        self.root_pricers: dict[tuple[str, bool], RootPricer] = {}
        self._marks: dict[str, Mark[RootPricer]] = {}
        # Marks by the loose spelling of their symbols.
        self._lookalikes: dict[str, list[Mark[RootPricer]]] = {}
        # The roots that are due a price, and the time of the tick that last changed a mark.
        self._changed: dict[RootPricer, None] = {}
        self._changed_ts = 0

    def set_terms(self, terms: Terms, *, indicative: bool) -> None:
        """Price a root on these terms from now on: its indicative price, or its firm one."""
        old = self.root_pricers.get((terms.root, indicative))
        if old and old.terms == terms:
            return
        marks = [self._mark(canonical(leg.symbol)) for leg in terms.legs]
        new = self.root_pricers[terms.root, indicative] = RootPricer(terms, marks, indicative)
        for mark in marks:
            mark.root_pricers[new] = None
        if old is None or old in self._changed or old.terms._replace(rev=terms.rev) != terms:
            self._changed[new] = None
        if old:
            new.expires, new.state = old.expires, old.state
            self._changed.pop(old, None)
            for mark, *_ in old.legs:
                mark.root_pricers.pop(old, None)

    def apply(self, ticks: Iterable[Tick]) -> None:
        """Take quotes under canonical symbols. The last timestamp's prices wait for `flush`."""
        rules, marks, changed, changed_ts = self.rules, self._marks, self._changed, self._changed_ts
        by_time, by_tick = rules.publish != "flush", rules.publish == "tick"
        position = self.position
        with localcontext(EXACT):
            for position, quote in enumerate(ticks, self.position + 1):
                tick = eligible(quote, rules, self.passed_over) if quote.detail.condition else quote
                if tick is None:
                    continue
                mark = marks.get(tick.symbol) or self._mark(tick.symbol)
                if not mark.quotes.take(tick):
                    continue
                old, new = mark.state, mark_state_of(mark.quotes, rules)
                if new.spread_fault and tick.bid is not None:
                    self.passed_over[new.spread_fault] += 1
                if new == old:
                    continue
                ts = tick.ts
                if changed and (by_time if ts != changed_ts else by_tick and ts == old.updated_ts):
                    self._publish(position - 1)
                changed_ts = ts
                mark.update(new)
                # Under `last`, a new bid and ask publishes nothing: it shows in the next price.
                if rules.mark != "last" or new[:MARK_FIELDS] != old[:MARK_FIELDS]:
                    changed.update(mark.root_pricers)
                if old.updated_ts < 0 <= new.updated_ts:
                    self._queue_lookalikes(mark)
        self.position, self._changed_ts = position, changed_ts

    def apply_packed(self, raw: bytes | None) -> int | None:
        """Apply a routed record, or raise BadRecord. Returns the time of its first tick."""
        ticks = unpack(raw)
        self.apply(ticks)
        return ticks[0].ts if ticks else None

    def apply_columns(self, batch: _Batch, ticks_of: Callable[[_Batch], Iterable[Tick]]) -> None:
        """Apply the ticks in an Arrow batch. The compiled kernel can do without `ticks_of`."""
        self.apply(ticks_of(batch))

    def flush(self) -> None:
        """Publish a price for every root that is due one."""
        with localcontext(EXACT):
            self._publish(self.position)

    def queue_stale(self) -> None:
        """Queue a price for each root that has a leg gone stale by `now`."""
        now = self.now
        self._changed.update((p, None) for p in self.root_pricers.values() if p.expires < now)

    def queue_all(self) -> None:
        """Queue a price for every root, changed or not."""
        self._changed.update(dict.fromkeys(self.root_pricers.values()))

    def states(self) -> Counter[State]:
        """How many roots are in each state, by their firm prices."""
        return Counter(p.state for p in self.root_pricers.values() if not p.indicative)

    def dump(self) -> bytes:
        """The ticks for a checkpoint. With the same terms, they restore a new join to this one."""
        return dump([tick for mark in self._marks.values() for tick in mark.quotes.ticks()])

    def _publish(self, position: int) -> None:
        now, max_age = self.now, self.rules.stale_after_ms
        for pricer in self._changed:
            out = self.indicative if pricer.indicative else self.prices
            out.append((pricer.key, pricer.price(position, now, max_age)))
        self._changed.clear()

    def _mark(self, symbol: str) -> Mark[RootPricer]:
        if symbol not in self._marks:
            self._marks[symbol] = Mark(symbol, self._lookalikes.setdefault(loose(symbol), []))
        return self._marks[symbol]

    def _queue_lookalikes(self, first_quoted: Mark[RootPricer]) -> None:
        """Queue the roots that wait for a symbol spelled much like this one, to name it."""
        for mark in first_quoted.lookalikes:
            if mark.state.updated_ts < 0:
                self._changed.update(mark.root_pricers)
