"""What one contract is on a day, and what it is worth: the figures behind `explain` and `value`."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from pydantic import Field

from underlier.book.archive import Archive
from underlier.book.terms import Leg, Terms
from underlier.contracts.cached_book import CachedBook
from underlier.contracts.figures import dollars, intrinsic, trim_zeros
from underlier.contracts.holding import (
    Holding,
    earliest_listing_date,
    find_holding,
    has_odd_strike,
    note_coming_adjustments,
    require_holding,
)
from underlier.contracts.marks import Marks
from underlier.contracts.missing_memos import missing_memo_evidence
from underlier.contracts.ordinary import is_ordinary, looks_adjusted, ordinary_terms, underlying_of
from underlier.model.adjustment import Adjustment
from underlier.model.doubt import DoubtEvidence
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


class UnderlyingPrice(NamedTuple):
    """The underlying's price and its caveats, which all contracts on the same terms share."""

    price: Price
    ts: int | None
    withheld: bool
    indicative_price: Decimal | None
    notes: tuple[str, ...]


class Appraisal(NamedTuple):
    """One contract on one day: its terms, its underlying's price, and what to beware of.

    Each of `other_meanings` is another contract that the symbol may mean: the `held_on` that
    chooses it, the contract, and its underlying's price.
    """

    holding: Holding
    underlying: UnderlyingPrice
    expiration: date
    expired: bool
    held_memos: tuple[str, ...]
    notes: tuple[str, ...]
    other_meanings: tuple[tuple[date, Holding, Decimal | None], ...]

    def alternatives(self, quantity: Decimal | None = None) -> tuple[Alternative, ...]:
        """The other contracts that the symbol may mean, each with its value.

        Each intrinsic value is for one contract, or else for `quantity` of the given ones.
        """
        alternatives = []
        for held_on, other, price in self.other_meanings:
            count = 1 if quantity is None else quantity * other.contracts
            value = intrinsic(other, price)
            alternatives.append(
                Alternative(
                    held_on=held_on,
                    contract=other.contract.symbol,
                    contracts=trim_zeros(other.contracts),
                    underlying_price=price,
                    in_the_money=None if value is None else value > 0,
                    intrinsic_value=None
                    if value is None
                    else trim_zeros(EXACT.multiply(value, count)),
                )
            )
        return tuple(alternatives)


class Appraiser:
    """Finds contracts' terms in the book, and prices their underlyings from the marks.

    It uses the terms of `as_of` or today, or of a contract's expiration if that is earlier.
    """

    def __init__(self, book: Archive, marks: Marks, today: date, as_of: date | None) -> None:
        self.day = as_of or today
        self._book = book
        self._cached = CachedBook(book)
        self._marks = marks
        self._has_as_of = as_of is not None
        self._underlyings: dict[tuple[str, str, date], UnderlyingPrice] = {}
        self._by_series: dict[tuple[str, date, date | None], Appraisal] = {}
        self._appraise_cached = lru_cache(maxsize=20_000)(self._appraise_contract)
        self._held_memos_by_root: dict[str, tuple[str, ...]] = {}
        for reading in self._cached.held_memos:
            for root in reading.memo.roots:
                self._held_memos_by_root[root] = (
                    *self._held_memos_by_root.get(root, ()),
                    reading.memo.id,
                )

    def adjusted(self, given: Contract, held_on: date | None) -> Appraisal:
        """Appraise an adjusted contract. One that no memo applies to is an error."""
        day = min(given.expiration, self.day)
        holding = require_holding(
            self._cached, given, day, held_on, allow_future=not self._has_as_of
        )
        return self._appraise(given, holding, day, held_on)

    def on_terms(self, given: Contract, terms: Adjustment) -> Appraisal:
        """Appraise a contract on terms that are not the book's."""
        return self._appraise(given, Holding(given, terms), min(given.expiration, self.day), None)

    def adjusted_or_ordinary(self, given: Contract, held_on: date | None) -> Appraisal:
        """Appraise any contract, on ordinary terms if no memo applies to it.

        All strikes of a series share one appraisal, unless the strike affects it.
        """
        root, expiration, right, strike = given
        # Of a root that the book has never heard of, all series that are still open are alike.
        is_known = self._cached.has_root(root) or self._cached.missing_memos(root, self.day)
        day = expiration if is_known else min(expiration, self.day)
        key = root, day, held_on
        if (same_series := self._by_series.get(key)) and not has_odd_strike(given):
            holding, underlying, expires, *rest = same_series
            contract = Contract(holding.contract.root, expiration, right, strike)
            if expires == holding.contract.expiration:
                expires = expiration
            return Appraisal._make(
                (Holding._make((contract, *holding[1:])), underlying, expires, *rest)
            )
        appraisal = self._appraise_cached(given, held_on)
        if (
            not appraisal.other_meanings
            and not has_odd_strike(given)
            and self._cached.keeps_strikes(given.root)
        ):
            self._by_series[key] = appraisal
        return appraisal

    def _appraise_contract(self, given: Contract, held_on: date | None) -> Appraisal:
        if looks_adjusted(given.root):
            return self.adjusted(given, held_on)
        day = min(given.expiration, self.day)
        holding = None
        # Tickers are reused, so terms older than any open contract are another company's.
        if (days := self._cached.effective_dates(given.root)) and days[0] >= earliest_listing_date(
            given
        ):
            holding = find_holding(self._cached, given, day, held_on, allow_future=False)
        elif not days and self._cached.report_only_terms(given.root, day):
            return self.adjusted(given, held_on)
        holding = holding or note_coming_adjustments(self._cached, self._as_ordinary(given), day)
        return self._appraise(given, holding, day, held_on)

    def _as_ordinary(self, given: Contract) -> Holding:
        return Holding(given, ordinary_terms(given.root, self._ticker(underlying_of(given.root))))

    def stock(self, symbol: str) -> UnderlyingPrice:
        """The price of one share."""
        root = "".join(filter(str.isalnum, symbol))
        return self._price_underlying(ordinary_terms(root, self._ticker(symbol)), self.day)

    def _ticker(self, name: str) -> str:
        """The ticker as the marks have it. OCC and some brokers write BRK.B as BRKB."""
        dotted = f"{name[:-1]}.{name[-1]}"
        return dotted if self._marks.has(dotted) and not self._marks.has(name) else name

    def _appraise(
        self, given: Contract, holding: Holding, day: date, held_on: date | None
    ) -> Appraisal:
        terms = holding.terms
        notes = list(holding.notes)
        expiration = given.expiration
        accelerated = None if is_ordinary(terms) else self._cached.expiry(terms.root, day)
        if accelerated and accelerated < expiration:
            notes.append(f"OCC brought its expiration forward, from {expiration} to {accelerated}.")
            expiration = accelerated
        expired = expiration < self.day
        if expired:
            then = (
                ""
                if terms.status == "anticipated" or terms.source
                else " These are its terms on that day."
            )
            notes.append(f"It expired on {expiration}.{then}")
        held_memos: tuple[str, ...] = ()
        # A memo on the old root may change the strike that the contract brought with it.
        if roots := sorted(self._held_memos_by_root.keys() & {given.root, terms.root}):
            held_memos = tuple(
                sorted({memo for root in roots for memo in self._held_memos_by_root[root]})
            )
            notes.append(
                f"A memo that is held for review names {' and '.join(roots)}, so these terms may "
                "be outdated."
            )
        underlying = self._price_underlying(terms, min(day, expiration))
        if evidence := missing_memo_evidence(self._cached, holding, day, held_on):
            underlying = _with_evidence(underlying, evidence)
        others = tuple(
            (on, other, self._price_of(other, day)) for on, other in holding.other_meanings
        )
        if holding.assumed_before and not others and not looks_adjusted(given.root):
            # A quote since the old company left shows that another has taken up its ticker.
            relisted = self._as_ordinary(given)
            if terms.root != given.root and (price := self._price_of(relisted, day)):
                others = ((holding.assumed_before, relisted, price),)
        notes += (_describe_other_meaning(given, *other) for other in others)
        return Appraisal(
            holding,
            underlying,
            expiration,
            expired,
            held_memos,
            (*notes, *underlying.notes),
            others,
        )

    def _price_of(self, other: Holding, day: date) -> Decimal | None:
        try:
            return self._price_underlying(other.terms, day).price.price
        except UnderlierError:
            return None

    def _price_underlying(self, terms: Adjustment, day: date) -> UnderlyingPrice:
        key = terms.id, terms.root, day
        if key not in self._underlyings:
            pricer_terms, implied = self._pricer_terms(terms, day)
            if pricer_terms.conflict:
                raise UnderlierError(
                    f"memos disagree on the terms of {terms.root}, and none is the later"
                )
            price = self._marks.price(pricer_terms)
            ts = price.ts if self._marks.from_feed(price) else None
            if ts and day < self.day and self._has_changed(terms.root, day):
                raise UnderlierError(
                    f"it expired on {day}, and the quotes are from after a later adjustment"
                )
            indicative = self._marks.price(implied).price if implied else None
            notes = (*cautions(terms), *feed_notes(price))
            if price.stale:
                notes += (f"Stale: {', '.join(price.stale)}.",)
            self._underlyings[key] = UnderlyingPrice(
                price, ts, pricer_terms.withheld, indicative, notes
            )
        return self._underlyings[key]

    def _has_changed(self, root: str, since: date) -> bool:
        """Whether the root or one of its legs was adjusted between `since` and the day valued."""
        start, end = day_end(since), day_end(self.day)
        steps = (step for step in self._cached.timeline(root) if start < step.start <= end)
        return any(not step.entry.paperwork_only for step in steps) or any(
            doubt.code == "leg-changed" for doubt in self._book.doubts(root, end)
        )

    def _pricer_terms(self, terms: Adjustment, day: date) -> tuple[Terms, Terms | None]:
        """The pricer's terms, with doubts, and any that a doubt's evidence implies."""
        moment = day_end(max(day, terms.effective_date or day))
        since = 0
        if is_ordinary(terms):
            # A quote from before the stock's last split, or its merger, is no price for it now.
            steps = (s for s in self._cached.timeline(terms.root) if s.start <= moment)
            events = (s.start for s in steps if s.entry.share_event or s.retired)
            since = max(events, default=0)
        else:
            firm, anticipated, *_ = self._book.current_terms(terms.root, moment, standard=True)
            if firm and terms.status == "anticipated" and firm.adjustment_id == terms.id:
                # A root that only OCC's report lists has an indicative price, and no firm one.
                return anticipated or firm, None
            priced = anticipated if terms.status == "anticipated" else firm
            if priced and priced.adjustment_id == terms.id and priced.status != "retired":
                implied = (
                    priced is firm
                    and priced.withheld
                    and anticipated
                    and anticipated.status != "retired"
                )
                return priced, anticipated if implied else None
        assert terms.formula is not None
        legs = tuple(Leg(symbol, weight, since) for symbol, weight in terms.formula.legs.items())
        undoubted = Terms(terms.root, terms.id, terms.memo_number, terms.status, 0, legs)
        return undoubted._replace(cash=terms.formula.cash), None


def feed_notes(price: Price) -> Iterator[str]:
    """Sentences on halts, wide spreads and feed delay."""
    if price.halted:
        yield f"Trading is halted in {', '.join(price.halted)}."
    if price.wide:
        yield f"The bid and ask of {', '.join(price.wide)} are too far apart to give a price."
    if price.delay_ms:
        yield f"The feed is delayed by {max(1, round(price.delay_ms / 60_000))} min."


def _with_evidence(underlying: UnderlyingPrice, evidence: list[DoubtEvidence]) -> UnderlyingPrice:
    price = underlying.price
    changes: dict[str, object] = {"doubts": (*price.doubts, *(piece.doubt for piece in evidence))}
    if withheld := any(piece.withholds for piece in evidence):
        changes |= {"price": None, "bid": None, "ask": None, "state": "waiting", "waiting": ()}
    return underlying._replace(price=price.model_copy(update=changes), withheld=withheld)


def cautions(terms: Adjustment) -> Iterator[str]:
    """Sentences on what the terms leave open."""
    if terms.status == "provisional":
        yield "The terms are provisional: an amount is still to be fixed."
    if terms.delayed_settlement:
        yield "OCC delays settlement of some or all of the deliverable."


def _describe_other_meaning(
    given: Contract, held_on: date, other: Holding, price: Decimal | None
) -> str:
    value = intrinsic(other, price)
    worth = "" if value is None else f", with {dollars(value)} of intrinsic value a contract"
    if other.contract == given and other.contracts == 1:
        what = f"If it had this symbol on {held_on}, it is {other} as it stands"
    else:
        what = f"If it had this symbol before {held_on + timedelta(days=1)}, it is {other} instead"
    return f"{what}{worth}: give {held_on} as the day it was held (--held-on)."
