"""The book as reference data: what each root delivers and when, and what old roots became."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from operator import not_
from typing import Any, NamedTuple

from pydantic import Field

from underlier.book.archive import Archive
from underlier.book.doubts import AMOUNT_PENDING
from underlier.contracts.cached_book import CachedBook
from underlier.contracts.holding import moves_strikes
from underlier.model.adjustment import Adjustment, Cash, CashInLieu, Item, Security
from underlier.model.doubt import Doubt
from underlier.model.errors import UnderlierError
from underlier.model.record import EXACT
from underlier.model.source import FROM_BOTH, FROM_REPORT
from underlier.model.times import day_end, day_start, in_new_york
from underlier.tabular.rows import ColumnTypes

Fields = dict[str, Any]

# Stands for cash whose amount is unknown, which is written with no amount.
_PENDING_CASH = Cash(amount=Decimal(0), approximate=True)

_SOURCE: ColumnTypes = {"source": str, "memo_number": int, "memo_date": date, "adjustment_id": str}
COMPONENTS: ColumnTypes = {
    **dict.fromkeys(("root", "product"), str),
    **dict.fromkeys(("valid_from", "valid_to"), date),
    **dict.fromkeys(("type", "symbol", "cusip"), str),
    **dict.fromkeys(("quantity", "amount", "allocation", "weight", "multiplier"), Decimal),
    **dict.fromkeys(("approximate", "delayed_settlement"), bool),
    "status": str,
    **_SOURCE,
    "firm": bool,
    **dict.fromkeys(("doubts", "doubt_messages"), str),
}
CHANGES: ColumnTypes = {
    **dict.fromkeys(("old_root", "new_root", "product"), str),
    "effective_date": date,
    **dict.fromkeys(
        ("strike_divisor", "strike_reduction", "contract_multiplier", "multiplier"), Decimal
    ),
    "kinds": str,
    "recited": bool,
    **_SOURCE,
}


class InForce(Adjustment):
    """The terms in force on some day, with their doubts then."""

    doubts: tuple[Doubt, ...] = Field(default=(), exclude_if=not_)
    accelerated_to: date | None = Field(
        default=None, description="No series expires later", exclude_if=not_
    )


class TermsConflict(UnderlierError):
    """Memos give a root different terms for one day."""


class _TermsPeriod(NamedTuple):
    """Terms, and the first and last days on which they apply.

    They are `usable` unless memos conflict or a doubt withholds their price.
    """

    terms: Adjustment
    first: date | None
    last: date | None
    doubts: tuple[Doubt, ...]
    usable: bool


def in_force(book: Archive, root: str, day: date) -> InForce:
    """The root's terms on that day. Having none is an error that says why."""
    moment = day_end(day)
    terms = book.in_force(root, moment) or book.report_only_terms(root, moment)
    if terms is None and not book.history(root, 0):
        hint = book.delivery_hint(root, moment)
        raise UnderlierError(f"no accepted memo gives terms for {root}{hint}")
    if terms is None:
        raise UnderlierError(f"{root} has no terms in force on {day}")
    if terms.root != root:
        raise UnderlierError(f"{root} became {terms.root} on {terms.effective_date}")
    firm = book.current_terms(root, moment, standard=True).firm
    if firm and firm.conflict:
        raise TermsConflict(f"memos disagree on the terms of {root}, and none is the later")
    doubts = firm.doubts if firm else ()
    return InForce(**dict(terms), doubts=doubts, accelerated_to=book.expiry(root, moment))


def components(book: Archive, today: date, as_of: date | None) -> Iterator[Fields]:
    """A row for each deliverable item of the terms in force on `as_of`, or else of all terms."""
    for terms, first, last, doubts, usable in _terms_periods(book, today, as_of):
        indicative = terms.status == "anticipated"
        # The report has no multiplier, and so gives no weights.
        reported = terms.source == FROM_REPORT
        shared = {
            "root": terms.root,
            "product": terms.product,
            "valid_from": first,
            "valid_to": last,
            "multiplier": None if reported else terms.multiplier,
            "delayed_settlement": terms.delayed_settlement,
            "status": terms.status,
            **_source_fields(terms),
            "firm": usable and not indicative,
            "doubts": " ".join(doubt.code for doubt in doubts),
            "doubt_messages": " ".join(doubt.message for doubt in doubts),
        }
        weights = dict(terms.formula.legs) if terms.formula and not reported else {}
        for item in _items_of(terms, doubts):
            fields: Fields = (
                dict.fromkeys(COMPONENTS) | {"approximate": False} | dict(item) | shared
            )
            # A stock and its fraction share one weight, which is given once.
            if item is _PENDING_CASH:
                fields["amount"] = None
            fields["weight"] = weights.pop(fields["symbol"], None)
            yield {name: fields[name] for name in COMPONENTS}


def changes(book: Archive, as_of: date | None) -> list[Fields]:
    """Each adjustment, up to `as_of`, that changed a contract's root, strike or count."""
    cached = CachedBook(book)
    old_roots = {terms.previous_root or terms.root for terms in book.adjustments.values()}
    rows = []
    for root in old_roots:
        for day in cached.effective_dates(root):
            terms = next(iter(cached.adjustments_between(root, day_start(day) - 1, day)), None)
            if terms is None or terms.status == "retired" or (as_of and day > as_of):
                continue
            factors = terms.strike_divisor, terms.strike_reduction, terms.contract_multiplier
            unchanged = Decimal(1), Decimal(0), Decimal(1)
            factors = factors if moves_strikes(cached, terms) else unchanged
            if terms.root != root or factors != unchanged:
                cells = root, terms.root, terms.product, day, *factors, terms.multiplier
                rest = " ".join(terms.kinds), terms.recited, *_source_fields(terms).values()
                rows.append(dict(zip(CHANGES, (*cells, *rest), strict=True)))
    return sorted(rows, key=lambda row: (row["effective_date"], row["old_root"]))


def alpaca_roots(book: Archive, day: date) -> Iterator[Fields]:
    """Each option root on `day`, in the form of Alpaca's deliverables.

    A client of that form knows nothing of doubts, so terms that one bars are left out.
    """
    for terms, _, _, doubts, usable in _terms_periods(book, day, day):
        if terms.product == "option":
            has_multiplier = usable and terms.source != FROM_REPORT
            yield _without_nulls(
                root_symbol=terms.root,
                multiplier=terms.multiplier if has_multiplier else None,
                deliverables=[_alpaca_deliverable(i, terms) for i in _items_of(terms, doubts)]
                if usable
                else None,
                doubts=[doubt.model_dump() for doubt in doubts] or None,
            )


def _alpaca_deliverable(item: Item, terms: Adjustment) -> Fields:
    # A memo's delay is of some or all of the deliverable, and a fraction's cash is always late.
    delayed = None if terms.delayed_settlement else False
    if isinstance(item, CashInLieu) or item is _PENDING_CASH:
        return _without_nulls(type="cash", symbol="USD", delayed_settlement=True)
    if isinstance(item, Cash):
        amount = None if item.approximate else item.amount
        return _without_nulls(type="cash", symbol="USD", amount=amount, delayed_settlement=delayed)
    return _without_nulls(
        type="equity",
        symbol=item.symbol,
        amount=item.quantity,
        allocation_percentage=item.allocation,
        delayed_settlement=delayed,
    )


def _terms_periods(book: Archive, today: date, as_of: date | None) -> Iterator[_TermsPeriod]:
    for root in book.roots():
        steps = book.timeline(root)
        days = [in_new_york(step.start).date() for step in steps]
        for step, first, until in zip(steps, days, [*days[1:], None], strict=False):
            if step.retired:
                continue
            last = until and until - timedelta(days=1)
            expiry = book.expiry(root, day_end(max(first, min(last or today, today))))
            last = min(filter(None, (last, expiry)), default=None)
            if as_of and not first <= as_of <= (last or as_of):
                continue
            doubts_as_of = as_of or max(first, min(last or today, today))
            firm = book.current_terms(root, day_end(doubts_as_of), standard=True).firm
            doubts = firm.doubts if firm else ()
            if step.conflict:
                doubts += (Doubt(code="conflict", message="Memos disagree on these terms."),)
            usable = not step.conflict and not (firm and firm.withheld)
            yield _TermsPeriod(book.adjustments[step.entry.id], first, last, doubts, usable)
        moment = day_end(as_of or today)
        if terms := book.report_only_terms(root, moment):
            firm, anticipated, _ = book.current_terms(root, moment)
            priced = firm if terms.source == FROM_BOTH else anticipated
            usable = bool(priced and not priced.withheld)
            yield _TermsPeriod(terms, terms.effective_date, None, book.doubts(root, moment), usable)


def _items_of(terms: Adjustment, doubts: tuple[Doubt, ...]) -> tuple[Item, ...]:
    if any(doubt.code == AMOUNT_PENDING for doubt in doubts):
        return (*terms.deliverable, _PENDING_CASH)
    return _deliverable_items(terms)


def _deliverable_items(terms: Adjustment) -> tuple[Item, ...]:
    """The deliverable, or else what the formula implies. Worthless terms deliver $0 in cash."""
    if terms.deliverable or terms.formula is None:
        return terms.deliverable
    items: list[Item] = [
        Security(symbol=symbol, quantity=EXACT.multiply(weight, terms.multiplier))
        for symbol, weight in terms.formula.legs.items()
    ]
    if terms.formula.cash or not items:
        items.append(Cash(amount=EXACT.multiply(terms.formula.cash, terms.multiplier)))
    return tuple(items)


def _source_fields(terms: Adjustment) -> Fields:
    return {
        "source": "decision" if terms.decided_ts else terms.source or "memo",
        "memo_number": terms.memo_number,
        "memo_date": terms.memo_date,
        "adjustment_id": terms.id,
    }


def _without_nulls(**fields: object) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}
