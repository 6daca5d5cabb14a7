"""The facts that could bear on a root beside its own terms, and the times at which they could.

Each count here only grows, with the book and with time, so workers agree on which `rev` is newer. A
root with no such facts has none of them, and so keeps the `rev` that any release gives it.
"""

from collections.abc import Iterable, Iterator

from underlier.book.entry import BookEntry
from underlier.book.events import is_stock_event, takes_symbol
from underlier.book.index import FactIndex, HeldMemo, ticker
from underlier.book.supersession import DATE_SLACK, is_after
from underlier.model.times import day_after


def pending_holds(index: FactIndex, entry: BookEntry) -> set[HeldMemo]:
    """Held memos about the old root that came before it was renamed: they may call that off."""
    holds = index.holds.get(entry.previous_root or "", ())
    return {h for h in holds if is_after(h, entry) and h.memo_ts <= entry.start + DATE_SLACK}


def is_alone(index: FactIndex, entry: BookEntry) -> bool:
    """Whether the book has nothing else on these terms' root, old root or legs. Most are."""
    root, source_root = entry.root, entry.source_root
    if len(index.own[root]) > 1 or root in index.successors or entry.id in index.withdrawn:
        return False
    if source_root != root and (source_root in index.own or len(index.successors[source_root]) > 1):
        return False
    if (
        root in index.reports.roots
        or root in index.flagged_names
        or source_root in index.flagged_names
    ):
        return False
    for symbol, _ in entry.legs:
        stock = ticker(symbol)
        if stock != source_root and (
            stock in index.flagged_names or stock in index.successors or stock in index.own
        ):
            return False
    return True


def related_names(index: FactIndex, root: str) -> tuple[set[str], set[str]]:
    """The roots and stocks whose facts bear on this root, and the legs their events lead to."""
    own = index.own.get(root, ())
    if len(own) == 1 and is_alone(index, own[0]):
        return set(), set()
    to_visit = [(symbol, e.start) for e in own if not e.standard for symbol, _ in e.legs]
    to_visit += [(symbol, 0) for symbol in index.listed_symbols(root)]
    names: set[str] = set()
    legs: set[str] = set()
    seen = set(to_visit)
    while to_visit:
        symbol, since = to_visit.pop()
        stock = ticker(symbol)
        if stock in index.notices:
            names.add(stock)
        for entry in index.entries_about(stock):
            if entry.start > since and takes_symbol(entry, stock):
                names.add(stock)
            if entry.start >= since and entry.root != root and is_stock_event(entry, stock):
                names.add(stock)
                new = {(leg, entry.start + 1) for leg, _ in entry.legs} - seen
                legs.update(leg for leg, _ in new)
                seen |= new
                to_visit += new
    if root in index.notices:
        names.add(root)
    for name in index.old_and_new_roots((root,)):
        if name in index.notices or any(e.revised for e in index.own.get(name, ())):
            names.add(name)
    if names:
        notices = [n for name in names for n in index.notices.get(name, {}).values()]
        names.update(r for n in notices if n.stocks or n.standing == "lacking" for r in n.roots)
        names |= index.old_and_new_roots(names)
    return names, legs


def change_times(index: FactIndex, names: Iterable[str]) -> Iterator[int]:
    """The times at which the facts filed under these names take effect.

    Each fact gives one or more, and one more when a person acts on it, so that their count can go
    into `rev`.
    """
    for name in names:
        for entry in index.entries_about(name):
            yield from (entry.start, entry.memo_ts)
            if entry.id in index.withdrawn:
                yield 0
        for hold in index.holds.get(name, ()):
            yield from (0,) * (1 + (hold.memo_id in index.closed_memos))
            yield from (0, 0) * index.undoings[hold.memo_id]
        for notice in index.notices.get(name, {}).values():
            yield from (notice.memo_ts, notice.start)
            yield from (day_after(expiry.day) for expiry in notice.expiries)
            if notice.accelerated:
                yield day_after(notice.accelerated)
            yield from (0,) * (
                (notice.id in index.withdrawn) + (notice.memo_id in index.closed_memos)
            )
            yield from (0, 0) * (index.undoings[notice.id] + index.undoings[notice.memo_id])
