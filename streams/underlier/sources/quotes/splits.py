"""The stock splits in the book of terms, for which a vendor may have restated earlier closes."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from underlier.book.archive import Archive
from underlier.model.symbols import canonical, is_standard
from underlier.model.times import day_start

_KINDS = frozenset({"split", "reverse_split", "stock_dividend"})


class Split(NamedTuple):
    """One stock's split, reverse split or stock dividend.

    `ratio` is new shares for one old. No close from before `matters_from` prices any root.
    """

    day: date
    ratio: float
    source: str
    matters_from: int = 0


Splits = Mapping[str, Sequence[Split]]


def splits_in(archive: Archive, start: int | None = None, *, any_stock: bool = False) -> Splits:
    """Each leg's splits after `start`, by symbol.

    Splits from before the stock first was a leg are left out, unless `any_stock` may be priced.
    """
    confirmed = [
        (day_start(terms.effective_date), terms.effective_date, terms, terms.formula.legs)
        for terms in archive.adjustments.values()
        if terms.formula and terms.effective_date and terms.status != "anticipated"
    ]
    leg_since: dict[str, int] = {}
    splits_by_leg: dict[str, dict[date, Split]] = {}
    for ts, day, terms, legs in sorted(confirmed, key=lambda each: each[0]):
        for leg, weight in legs.items():
            since = max(leg_since.setdefault(canonical(leg), 0 if any_stock else ts), start or 0)
            if since >= ts or _KINDS.isdisjoint(terms.kinds):
                continue
            root = terms.previous_root or terms.root
            before = archive.in_force(root, ts - 1)
            if is_standard(root, terms.product, leg):
                ratio = float(weight * terms.strike_divisor)
            elif before and before.formula and leg in before.formula.legs:
                ratio = float(weight * terms.strike_divisor / before.formula.legs[leg])
            else:
                continue
            if ratio != 1:
                source = f"memo {terms.memo_number}" if terms.memo_number else "a memo"
                splits_by_leg.setdefault(canonical(leg), {}).setdefault(
                    day, Split(day, ratio, source, since)
                )
    return {leg: list(splits.values()) for leg, splits in splits_by_leg.items()}
