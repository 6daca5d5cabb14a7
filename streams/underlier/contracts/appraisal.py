"""What one contract is on a day, and what it is worth: the figures behind `explain` and `value`."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from pydantic import Field

from underlier.book.archive import Archive
from underlier.book.terms import Leg, Terms
from underlier.contracts.figures import dollars, intrinsic, tidy
from underlier.contracts.holding import (
    Holding,
    find_holding,
    is_odd,
    listed_from,
    require_holding,
    with_outlook,
)
from underlier.contracts.lookup import Lookup
from underlier.contracts.marks import Marks
from underlier.contracts.ordinary import is_ordinary, looks_adjusted, ordinary_terms, underlying_of
from underlier.model.adjustment import Adjustment
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.price import Price
from underlier.model.record import EXACT, Exact, Part
from underlier.model.times import day_end


class Alternative(Part):
    """Another contract that the given symbol may mean."""

    held_on: date = Field(description="Give this as `held_on` to choose it")
    contract: str
    contracts: Exact
    underlying_price: Exact | None
    in_the_money: bool | None
    intrinsic_value: Exact | None


class Quoted(NamedTuple):
    """What all contracts on the same terms share."""

    price: Price
    ts: int | None
    withheld: bool
    indicative_price: Decimal | None
    notes: tuple[str, ...]


class Appraisal(NamedTuple):
    holding: Holding
    quoted: Quoted
    expiration: date
    expired: bool
    held: tuple[str, ...]
    notes: tuple[str, ...]
    others: tuple[tuple[date, Holding, Decimal | None], ...]

    def alternatives(self, quantity: Decimal | None = None) -> tuple[Alternative, ...]:
        """Each intrinsic value is for one contract, or else for `quantity` of the given ones."""
        found = []
        for held_on, other, price in self.others:
            times = 1 if quantity is None else quantity * other.contracts
            value = intrinsic(other, price)
            found.append(
                Alternative(
                    held_on=held_on,
                    contract=other.contract.symbol,
                    contracts=tidy(other.contracts),
                    underlying_price=price,
                    in_the_money=None if value is None else value > 0,
                    intrinsic_value=None if value is None else tidy(EXACT.multiply(value, times)),
                )
            )
        return tuple(found)


class Appraiser:
    """On the terms of `as_of` or today, or of a contract's expiration if that is earlier."""

    def __init__(self, book: Archive, marks: Marks, today: date, as_of: date | None) -> None:
        self.day = as_of or today
        self._book = book
        self._lookup = Lookup(book)
        self._marks = marks
        self._dated = as_of is not None
        self._quoted: dict[tuple[str, str, date], Quoted] = {}
        self._series: dict[tuple[str, date, date | None], Appraisal] = {}
        self._one = lru_cache(maxsize=20_000)(self._appraise_one)
        self._holds: dict[str, tuple[str, ...]] = {}
        for reading in self._lookup.held:
            for root in reading.memo.roots:
                self._holds[root] = (*self._holds.get(root, ()), reading.memo.id)

    def adjusted(self, given: Contract, held_on: date | None) -> Appraisal:
        """A contract that no memo applies to is an error."""
        day = min(given.expiration, self.day)
        holding = require_holding(self._lookup, given, day, held_on, ahead=not self._dated)
        return self._appraise(given, holding, day)

    def adjusted_or_ordinary(self, given: Contract, held_on: date | None) -> Appraisal:
        """Worked out once for all strikes of a series, unless the strike has a part in it."""
        root, expiration, right, strike = given
        # Of a root that the book has never heard of, all series that are still open are alike.
        day = expiration if self._lookup.knows(root) else min(expiration, self.day)
        key = root, day, held_on
        if (alike := self._series.get(key)) and not is_odd(given):
            holding, quoted, expires, *rest = alike
            contract = Contract(holding.contract.root, expiration, right, strike)
            if expires == holding.contract.expiration:
                expires = expiration
            return Appraisal._make(
                (Holding._make((contract, *holding[1:])), quoted, expires, *rest)
            )
        found = self._one(given, held_on)
        if not found.others and not is_odd(given) and self._lookup.keeps_strikes(given.root):
            self._series[key] = found
        return found

    def _appraise_one(self, given: Contract, held_on: date | None) -> Appraisal:
        if looks_adjusted(given.root):
            return self.adjusted(given, held_on)
        day = min(given.expiration, self.day)
        holding = None
        # Tickers are reused, so terms older than any open contract are another company's.
        if (days := self._lookup.dates(given.root)) and days[0] >= listed_from(given):
            holding = find_holding(self._lookup, given, day, held_on, ahead=False)
        elif not days and self._lookup.reported(given.root, day):
            return self.adjusted(given, held_on)
        holding = holding or with_outlook(self._lookup, self._as_ordinary(given), day)
        return self._appraise(given, holding, day)

    def _as_ordinary(self, given: Contract) -> Holding:
        return Holding(given, ordinary_terms(given.root, self._ticker(underlying_of(given.root))))

    def stock(self, symbol: str) -> Quoted:
        root = "".join(filter(str.isalnum, symbol))
        return self._quote(ordinary_terms(root, self._ticker(symbol)), self.day)

    def _ticker(self, name: str) -> str:
        """OCC and some brokers drop the dot of a share class: BRKB is BRK.B."""
        dotted = f"{name[:-1]}.{name[-1]}"
        return dotted if self._marks.has(dotted) and not self._marks.has(name) else name

    def _appraise(self, given: Contract, holding: Holding, day: date) -> Appraisal:
        terms = holding.terms
        notes = list(holding.notes)
        expiration = given.expiration
        sooner = None if is_ordinary(terms) else self._lookup.expiry(terms.root, day)
        if sooner and sooner < expiration:
            notes.append(f"OCC brought its expiration forward, from {expiration} to {sooner}.")
            expiration = sooner
        expired = expiration < self.day
        if expired:
            then = "" if terms.status == "anticipated" else " These are its terms on that day."
            notes.append(f"It expired on {expiration}.{then}")
        held: tuple[str, ...] = ()
        # A memo on the old root may change the strike that the contract brought with it.
        if named := sorted(self._holds.keys() & {given.root, terms.root}):
            held = tuple(sorted({memo for root in named for memo in self._holds[root]}))
            notes.append(
                f"A memo that is held for review names {' and '.join(named)}, so these terms may "
                "be outdated."
            )
        quoted = self._quote(terms, min(day, expiration))
        others = tuple((on, other, self._price_of(other, day)) for on, other in holding.others)
        if holding.assumed_before and not others and not looks_adjusted(given.root):
            # A quote since the old company left shows that another has taken up its ticker.
            anew = self._as_ordinary(given)
            if terms.root != given.root and (price := self._price_of(anew, day)):
                others = ((holding.assumed_before, anew, price),)
        notes += (_other_reading(given, *other) for other in others)
        return Appraisal(
            holding, quoted, expiration, expired, held, (*notes, *quoted.notes), others
        )

    def _price_of(self, other: Holding, day: date) -> Decimal | None:
        try:
            return self._quote(other.terms, day).price.price
        except UnderlierError:
            return None

    def _quote(self, terms: Adjustment, day: date) -> Quoted:
        key = terms.id, terms.root, day
        if key not in self._quoted:
            priced, implied = self._priced_as(terms, day)
            if priced.conflict:
                raise UnderlierError(
                    f"memos disagree on the terms of {terms.root}, and none is the later"
                )
            price = self._marks.price(priced)
            ts = price.ts if self._marks.from_feed(price) else None
            if ts and day < self.day and self._has_changed(terms.root, day):
                raise UnderlierError(
                    f"it expired on {day}, and the quotes are from after a later adjustment"
                )
            likely = self._marks.price(implied).price if implied else None
            notes = (*_cautions(terms), *feed_notes(price))
            if price.stale:
                notes += (f"Stale: {', '.join(price.stale)}.",)
            self._quoted[key] = Quoted(price, ts, priced.withheld, likely, notes)
        return self._quoted[key]

    def _has_changed(self, root: str, since: date) -> bool:
        start, end = day_end(since), day_end(self.day)
        steps = (step for step in self._lookup.timeline(root) if start < step.start <= end)
        return any(not step.entry.quiet for step in steps) or any(
            doubt.code == "leg-changed" for doubt in self._book.doubts(root, end)
        )

    def _priced_as(self, terms: Adjustment, day: date) -> tuple[Terms, Terms | None]:
        """As the pricer has them, doubts and all; and the terms that a doubt's evidence implies."""
        moment = day_end(max(day, terms.effective_date or day))
        since = 0
        if is_ordinary(terms):
            # A quote from before the stock's last split, or its merger, is no price for it now.
            steps = (s for s in self._lookup.timeline(terms.root) if s.start <= moment)
            events = (s.start for s in steps if s.entry.share_event or s.retired)
            since = max(events, default=0)
        else:
            firm, hoped, *_ = self._book.outlook(terms.root, moment, standard=True)
            if firm and terms.status == "anticipated" and firm.adjustment_id == terms.id:
                # Only OCC's report knows the root. Its firm stream waits, and the other is priced.
                return hoped or firm, None
            priced = hoped if terms.status == "anticipated" else firm
            if priced and priced.adjustment_id == terms.id and priced.status != "retired":
                implied = priced is firm and priced.withheld and hoped and hoped.status != "retired"
                return priced, hoped if implied else None
        assert terms.formula is not None
        legs = tuple(Leg(symbol, weight, since) for symbol, weight in terms.formula.legs.items())
        bare = Terms(terms.root, terms.id, terms.memo_number, terms.status, 0, legs)
        return bare._replace(cash=terms.formula.cash), None


def feed_notes(price: Price) -> Iterator[str]:
    if price.halted:
        yield f"Trading is halted in {', '.join(price.halted)}."
    if price.wide:
        yield f"The bid and ask of {', '.join(price.wide)} are too far apart to give a price."
    if price.delay_ms:
        yield f"The feed is delayed by {max(1, round(price.delay_ms / 60_000))} min."


def _cautions(terms: Adjustment) -> Iterator[str]:
    if terms.status == "provisional":
        yield "The terms are provisional: an amount is still to be fixed."
    if terms.delayed_settlement:
        yield "OCC delays settlement of some or all of the deliverable."


def _other_reading(given: Contract, held_on: date, other: Holding, price: Decimal | None) -> str:
    value = intrinsic(other, price)
    worth = "" if value is None else f", with {dollars(value)} of intrinsic value a contract"
    if other.contract == given and other.contracts == 1:
        what = f"If it had this symbol on {held_on}, it is {other} as it stands"
    else:
        what = f"If it had this symbol before {held_on + timedelta(days=1)}, it is {other} instead"
    return f"{what}{worth}: give {held_on} as the day it was held (--held-on)."
