"""Leg prices, given by the user or from a feed, and the underlying prices that they make."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal

from underlier.book.terms import Terms
from underlier.model.price import Price
from underlier.model.quote import MIN_TS, Tick, make_tick
from underlier.model.symbols import canonical
from underlier.pricing.join import Join
from underlier.pricing.rules import Rules

Figure = str | int | Decimal


class Marks:
    """Prices terms from given prices and a feed's ticks, with the pricer's own join.

    A given price outranks the feed's, never ages, and is taken to be from after any event.
    """

    def __init__(
        self,
        given: Mapping[str, Figure],
        feed: Iterable[Tick] = (),
        rules: Rules | None = None,
        now: int = 0,
    ) -> None:
        self._given = {canonical(symbol): figure for symbol, figure in given.items()}
        rules = replace(rules or Rules(), publish="flush")
        self._join = Join(rules)
        self._join.now = now
        # With a bid and an ask too, so that it counts under every rule for marks.
        sides = 3 if rules.mark == "mid" else 1
        self._join.apply([make_tick(s, MIN_TS, *[f] * sides) for s, f in self._given.items()])
        self._symbols = set(self._given)
        self._join.apply(tick for tick in feed if self._note_feed_symbol(tick.symbol))
        self._prices: dict[Terms, Price] = {}

    def has(self, symbol: str) -> bool:
        return symbol in self._symbols

    def from_feed(self, price: Price) -> bool:
        """Whether any leg of this price came from the feed."""
        return any(canonical(leg) not in self._given for leg in price.legs)

    def price(self, terms: Terms) -> Price:
        legs = tuple(
            leg._replace(quotes_from=0) if canonical(leg.symbol) in self._given else leg
            for leg in terms.legs
        )
        terms = terms._replace(legs=legs, since=MIN_TS, rev=0)
        if terms not in self._prices:
            self._join.set_terms(terms, indicative=False)
            self._join.flush()
            price = Price.decode(self._join.prices[-1][1])
            self._join.prices.clear()
            stale = tuple(leg for leg in price.stale if canonical(leg) not in self._given)
            self._prices[terms] = price.model_copy(update={"stale": stale})
        return self._prices[terms]

    def _note_feed_symbol(self, symbol: str) -> bool:
        """Record that the feed quotes this symbol. Returns whether its ticks are to be used."""
        self._symbols.add(symbol)
        return symbol not in self._given
