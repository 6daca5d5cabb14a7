"""One root's price, from its terms and its legs' marks, as the JSON of a Price.

This is the definition of a price, which the kernel follows. It writes the JSON itself, because a
model costs several times the arithmetic; a test holds the text to the model.
"""

from decimal import Decimal

import orjson

from underlier.book.terms import Terms
from underlier.model.price import State
from underlier.model.record import EXACT, SCHEMA, plain
from underlier.model.times import NEVER
from underlier.pricing.marks import Mark

_POINT = Decimal("0.0")


class Stream:
    """A price's cost is largely in fetching objects from memory, so this holds few of its own."""

    __slots__ = (
        *("cash", "expires", "head", "indicative", "key", "legs", "middle"),
        *("since", "state", "terms", "unpriced"),
    )

    def __init__(self, terms: Terms, marks: list[Mark["Stream"]], indicative: bool) -> None:
        self.terms = terms
        self.indicative = indicative
        self.key = terms.root.encode()
        self.legs = tuple(
            (mark, leg.weight, leg.quotes_from, leg.symbol)
            for mark, leg in zip(marks, terms.legs, strict=True)
        )
        self.since = terms.since
        self.unpriced = is_unpriced(terms)
        self.cash = EXACT.add(terms.cash, _POINT) if terms.cash else _POINT
        self.expires = NEVER
        self.state: State = "waiting"
        self.head = f'{{"schema":{SCHEMA},"root":"{terms.root}","ts":'
        self.middle = middle_of(terms)

    def price(self, position: int, now: int, max_age: int) -> bytes:
        """Needs the EXACT decimal context. Also notes when the next leg goes stale."""
        total = bid = ask = self.cash
        ts = self.since
        oldest = NEVER
        two_sided, halted, delay = True, False, 0
        legs = ""
        for mark, weight, quotes_from, symbol in self.legs:
            seen, marked, text, leg_halted, leg_delay, _, _, booked, _ = mark.figures
            if marked < quotes_from:
                return self._without_price(position, now, max_age)
            if seen > ts:
                ts = seen
            if marked + leg_delay < oldest:
                oldest = marked + leg_delay
            if leg_delay > delay:
                delay = leg_delay
            if leg_halted:
                halted = True
            total += weight * mark.value
            if booked < quotes_from:
                two_sided = False
            elif two_sided:
                bid += weight * mark.bid
                ask += weight * mark.ask
            legs = f'{legs},"{symbol}":"{text}"'
        if self.unpriced:
            return self._without_price(position, now, max_age)

        self.state = "live"
        state = '"live"'
        self.expires = expires = oldest + max_age
        if halted or expires < now or expires < ts:
            self.state = "stale"
            stale = self._stale(max(now, ts), max_age)
            state = f'"stale",{_members(stale=stale, **_present(halted=self._halted()))}'
        if delay:
            state = f'{state},"delay_ms":{delay}'
        # Each sum has a decimal point, so this is `plain` at less cost, bar a tiny sum's exponent.
        price = str(total).rstrip("0").rstrip(".")
        if "E" in price:
            price = plain(total)
        sides = 'null,"ask":null'
        if two_sided and legs:
            low, high = str(bid).rstrip("0").rstrip("."), str(ask).rstrip("0").rstrip(".")
            if "E" in low or "E" in high:
                low, high = plain(bid), plain(ask)
            sides = f'"{low}","ask":"{high}"'
        return (
            f'{self.head}{ts},"price":"{price}","bid":{sides},"state":{state},'
            f'{self.middle},"seq":{position},"legs":{{{legs[1:]}}}}}'
        ).encode()

    def _without_price(self, position: int, now: int, max_age: int) -> bytes:
        ts = self.terms.since
        legs, waiting, wide, near = {}, [], [], {}
        for mark, _, quotes_from, symbol in self.legs:
            figures = mark.figures
            if figures.seen >= quotes_from:
                ts = max(ts, figures.seen)
            if figures.marked >= quotes_from:
                legs[symbol] = figures.text
                continue
            waiting.append(symbol)
            if figures.flaw and figures.seen >= quotes_from:
                wide.append(symbol)
            if figures.seen < 0 and (
                others := [other.symbol for other in mark.alike if other.figures.seen >= 0]
            ):
                near[symbol] = min(others)
        stale = self._stale(max(now, ts), max_age)
        self.state = "retired" if self.terms.status == "retired" else "waiting"
        why = _present(stale=stale, halted=self._halted(), waiting=waiting, wide=wide, near=near)
        return (
            f'{self.head}{ts},"price":null,"bid":null,"ask":null,"state":"{self.state}",'
            f"{self.middle},{_members(seq=position, legs=legs, **why)}}}"
        ).encode()

    def _halted(self) -> list[str]:
        return [symbol for mark, _, _, symbol in self.legs if mark.figures.halted]

    def _stale(self, now: int, max_age: int) -> list[str]:
        stale = []
        self.expires = NEVER
        for mark, _, quotes_from, symbol in self.legs:
            figures = mark.figures
            if figures.marked < quotes_from:
                continue
            expires = figures.marked + figures.delay_ms + max_age
            if figures.halted or expires < now:
                stale.append(symbol)
            else:
                self.expires = min(self.expires, expires)
        return stale


def is_unpriced(terms: Terms) -> bool:
    return terms.withheld or bool(terms.conflict) or terms.status == "retired"


def middle_of(terms: Terms) -> str:
    """The members of a price that only its terms change."""
    return _members(
        terms=terms.status,
        adjustment_id=terms.adjustment_id,
        memo_number=terms.memo_number,
        rev=terms.rev,
        **_present(held=terms.held, conflict=terms.conflict),
        **_present(doubts=[doubt.model_dump() for doubt in terms.doubts]),
    )


def _members(**fields: object) -> str:
    return orjson.dumps(fields)[1:-1].decode()


def _present(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value}
