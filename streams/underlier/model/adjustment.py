"""The terms of one root from one date."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

import orjson
from pydantic import AfterValidator, Field, model_validator

from underlier.model.record import (
    EXACT,
    Exact,
    MemoNumber,
    Part,
    Record,
    Timestamp,
    content_id,
    plain,
)
from underlier.model.source import TermsSource
from underlier.model.times import day_start

_MOST_PLACES = 60


def _writable(figure: Decimal) -> Decimal:
    # 1e-999999 is short in its record, and a megabyte in every price.
    if abs(figure.adjusted()) > _MOST_PLACES:
        raise ValueError(f"it has over {_MOST_PLACES} decimal places")
    return figure


Product = Literal["option", "future"]
Status = Literal["final", "provisional", "anticipated", "retired"]
Root = Annotated[str, Field(pattern=r"^[A-Z0-9]{1,12}$")]
Symbol = Annotated[str, Field(pattern=r"^[A-Z0-9][A-Z0-9 ./-]{0,23}$")]
Amount = Annotated[Exact, AfterValidator(_writable)]
Positive = Annotated[Exact, Field(gt=0), AfterValidator(_writable)]
Day = Annotated[date, Field(ge=date(1970, 1, 1), le=date(2199, 12, 31))]

# Events that change what one share of the old stock is worth.
SHARE_EVENTS = frozenset(
    {
        "spinoff",
        "split",
        "reverse_split",
        "stock_dividend",
        "special_dividend",
        "rights",
        "warrants",
    }
)
# Paperwork: the shares are what they were, so earlier quotes stay good.
PAPERWORK_KINDS = frozenset(
    {"settlement", "expiry", "symbol_change", "name_change", "consolidation", "acceleration"}
)
KINDS = (
    SHARE_EVENTS | PAPERWORK_KINDS | {"merger", "election", "cancellation", "further_adjustment"}
)
KINDS |= {"liquidation", "redemption", "other"}

_WEIGHT_PLACES = Decimal("1e-18")


class Security(Part):
    """Shares, units, rights or warrants that one contract delivers."""

    type: Literal["security"] = "security"
    symbol: Symbol
    quantity: Positive
    cusip: str | None = None
    name: str | None = Field(default=None, description="The memo's words for the security")
    allocation: Amount | None = Field(default=None, description="Percent of the strike amount")


class CashInLieu(Part):
    """A fraction of a share whose cash is not fixed yet."""

    type: Literal["cash_in_lieu"] = "cash_in_lieu"
    symbol: Symbol
    quantity: Positive
    approximate: bool = False


class Cash(Part):
    """Cash that one contract delivers."""

    type: Literal["cash"] = "cash"
    amount: Amount = Field(description="Dollars a contract; negative for a fee")
    approximate: bool = False


Item = Annotated[Security | CashInLieu | Cash, Field(discriminator="type")]


class Formula(Part):
    """price = sum of weight x leg price, plus cash."""

    legs: dict[Symbol, Positive]
    cash: Amount = Decimal(0)
    source: Literal["printed", "derived"]

    @classmethod
    def derive(cls, deliverable: Iterable[Item], multiplier: Decimal) -> Self:
        """Each quantity, and the cash, over the multiplier, carried to at most 18 places."""
        shares: dict[str, Decimal] = {}
        cash = Decimal(0)
        for item in deliverable:
            if isinstance(item, Cash):
                cash = EXACT.add(cash, item.amount)
            else:
                shares[item.symbol] = EXACT.add(shares.get(item.symbol, 0), item.quantity)

        def per_unit(amount: Decimal) -> Decimal:
            return Decimal(plain(EXACT.quantize(EXACT.divide(amount, multiplier), _WEIGHT_PLACES)))

        legs = {symbol: per_unit(quantity) for symbol, quantity in shares.items()}
        return cls(legs=legs, cash=per_unit(cash), source="derived")

    def __str__(self) -> str:
        terms = [s if w == 1 else f"{w:f} ({s})" for s, w in self.legs.items()]
        if self.cash or not terms:
            terms.append(f"{self.cash:f}")
        return " + ".join(terms).replace("+ -", "- ")


class UnreadSentence(Part):
    """A sentence of the memo that the parser could not read."""

    text: str
    wording: str = Field(description="Without its names, dates and symbols: what a person passes")


class Adjustment(Record):
    """What one root delivers from one effective date, according to one memo."""

    id: str = Field(
        default="", max_length=200, description="Derived from the content, without received_ts"
    )
    memo_id: str
    memo_number: MemoNumber | None = None
    memo_date: Day | None = None
    revised: bool = Field(default=False, description="The memo is marked as an update")
    recited: bool = Field(default=False, description="Earlier terms that the memo only recalls")
    company: str | None = None
    root: Root
    previous_root: Root | None = None
    product: Product
    kinds: tuple[str, ...] = ()
    status: Status
    effective_date: Day | None
    multiplier: Positive = Decimal(100)
    strike_divisor: Positive = Decimal(1)
    strike_reduction: Amount = Field(default=Decimal(0), description="Taken off each strike")
    contract_multiplier: Positive = Decimal(1)
    deliverable: tuple[Item, ...] = ()
    formula: Formula | None = Field(default=None, description="Null only when retired")
    delayed_settlement: bool = False
    received_ts: Timestamp | None = Field(
        default=None, description="When the memo reached the topic"
    )
    decided_ts: Timestamp | None = Field(
        default=None, description="When an operator set these terms"
    )
    source: TermsSource = ""
    unread: tuple[UnreadSentence, ...] = Field(
        default=(),
        exclude_if=lambda unread: not unread,
        description="Each gives the doubt unread-sentence. They are no part of the id",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.effective_date is None and self.status != "anticipated":
            raise ValueError("only anticipated terms may lack an effective_date")
        if self.formula is None and self.status != "retired":
            raise ValueError("only a retired root may lack a formula")
        if not self.id:
            content = self.model_dump(
                mode="json", exclude={"id", "received_ts", "unread"}, exclude_defaults=True
            )
            self.__dict__["id"] = content_id(orjson.dumps(content, option=orjson.OPT_SORT_KEYS))
        return self

    def changed(self, **fields: object) -> Self:
        """A validated copy with these fields replaced, and a new id to match."""
        return self.model_validate({**self.model_dump(), **fields, "id": ""})

    @property
    def known_ts(self) -> int:
        """When these terms were decided or received, or else the start of the memo's date."""
        day = self.memo_date or self.effective_date
        return self.decided_ts or self.received_ts or (day_start(day) if day else 0)
