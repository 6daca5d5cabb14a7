"""The record that `explain` returns."""

from datetime import date
from operator import not_
from typing import Any

from pydantic import Field

from underlier.contracts.appraisal import Alternative
from underlier.model.adjustment import Formula, Item, Status
from underlier.model.doubt import Doubt
from underlier.model.osi import Right
from underlier.model.record import Exact, Record
from underlier.model.source import TermsSource


def _unless_null(description: str) -> Any:
    """A field that is left out when it has no value."""
    return Field(default=None, exclude_if=lambda value: value is None, description=description)


class Explanation(Record):
    """What an option contract delivers and is worth.

    It describes the contract that the given one became. Dollar amounts are for one contract.
    """

    given: str = Field(description="The symbol asked about, unpadded")
    contract: str = Field(description="Its symbol after any adjustment")
    contracts: Exact = Field(description="How many of those the given contract became")
    assumed_before: date | None = Field(
        description="The given symbol was taken to be from before this day. `held_on` settles it"
    )
    root: str
    expiration: date = Field(description="As OCC has accelerated it, if it has")
    right: Right
    strike: Exact
    multiplier: Exact
    deliverable: tuple[Item, ...]
    formula: Formula
    terms: Status
    source: TermsSource = ""
    adjustment_id: str
    memo_number: int | None
    legs: dict[str, Exact] = Field(description="The leg prices used")
    ts: int | None = Field(default=None, description="Of the feed's price, if it gave any leg")
    stale: tuple[str, ...] = Field(default=(), description="Legs whose price from the feed is old")
    waiting: tuple[str, ...] = Field(description="Legs with no price. The next three are then null")
    underlying_price: Exact | None
    in_the_money: bool | None
    intrinsic_value: Exact | None
    exercise_cost: Exact = Field(description="Strike x multiplier: a call pays it, a put gets it")
    break_even: Exact | None = Field(
        description="With one leg, its price that puts the underlying at the strike, to 4 places"
    )
    premium_cost: Exact | None = Field(description="The given premium x multiplier")
    time_value: Exact | None = _unless_null("The premium's cost, less the intrinsic value")
    iv: float | None = _unless_null("The premium's implied volatility, with cash off the strike")
    delta: float | None = _unless_null("The premium's change for a change of 1 in the underlying")
    leg_deltas: dict[str, float] | None = _unless_null("The shares that move as one contract does")
    iv_problem: str | None = _unless_null("Why no volatility fits")
    summary: tuple[str, ...] = Field(description="The above in sentences. The wording may change")
    notes: tuple[str, ...] = Field(description="What was assumed, and what to beware of")
    doubts: tuple[Doubt, ...] = Field(
        default=(), exclude_if=not_, description="Some leave it with no price"
    )
    indicative_price: Exact | None = Field(
        default=None,
        exclude_if=lambda price: price is None,
        description="Where a doubt took the price: what its evidence implies",
    )
    unused_quotes: tuple[str, ...] = Field(
        default=(), exclude_if=not_, description="Symbols whose given price no leg uses"
    )
    alternatives: tuple[Alternative, ...] = Field(
        default=(), exclude_if=not_, description="Other contracts that the given symbol may mean"
    )
