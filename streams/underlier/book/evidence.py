"""All that could bear on a root beside its own terms, as the moments at which it could.

Each count here only grows, with the book and with time, so workers agree on which `rev` is newer.
A root with no such evidence has none of them, and so keeps the `rev` that any release gives it.
"""

from collections.abc import Iterable, Iterator

from underlier.book.entry import Entry
from underlier.book.events import is_event, takes_symbol
from underlier.book.index import Hold, Index, ticker
from underlier.book.supersession import SOON, is_after
from underlier.model.times import day_after


def pending_holds(index: Index, entry: Entry) -> set[Hold]:
    """Held memos about the old root that came before it was renamed: they may call that off."""
    holds = index.holds.get(entry.previous_root or "", ())
    return {h for h in holds if is_after(h, entry) and h.dated <= entry.start + SOON}


def is_alone(index: Index, entry: Entry) -> bool:
    """Whether the book has nothing else on these terms' root, old root or legs. Most are."""
    root, source = entry.root, entry.source
    if len(index.own[root]) > 1 or root in index.successors or entry.id in index.withdrawn:
        return False
    if source != root and (source in index.own or len(index.successors[source]) > 1):
        return False
    if root in index.reports.roots or root in index.noted or source in index.noted:
        return False
    for symbol, _ in entry.legs:
        stock = ticker(symbol)
        if stock != source and (
            stock in index.noted or stock in index.successors or stock in index.own
        ):
            return False
    return True


def watched(index: Index, root: str) -> tuple[set[str], set[str]]:
    """The names whose facts are evidence on the root, and the legs that their events lead to."""
    own = index.own.get(root, ())
    if len(own) == 1 and is_alone(index, own[0]):
        return set(), set()
    due = [(symbol, e.start) for e in own if not e.standard for symbol, _ in e.legs]
    due += [(symbol, 0) for symbol in index.reports.symbols(root)]
    names: set[str] = set()
    legs: set[str] = set()
    seen = set(due)
    while due:
        symbol, since = due.pop()
        stock = ticker(symbol)
        if stock in index.notices:
            names.add(stock)
        for entry in index.about(stock):
            if entry.start > since and takes_symbol(entry, stock):
                names.add(stock)
            if entry.start >= since and entry.root != root and is_event(entry, stock):
                names.add(stock)
                new = {(leg, entry.start + 1) for leg, _ in entry.legs} - seen
                legs.update(leg for leg, _ in new)
                seen |= new
                due += new
    if root in index.notices:
        names.add(root)
    for name in index.neighbours((root,)):
        if name in index.notices or any(e.revised for e in index.own.get(name, ())):
            names.add(name)
    if names:
        notices = [n for name in names for n in index.notices.get(name, {}).values()]
        names.update(r for n in notices if n.stocks or n.standing == "lacking" for r in n.roots)
        names |= index.neighbours(names)
    return names, legs


def moments(index: Index, names: Iterable[str]) -> Iterator[int]:
    """One or more for each fact under these names, and one more when a person acts on it."""
    for name in names:
        for entry in index.about(name):
            yield from (entry.start, entry.dated)
            if entry.id in index.withdrawn:
                yield 0
        for hold in index.holds.get(name, ()):
            yield from (0,) * (1 + (hold.memo_id in index.closed))
        for notice in index.notices.get(name, {}).values():
            yield from (notice.dated, notice.start)
            yield from (day_after(expiry.day) for expiry in notice.expiries)
            if notice.accelerated:
                yield day_after(notice.accelerated)
            yield from (0,) * ((notice.id in index.withdrawn) + (notice.memo_id in index.closed))
