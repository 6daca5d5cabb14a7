"""One root's entries as a timeline, and the terms that it gives at a moment."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from underlier.book.entry import BookEntry, is_later, latest
from underlier.book.index import is_ordinary
from underlier.model.adjustment import Status
from underlier.model.doubt import Doubt
from underlier.model.symbols import stock_of


class Leg(NamedTuple):
    """One security in a formula. Its quotes from before `quotes_from` may not be used."""

    symbol: str
    weight: Decimal
    quotes_from: int


class Terms(NamedTuple):
    """All that the join needs to price a root. With status `retired`, its stream has ended."""

    root: str
    adjustment_id: str
    memo_number: int | None
    status: Status
    since: int
    legs: tuple[Leg, ...] = ()
    cash: Decimal = Decimal(0)
    conflict: tuple[str, ...] = ()
    held: tuple[str, ...] = ()
    rev: int = 0
    doubts: tuple[Doubt, ...] = ()
    # A doubt has taken the price away: the root is `waiting`, whatever its legs' marks.
    withheld: bool = False
    # Of terms that no memo gives: where they came from, and the multiplier behind their weights.
    source: str = ""
    multiplier: Decimal = Decimal(100)


class Step(NamedTuple):
    """The entry that governs a root from `start`. Another root's entry means a renaming."""

    start: int
    entry: BookEntry
    retired: bool
    conflict: tuple[str, ...] = ()


def timeline(own: Sequence[BookEntry], successors: Sequence[BookEntry]) -> list[Step]:
    """One step for each date, from a root's firm entries and those that it became."""
    by_date: dict[int, list[BookEntry]] = {}
    for entry in own:
        by_date.setdefault(entry.start, []).append(entry)
    steps = {start: _governing(start, entries) for start, entries in by_date.items()}
    for successor in sorted(successors, key=lambda e: e.id):
        step = steps.get(successor.start)
        # XYZ1 can become XYZ2 on the day that XYZ becomes XYZ1: the name then lives on.
        if step is None or not (
            step.retired or step.entry.previous_root or is_later(step.entry, successor)
        ):
            steps[successor.start] = Step(successor.start, successor, retired=True)
    return [steps[start] for start in sorted(steps)]


def firm_terms(root: str, steps: Sequence[Step], now: int, standard: bool) -> Terms | None:
    """The root's firm terms at `now`, or None if it has no price stream.

    With `standard`, ordinary contracts are priced too.
    """
    priced: Step | None = None
    end: Step | None = None
    quotes_from: dict[str, int] = {}
    for step in steps:
        if step.start > now:
            break
        entry = step.entry
        kept = quotes_from if entry.paperwork_only else {}
        legs = () if step.retired else entry.legs
        quotes_from = {symbol: kept.get(symbol, step.start) for symbol, _ in legs}
        if not step.retired and (standard or step.conflict or not entry.standard):
            priced, end = step, None
        elif priced and not end:
            end = step
    if end:
        return ended(root, end.entry, end.start)
    return _terms(priced, priced.start, quotes_from) if priced else None


def lifetime_of(steps: Sequence[Step], now: int) -> list[Step]:
    """The steps since the root last began, up to `now`; none if it is not an adjusted root then."""
    lifetime: list[Step] = []
    for step in steps:
        entry = step.entry
        if step.start > now:
            break
        if step.retired or entry.standard:
            lifetime = []
        elif entry.previous_root or (is_ordinary(entry.root) and not entry.paperwork_only):
            lifetime = [step]
        else:
            lifetime.append(step)
    return lifetime


def anticipated_terms(entries: Sequence[BookEntry]) -> Terms:
    """The terms of the latest of a root's anticipated entries."""
    step = _governing(0, entries)
    entry = step.entry
    # Before a split or spin-off, today's quote of the old stock is not the leg that the terms mean.
    changing = stock_of(entry.previous_root or entry.root) if entry.share_event else None
    quotes_from = {symbol: entry.start if symbol == changing else 0 for symbol, _ in entry.legs}
    return _terms(step, entry.memo_ts, quotes_from)


def ended(root: str, by: BookEntry, since: int) -> Terms:
    """Retired terms, which end the root's price stream."""
    return Terms(root, by.id, by.memo_number, "retired", since)


def _governing(start: int, entries: Sequence[BookEntry]) -> Step:
    """The step for one date: the latest memo's entry, with a conflict if tied ones disagree."""
    tied = latest(entries)
    first = tied[0]
    agreed = len(tied) == 1 or len({(frozenset(e.legs), e.cash) for e in tied}) == 1
    conflict = () if agreed else tuple(sorted(e.id for e in tied))
    return Step(start, first, first.status == "retired", conflict)


def _terms(step: Step, since: int, quotes_from: dict[str, int]) -> Terms:
    entry = step.entry
    legs = tuple(Leg(symbol, weight, quotes_from[symbol]) for symbol, weight in entry.legs)
    return Terms(
        entry.root,
        entry.id,
        entry.memo_number,
        entry.status,
        since,
        legs,
        entry.cash,
        step.conflict,
    )
