"""Which changes to show: those that touch a file of positions, or all of roots in use."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache

from underlier.book.aging import old_terms
from underlier.book.archive import Archive
from underlier.book.index import ticker
from underlier.changes.change import Change, TouchedRow, one_line
from underlier.contracts.marks import Marks
from underlier.contracts.row import PositionFile, PositionRow
from underlier.contracts.valuation import value_file
from underlier.model.osi import Contract
from underlier.model.symbols import canonical
from underlier.model.times import NEVER, day_end, day_start


def select(
    changes: list[Change], positions: PositionFile | None, book: Archive, since: date, today: date
) -> list[Change]:
    """The changes that touch the positions. With none, all but the doubts of roots long gone."""
    if positions:
        return _touching(changes, positions, book, since, today)
    gone = book.long_gone(day_start(since)) & book.long_gone(day_end(today))
    return [change for change in changes if not (change.code and change.root in gone)]


def _touching(
    changes: Iterable[Change], positions: PositionFile, book: Archive, since: date, today: date
) -> list[Change]:
    """The changes that bear on some row, each with those rows and their accounts.

    A contract is followed through every root that it has had from `since` on. A stock, and a
    contract that delivers it, are touched by the adjustments of that stock's own options.
    """
    by_root: dict[str, list[PositionRow]] = {}
    for row, roots in _roots_of_rows(positions, book, since, today):
        for root in roots:
            by_root.setdefault(root, []).append(row)
    kept = []
    for change in changes:
        named = (*by_root.get(change.root or "", ()), *by_root.get(change.previous_root or "", ()))
        if rows := dict.fromkeys(_touched(row) for row in named if _is_open(row, change)):
            in_order = tuple(sorted(rows, key=lambda row: (row.sheet or "", row.row)))
            accounts = tuple(dict.fromkeys(row.account for row in in_order if row.account))
            kept.append(change.model_copy(update={"rows": in_order, "accounts": accounts}))
    return kept


def unread_rows_warning(positions: PositionFile) -> str | None:
    """Words that name the rows which may be positions, and which no change can be matched to."""
    unread = [
        row.number
        for row in positions.rows
        if row.kind in ("option", "stock", "unknown") and not (row.contract or row.symbol)
    ]
    listed = ", ".join(map(str, unread[:10])) + ", ..." * (len(unread) > 10)
    return f"Rows not read, whose changes are not shown: {listed}" if unread else None


def _roots_of_rows(
    positions: PositionFile, book: Archive, since: date, today: date
) -> Iterator[tuple[PositionRow, set[str]]]:
    lineage = cache(lambda root: list(book.lineage(root, day_start(since) - 1, NEVER - 1)))
    valued, _ = value_file(book, positions, Marks({}), today=today)
    for row, position in zip(positions.rows, valued, strict=True):
        if row.delivers and position.given:
            row = row._replace(contract=Contract.read(position.given))
        if row.contract:
            roots = {row.contract.root, position.root or row.contract.root}
            roots.update(Contract.read(other.contract).root for other in position.alternatives)
            for root in list(roots):
                for terms in lineage(root):
                    if not _was_listed_on(terms.effective_date, row.contract.expiration):
                        break
                    roots.add(terms.root)
            legs = position.formula.legs if position.formula else ()
            yield row, roots | {ticker(canonical(leg)) for leg in legs}
        elif row.kind == "stock" and row.symbol:
            yield row, {ticker(canonical(row.symbol))}


def _is_open(row: PositionRow, change: Change) -> bool:
    """Whether the row's contract can have been open on the day that the change takes effect."""
    if row.contract is None or change.effective_date is None or change.terms == "anticipated":
        return True
    if row.contract.root == change.root:
        return row.contract.expiration >= change.effective_date
    return _was_listed_on(change.effective_date, row.contract.expiration)


def _was_listed_on(day: date | None, expiration: date) -> bool:
    """Whether a series with this expiration can have been listed on `day`."""
    return day is None or day_start(day) <= day_start(expiration) < old_terms(day_start(day))[0]


def _touched(row: PositionRow) -> TouchedRow:
    return TouchedRow(
        row=row.number,
        sheet=row.sheet and one_line(row.sheet),
        account=row.account and one_line(row.account),
        symbol=row.contract.symbol if row.contract else one_line(row.symbol or ""),
    )
