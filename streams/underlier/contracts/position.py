"""The record that `value` returns for one row of a file."""

from dataclasses import dataclass
from datetime import date

from underlier.contracts.appraisal import Alternative
from underlier.contracts.row import RowKind
from underlier.model.adjustment import Formula, Item, Status
from underlier.model.doubt import Doubt
from underlier.model.osi import Right
from underlier.model.record import Exact
from underlier.model.source import FROM_BOTH


# Not a Pydantic model, which at this many fields takes ten times the memory and the time.
@dataclass(slots=True)
class Position:
    """One row of a file of positions, valued.

    A field that an Explanation has too means the same, except that `intrinsic_value`, `time_value`
    and `leg_deltas` are signed and for the whole position.
    """

    row: int
    kind: RowKind
    text: str
    sheet: str | None = None
    account: str | None = None
    quantity: Exact | None = None
    problem: str | None = None
    given: str | None = None
    contract: str | None = None
    contracts: Exact | None = None
    position: Exact | None = None
    assumed_before: date | None = None
    root: str | None = None
    expiration: date | None = None
    expired: bool = False
    right: Right | None = None
    strike: Exact | None = None
    multiplier: Exact | None = None
    deliverable: tuple[Item, ...] = ()
    formula: Formula | None = None
    terms: Status | None = None
    adjustment_id: str | None = None
    memo_number: int | None = None
    legs: dict[str, Exact] | None = None
    ts: int | None = None
    stale: tuple[str, ...] = ()
    waiting: tuple[str, ...] = ()
    underlying_price: Exact | None = None
    indicative_price: Exact | None = None
    in_the_money: bool | None = None
    intrinsic_value: Exact | None = None
    market_value: Exact | None = None
    exercise_cost: Exact | None = None
    exercise_shares: dict[str, Exact] | None = None
    exercise_in_lieu: dict[str, Exact] | None = None
    exercise_cash: Exact | None = None
    break_even: Exact | None = None
    doubts: tuple[Doubt, ...] = ()
    held: tuple[str, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    notes: tuple[str, ...] = ()
    halted: tuple[str, ...] = ()
    next_adjustment: date | None = None
    exercised: bool | None = None
    near_strike: bool = False
    close_price: Exact | None = None
    carried_from: str | None = None
    source: str | None = None
    # A stock row's ticker.
    symbol: str | None = None
    # From the file's own price of an option. The last four need a rate.
    time_value: Exact | None = None
    iv: float | None = None
    delta: float | None = None
    leg_deltas: dict[str, float] | None = None
    iv_problem: str | None = None

    def remarks(self) -> list[str]:
        """In a few words each, what must be known before its figures are used."""
        remarks = [self.problem] if self.problem else []
        remarks += [doubt.code for doubt in self.doubts if doubt.code not in (self.problem or "")]
        if self.close_price is not None:
            remarks.append(f"after hours: {self.close_price:f} at the close")
        if self.next_adjustment:
            remarks.append(f"adjusted on {self.next_adjustment}")
        flags = {
            "indicative": self.terms == "anticipated",
            "terms from OCC's report and Alpaca": self.source == FROM_BOTH
            and self.terms == "final",
            "provisional": self.terms == "provisional",
            "expired": self.expired,
            "reads two ways": self.alternatives,
            "named by a held memo": self.held,
            "halted": self.halted,
            "stale": self.stale != self.halted and self.stale,
            "near the strike": self.near_strike,
        }
        return remarks + [words for words, applies in flags.items() if applies]
