"""Checks a table's rows against its own figures: quantity x price x multiplier is the value."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from operator import add
from typing import NamedTuple

from underlier.contracts.figures import dollars
from underlier.contracts.ordinary import ordinary_multiplier
from underlier.contracts.row import Mismatch, PositionRow
from underlier.model.record import plain

_IN_SHARES = "The quantity is in shares, 100 to a contract, as the price and the value show."
_SHORT_BY_VALUE = "The quantity has no sign, and the negative value shows that it is short."
_OLD_TRADE = (
    "Its last trade is far from its value, so it may be old and does not check the quantity."
)
# How far a value may be from its price. A last trade may be far from the mark that gave the value.
_SLACK, _LAST_STOCK_SLACK, _LAST_OPTION_SLACK = Decimal("0.03"), Decimal("0.1"), Decimal("0.3")
_ONE, _CENT = Decimal(1), Decimal("0.01")
# If most of this many rows disagree, each by its own factor under this, the price is the one paid.
_ENOUGH_ROWS, _MOST_DRIFT = 5, 4
# A last trade that is further than this factor from the value is more likely a wrong quantity.
_MOST_STALE = 8


class Figures(NamedTuple):
    """A row's own figures. `has_side` is whether its sign was stated, in a word or a mark."""

    price: Decimal | None = None
    last: Decimal | None = None
    value: Decimal | None = None
    cost: Decimal | None = None
    total_quantity: Decimal | None = None
    has_side: bool = False


def check_values(
    rows: list[PositionRow], figures: Sequence[Figures], by_contract: bool
) -> list[str]:
    """Puts in `rows` the reading on which each agrees with its figures, or else a problem.

    `by_contract` is whether the header says that it counts contracts. Returns notes on the table.
    """
    held = [at for at, row in enumerate(rows) if row.quantity and not row.problem]
    valued = [at for at in held if figures[at].value]
    priced = [at for at in valued if figures[at].price or figures[at].last]
    odd = [at for at in priced if not _agrees(rows[at], figures[at], _multipliers(rows[at]))]
    options = [at for at in priced if rows[at].contract]
    # With no multiplier between them, either the quantity is in shares or the price a contract's.
    by_unit = {at for at in options if _agrees_by_unit(rows[at], figures[at])}
    if not set(options) <= {*odd, *by_unit}:
        by_unit.clear()
    if by_unit:
        odd = sorted(set(odd) - by_unit)
        counts = {at: int(rows[at].quantity or 0) for at in held if rows[at].contract}
        if not by_contract and not any(count % 100 for count in counts.values()):
            for at, count in counts.items():
                row = rows[at]._replace(multiplier=None) if rows[at].multiplier == 1 else rows[at]
                rows[at] = _reread(row, Decimal(count // 100), _IN_SHARES)
    stale = [at for at in odd if _is_stale(rows[at], figures[at])]
    for at in stale:
        rows[at] = rows[at]._replace(premium=None, notes=(*rows[at].notes, _OLD_TRADE))
    odd = sorted(set(odd) - set(stale))
    notes = []
    is_constant = (
        len({figures[at][:2] for at in priced}) == 1 < len({rows[at].kind for at in priced})
    )
    excused = odd if is_constant else _like_prices_paid(rows, figures, odd, len(priced))
    if excused:
        why = _disagreement(rows[excused[0]], figures[excused[0]])
        notes.append(
            f"The file's prices do not give its values in {len(odd):,} of {len(priced):,} rows, so "
            f"they cannot confirm its quantities. In row {rows[excused[0]].number}, {why}."
        )
    for at in set(odd) - set(excused):
        rows[at] = _with_mismatch(rows[at], figures[at])
    for at in excused:
        rows[at] = rows[at]._replace(premium=None)
    for at in valued:
        # The price may be missing, or a whole contract's.
        if (row := rows[at]).contract and (at in by_unit or not row.premium):
            units = (row.quantity or 1) * _multipliers(row)[0]
            rows[at] = row._replace(premium=round(abs((figures[at].value or 0) / units), 4))
    _check_signs(rows, figures, valued, set(priced) - set(odd))
    return notes


def check_units(
    rows: list[PositionRow], figures: Sequence[Figures], title: str, by_share: bool
) -> list[str]:
    """Options that all come in hundreds may be counted in shares, if no figure shows otherwise.

    `by_share` is whether the `title` of the quantities says shares.
    """
    options = [at for at, row in enumerate(rows) if row.contract and row.quantity]
    if not options or any(
        (rows[at].quantity or 0) % 100
        or _IN_SHARES in rows[at].notes
        or (figures[at].value and (figures[at].price or figures[at].last))
        for at in options
    ):
        return []
    if not by_share:
        return [
            "Every option's quantity is a multiple of 100, and no price and value show whether it "
            "is in shares. It is taken as contracts: title the column Contracts to confirm that."
        ]
    why = f"its quantity under {title!r} may be in shares: give it in a column titled Contracts"
    for at in options:
        rows[at] = rows[at]._replace(quantity=None, problem=why)
    return []


def check_costs(rows: list[PositionRow], figures: Sequence[Figures]) -> list[str]:
    """Where nothing else has a sign, a negative cost is a short's credit, or a long's debit."""
    held = [at for at, row in enumerate(rows) if row.quantity and not row.problem]
    if any((rows[at].quantity or 0) < 0 for at in held):
        return []
    costs = {
        at: cost
        for at in held
        if not figures[at].has_side and (cost := min(figures[at].price or 0, 0) or figures[at].cost)
    }
    odd = {at for at, cost in costs.items() if cost < 0}
    if odd and len(odd) == len(costs):
        return [
            "Every cost is negative and no quantity has a sign. The rows are taken as long: give a "
            "short position a minus sign."
        ]
    stocks = {at for at in costs if rows[at].symbol}
    for at in costs.keys() - odd if stocks and stocks <= odd else odd:
        why = (
            f"its cost is {dollars(Decimal(costs[at]))}, unlike the others' in sign, but its "
            "quantity has none: give a short position a minus sign, or add a Side column"
        )
        rows[at] = rows[at]._replace(quantity=None, problem=why)
    return []


def check_totals(rows: Sequence[PositionRow], figures: Sequence[Figures]) -> Iterator[str]:
    """A note for each total that is no sum of the rows near it."""
    totals = [at for at, row in enumerate(rows) if row.kind == "total"]
    values = [
        None if row.kind == "text" else own.value for row, own in zip(rows, figures, strict=True)
    ]
    for what, cells, stated in (
        ("value", values, values),
        ("quantity", [row.quantity for row in rows], [own.total_quantity for own in figures]),
    ):
        if not any(stated[at] for at in totals):
            continue
        ends = [-1, *totals, len(rows)]
        sections = [_sums(rows, cells, range(start + 1, end)) for start, end in pairwise(ends)]
        for nth, at in enumerate(totals):
            if not (total := stated[at]) or sections[nth] is None:
                continue
            # A total may stand over its rows, or take in the sections before it.
            sums, running = list(sections[nth + 1] or ()), [Decimal(0)] * 3
            for section in reversed(sections[max(0, nth - 50) : nth + 1]):
                running = list(map(add, running, section)) if section else running
                sums += running
            slack = max(abs(total) / 1000, Decimal(what == "value"))
            if nth <= 50 and all(abs(abs(total) - abs(each)) > slack for each in sums):
                section_sum = (sections[nth] or [total])[0]
                show = dollars if what == "value" else plain
                yield (
                    f"Row {rows[at].number} gives a total {what} of {show(total)}, but the rows "
                    f"above it add up to {show(section_sum)}: some may be missing."
                )


def _sums(
    rows: Sequence[PositionRow], cells: Sequence[Decimal | None], section: range
) -> tuple[Decimal, Decimal, Decimal] | None:
    """A section's sum: with its cash, without it, and without signs. None if it has no holding."""
    held = [cells[at] or Decimal(0) for at in section if rows[at].kind not in ("cash", "text")]
    cash = sum(cells[at] or 0 for at in section if rows[at].kind == "cash")
    if not any(held):
        return (cash + Decimal(0), Decimal(0), Decimal(0)) if cash else None
    return sum(held, Decimal(cash)), sum(held, Decimal(0)), sum(map(abs, held), Decimal(0))


def _multipliers(row: PositionRow) -> list[Decimal]:
    if row.contract is None:
        return [_ONE]
    return [ordinary_multiplier(row.contract.root), *filter(None, [row.multiplier])]


def _agrees(row: PositionRow, own: Figures, multipliers: list[Decimal]) -> bool:
    assert row.quantity is not None and own.value is not None
    last_slack = _LAST_OPTION_SLACK if row.contract else _LAST_STOCK_SLACK
    for multiplier in multipliers:
        units = abs(row.quantity * multiplier)
        for price, slack, cents in ((own.price, _SLACK, 1), (own.last, last_slack, 5)):
            # A price may be rounded to the cent, and a value to the dollar.
            if price and abs(abs(own.value) - units * abs(price)) <= (
                units * (abs(price) * slack + cents * _CENT) + _CENT * 50
            ):
                return True
    return False


def _agrees_by_unit(row: PositionRow, own: Figures) -> bool:
    return _multipliers(row)[0] != 1 and _agrees(row, own, [_ONE])


def _is_stale(row: PositionRow, own: Figures) -> bool:
    """Whether an old last trade explains why an option's figures disagree."""
    if not row.contract or own.price:
        return False
    factor = _implied_multiplier(row, own) / _multipliers(row)[-1]
    return 1 / _MOST_STALE < factor < _MOST_STALE


def _like_prices_paid(
    rows: Sequence[PositionRow], figures: Sequence[Figures], odd: list[int], priced: int
) -> list[int]:
    """Those of the `odd` rows that a column of old prices explains. One factor for all does not."""
    if not 2 * len(odd) > priced >= _ENOUGH_ROWS:
        return []
    factors = {
        at: _implied_multiplier(rows[at], figures[at]) / _multipliers(rows[at])[-1] for at in odd
    }
    if max(factors.values()) < min(factors.values()) * (1 + _SLACK):
        return []
    return [at for at, factor in factors.items() if 1 / _MOST_DRIFT < factor < _MOST_DRIFT]


def _implied_multiplier(row: PositionRow, own: Figures) -> Decimal:
    return abs((own.value or 0) / ((row.quantity or 1) * (own.price or own.last or _ONE)))


def _disagreement(row: PositionRow, own: Figures) -> str:
    price, multiplier = abs(own.price or own.last or Decimal(0)), _multipliers(row)[-1]
    quantity = row.quantity or Decimal(0)
    product = f"{plain(quantity)} x {plain(price)}" + f" x {plain(multiplier)}" * (multiplier != 1)
    value = dollars(own.value or Decimal(0))
    return f"its value is {value}, but {product} is {dollars(quantity * price * multiplier)}"


def _with_mismatch(row: PositionRow, own: Figures) -> PositionRow:
    """An option's figures may yet agree, at a multiplier that only the book knows."""
    why = _disagreement(row, own)
    if row.contract is None:
        return row._replace(problem=why)
    return row._replace(mismatch=Mismatch(why, _implied_multiplier(row, own)))


def _check_signs(
    rows: list[PositionRow], figures: Sequence[Figures], valued: list[int], agreeing: set[int]
) -> None:
    """Some files give only the quantity a sign, and some only the value."""
    signs = {at: ((rows[at].quantity or 0) > 0, (figures[at].value or 0) > 0) for at in valued}
    both_signed = (False, False) in signs.values()
    has_minus = any((row.quantity or 0) < 0 for row in rows)
    for at, (is_long, is_asset) in signs.items():
        row, own = rows[at], figures[at]
        if is_long == is_asset or row.problem or (is_asset and not both_signed):
            continue
        assert row.quantity is not None and own.value is not None
        if at in agreeing and not (has_minus or own.has_side):
            rows[at] = _reread(row, -row.quantity, _SHORT_BY_VALUE)
        else:
            why = f"its value is {dollars(own.value)}, but its quantity is {plain(row.quantity)}"
            advice = ": give a short position a minus sign" * (not own.has_side and is_long)
            rows[at] = row._replace(quantity=None, problem=why + advice)


def _reread(row: PositionRow, quantity: Decimal, why: str) -> PositionRow:
    return row._replace(quantity=quantity, notes=(*row.notes, why))
