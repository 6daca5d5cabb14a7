"""Leg prices, given by the user or from a feed, and the underlying prices that they make."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from underlier.book.terms import Terms
from underlier.closes.record import StockClose
from underlier.closes.roots import QUOTES_END_EARLY, after_bell_doubt
from underlier.closes.stocks import StockCloses, hours_of
from underlier.model.errors import UnderlierError
from underlier.model.price import Price
from underlier.model.quote import MIN_TS, Detail, Tick, make_tick
from underlier.model.symbols import canonical
from underlier.model.times import DAY
from underlier.pricing.join import Join
from underlier.pricing.rules import Rules

Figure = str | int | Decimal

# A comma parts two prices, unless it groups the thousands of one that has a decimal point.
_TYPED_PRICE = re.compile(
    r"([^\s,;=][^,;=]{0,39}=?)=\s*\$?(\d{1,3}(?:,\d{3})+\.\d+|[^\s,;=]*)(?:[\s,;]+|$)"
)


def typed_prices(texts: Iterable[str]) -> dict[str, str]:
    """Each symbol's price, from texts of one or more SYM=PRICE. None is passed over."""
    prices: dict[str, str] = {}
    for text in texts:
        text, at = text.strip(" ,;"), 0
        while at < len(text):
            if not (pair := _TYPED_PRICE.match(text, at)):
                raise UnderlierError(f"{text[at:][:40]!r} is not SYM=PRICE, as in WH=61.40")
            symbol, figure = _given_symbol(pair[1].strip()), pair[2].replace(",", "")
            at = pair.end()
            try:
                make_tick(symbol, MIN_TS, figure)
            except UnderlierError as error:
                why = str(error).removeprefix("last ") if figure else "is missing"
                raise UnderlierError(f"{symbol}: the price {why}") from None
            if prices.setdefault(symbol, figure) != figure:
                raise UnderlierError(f"{symbol} is given two prices: keep one")
    return prices


def _given_symbol(symbol: str) -> str:
    # Mixed case is kept, since BACpA is not BACPA.
    return canonical(symbol.upper() if symbol.islower() else symbol)


def unused_note(symbols: Iterable[str]) -> tuple[str, ...]:
    """The sentence that names given prices which nothing was valued with, if there are any."""
    named = ", ".join(symbols)
    return (
        f"Not used: the price given for {named}. No leg or stock here has that symbol.",
    ) * bool(named)


class Marks:
    """Prices terms from given prices and a feed's ticks, with the pricer's own join.

    A given price outranks the feed's, never ages, and is taken to be from after any event.

    `closing_day` is set if these are a day's closes. Otherwise `at_close` may have that day's, to
    compare with. `notes` are caveats on all of the prices.
    """

    def __init__(
        self,
        given: Mapping[str, Figure],
        feed: Iterable[Tick] = (),
        rules: Rules | None = None,
        now: int = 0,
    ) -> None:
        self._given = {_given_symbol(symbol): figure for symbol, figure in given.items()}
        rules = replace(rules or Rules(), publish="flush")
        self._join = Join(rules)
        self._join.now = now
        # With a bid and an ask too, so that it counts under every rule for marks.
        sides = 3 if rules.mark == "mid" else 1
        self._join.apply([make_tick(s, MIN_TS, *[f] * sides) for s, f in self._given.items()])
        self._symbols = set(self._given)
        self._join.apply(tick for tick in feed if self._note_feed_symbol(tick.symbol))
        self._prices: dict[Terms, Price] = {}
        self.closing_day: date | None = None
        self.at_close: Marks | None = None
        self.notes: tuple[str, ...] = ()
        self._closes: dict[str, StockClose] = {}

    @classmethod
    def of_closes(cls, given: Mapping[str, Figure], closes: StockCloses, day: date) -> "Marks":
        """Each stock's close on a trading day. An earlier day's does not stand in for it."""
        hours, ticks, by_symbol = hours_of(day), [], {}
        assert hours is not None
        for symbol in closes.symbols():
            if close := closes.close(symbol, day):
                ticks.append(Tick(symbol, close.ts, f"{close.price:f}"))
                by_symbol[symbol] = close
            if closes.is_halted(symbol, day):
                ticks.append(Tick(symbol, hours.bell, detail=Detail(halted=True)))
        marks = cls(given, ticks, Rules("last", stale_after_ms=DAY), hours.cutoff)
        marks.closing_day, marks._closes = day, by_symbol
        if day in closes.reached and closes.has_gap(day):
            marks.notes = (QUOTES_END_EARLY.message,)
        return marks

    def has(self, symbol: str) -> bool:
        return symbol in self._symbols

    def unused(self) -> tuple[str, ...]:
        """The symbols of the given prices that no terms priced so far have as a leg."""
        legs = self._legs_priced()
        return tuple(symbol for symbol in self._given if symbol not in legs)

    def close_warnings(self) -> list[str]:
        """Of the closes used so far, a sentence that names those which may be after-hours."""
        used = sorted(self._legs_priced().intersection(self._closes).difference(self._given))
        doubts = after_bell_doubt({symbol: self._closes[symbol] for symbol in used})
        return [f"Warning: {doubt.message}" for doubt in doubts]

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

    def _legs_priced(self) -> set[str]:
        return {canonical(leg.symbol) for terms in self._prices for leg in terms.legs}

    def _note_feed_symbol(self, symbol: str) -> bool:
        """Record that the feed quotes this symbol. Returns whether its ticks are to be used."""
        self._symbols.add(symbol)
        return symbol not in self._given
