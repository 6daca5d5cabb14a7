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

_ZERO_WITH_POINT = Decimal("0.0")


class RootPricer:
    """Prices one root on one set of terms.

    A price's cost is largely in fetching objects from memory, so this holds few of its own.
    """

    __slots__ = (
        *("cash", "expires", "json_head", "indicative", "key", "legs", "json_terms"),
        *("since", "state", "terms", "unpriced"),
    )

    def __init__(self, terms: Terms, marks: list[Mark["RootPricer"]], indicative: bool) -> None:
        self.terms = terms
        self.indicative = indicative
        self.key = terms.root.encode()
        self.legs = tuple(
            (mark, leg.weight, leg.quotes_from, leg.symbol)
            for mark, leg in zip(marks, terms.legs, strict=True)
        )
        self.since = terms.since
        self.unpriced = is_unpriced(terms)
        self.cash = EXACT.add(terms.cash, _ZERO_WITH_POINT) if terms.cash else _ZERO_WITH_POINT
        self.expires = NEVER
        self.state: State = "waiting"
        self.json_head = f'{{"schema":{SCHEMA},"root":"{terms.root}","ts":'
        self.json_terms = terms_json(terms)

    def price(self, position: int, now: int, max_age: int) -> bytes:
        """The JSON of the root's price. Needs the EXACT decimal context.

        Also sets `state`, and `expires`: when the next leg goes stale.
        """
        total = bid = ask = self.cash
        ts = self.since
        oldest = NEVER
        two_sided, halted, delay = True, False, 0
        legs = ""
        for mark, weight, quotes_from, symbol in self.legs:
            updated_ts, mark_ts, leg_price, leg_halted, leg_delay, _, _, bid_ask_ts, _ = mark.state
            if mark_ts < quotes_from:
                return self._without_price(position, now, max_age)
            if updated_ts > ts:
                ts = updated_ts
            if mark_ts + leg_delay < oldest:
                oldest = mark_ts + leg_delay
            if leg_delay > delay:
                delay = leg_delay
            if leg_halted:
                halted = True
            total += weight * mark.value
            if bid_ask_ts < quotes_from:
                two_sided = False
            elif two_sided:
                bid += weight * mark.bid
                ask += weight * mark.ask
            legs = f'{legs},"{symbol}":"{leg_price}"'
        if self.unpriced:
            return self._without_price(position, now, max_age)

        self.state = "live"
        state = '"live"'
        self.expires = expires = oldest + max_age
        if halted or expires < now or expires < ts:
            self.state = "stale"
            stale = self._stale_legs(max(now, ts), max_age)
            state = (
                f'"stale",{_json_members(stale=stale, **_non_empty(halted=self._halted_legs()))}'
            )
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
            f'{self.json_head}{ts},"price":"{price}","bid":{sides},"state":{state},'
            f'{self.json_terms},"seq":{position},"legs":{{{legs[1:]}}}}}'
        ).encode()

    def _without_price(self, position: int, now: int, max_age: int) -> bytes:
        ts = self.terms.since
        legs, waiting, wide, near = {}, [], [], {}
        for mark, _, quotes_from, symbol in self.legs:
            leg_state = mark.state
            if leg_state.updated_ts >= quotes_from:
                ts = max(ts, leg_state.updated_ts)
            if leg_state.mark_ts >= quotes_from:
                legs[symbol] = leg_state.price
                continue
            waiting.append(symbol)
            if leg_state.spread_fault and leg_state.updated_ts >= quotes_from:
                wide.append(symbol)
            if leg_state.updated_ts < 0 and (
                others := [other.symbol for other in mark.lookalikes if other.state.updated_ts >= 0]
            ):
                near[symbol] = min(others)
        stale = self._stale_legs(max(now, ts), max_age)
        self.state = "retired" if self.terms.status == "retired" else "waiting"
        reasons = _non_empty(
            stale=stale, halted=self._halted_legs(), waiting=waiting, wide=wide, near=near
        )
        return (
            f'{self.json_head}{ts},"price":null,"bid":null,"ask":null,"state":"{self.state}",'
            f"{self.json_terms},{_json_members(seq=position, legs=legs, **reasons)}}}"
        ).encode()

    def _halted_legs(self) -> list[str]:
        return [symbol for mark, _, _, symbol in self.legs if mark.state.halted]

    def _stale_legs(self, now: int, max_age: int) -> list[str]:
        stale = []
        self.expires = NEVER
        for mark, _, quotes_from, symbol in self.legs:
            leg_state = mark.state
            if leg_state.mark_ts < quotes_from:
                continue
            expires = leg_state.mark_ts + leg_state.delay_ms + max_age
            if leg_state.halted or expires < now:
                stale.append(symbol)
            else:
                self.expires = min(self.expires, expires)
        return stale


def is_unpriced(terms: Terms) -> bool:
    return terms.withheld or bool(terms.conflict) or terms.status == "retired"


def terms_json(terms: Terms) -> str:
    """The JSON members of a price that only its terms change."""
    return _json_members(
        terms=terms.status,
        adjustment_id=terms.adjustment_id,
        memo_number=terms.memo_number,
        rev=terms.rev,
        **_non_empty(held=terms.held, conflict=terms.conflict, source=terms.source),
        **_non_empty(doubts=[doubt.model_dump() for doubt in terms.doubts]),
    )


def _json_members(**fields: object) -> str:
    return orjson.dumps(fields)[1:-1].decode()


def _non_empty(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value}
