"""What has happened to a security, and the terms that this implies for a root that delivers it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal, localcontext
from typing import NamedTuple

from underlier.book.entry import BookEntry
from underlier.book.index import FactIndex, is_ordinary, ticker
from underlier.book.supersession import (
    DATE_SLACK,
    is_after,
    is_firm,
    is_unresolved,
    may_be_one_event,
)
from underlier.book.terms import Leg, Step
from underlier.model.news import Notice
from underlier.model.record import EXACT, plain
from underlier.model.symbols import stock_of
from underlier.model.times import NEVER, day_after, day_of, day_start

_EVENT_WORDS = {
    "reverse_split": "a reverse split",
    "split": "a split",
    "merger": "a merger",
    "spinoff": "a distribution",
    "stock_dividend": "a stock dividend",
    "special_dividend": "a cash distribution",
    "rights": "a distribution of rights",
    "warrants": "a distribution of warrants",
    "symbol_change": "a change of symbol",
}
SYMBOL_TAKEN = "its symbol taken by another issuer"
_SHARE_COUNT_KINDS = frozenset({"split", "reverse_split", "stock_dividend"})


class Event(NamedTuple):
    """A corporate action of one stock.

    `entry` has the ordinary option's new terms, which show what one share became.
    """

    stock: str
    start: int
    memo_ts: int
    what: str
    memo: str
    entry: BookEntry | None = None
    # The roots that it already flags more directly, as a held or a missing memo.
    flagged_roots: tuple[str, ...] = ()

    @property
    def moment(self) -> int:
        """When it takes effect. An event with no date counts from its memo's date."""
        return self.memo_ts if self.start == NEVER else self.start


def is_stock_event(entry: BookEntry, stock: str) -> bool:
    """Whether these terms of a stock's ordinary option show that the stock itself changed."""
    if entry.source_root != stock or not is_ordinary(stock) or entry.status == "retired":
        return False
    if entry.legs and "settlement" in entry.kinds and entry.paperwork_only:
        return False
    same = [(ticker(symbol), weight) for symbol, weight in entry.legs] == [(stock, Decimal(1))]
    return entry.share_event or not same or bool(entry.cash) or entry.size.factor != 1


def takes_symbol(entry: BookEntry, stock: str) -> bool:
    """Whether another issuer moves to this symbol, so that its quotes are no longer the stock's."""
    renamed = "symbol_change" in entry.kinds and "merger" not in entry.kinds
    if not (renamed and entry.previous_root and is_ordinary(entry.source_root)):
        return False
    return entry.root == stock and entry.standard


def events_of(index: FactIndex, stock: str, now: int) -> list[Event]:
    """The stock's events that had happened and were announced by `now`: one a day, oldest first."""
    if stock not in index.own and stock not in index.successors and stock not in index.notices:
        return []
    entries = [
        e for e in index.entries_about(stock) if is_stock_event(e, stock) and is_firm(index, e)
    ]
    by_day: dict[int, Event] = {}
    for entry in sorted(index.own.get(stock, ()), key=lambda e: (e.memo_ts, e.id)):
        if takes_symbol(entry, stock) and entry.memo_ts <= now and is_firm(index, entry):
            by_day[entry.start] = Event(
                stock, entry.start, entry.memo_ts, SYMBOL_TAKEN, memo_words(entry)
            )
    for notice in index.notices_of(stock):
        if stock in notice.stocks and _announces_event(index, notice, stock, now):
            old_stocks = {stock_of(root) for root in notice.roots if root not in notice.new_roots}
            taken = notice.new_roots and stock not in old_stocks
            what, memo = SYMBOL_TAKEN if taken else event_words(notice.kinds), memo_words(notice)
            flagged_roots = notice.roots if notice.standing == "held" or notice.changes else ()
            event = Event(
                stock, notice.start, notice.memo_ts, what, memo, flagged_roots=flagged_roots
            )
            by_day[event.moment] = event
    for entry in sorted(entries, key=lambda e: (e.memo_ts, e.memo_number or 0, e.version, e.id)):
        # A memo may take two days over one event.
        earlier = (
            e for e in entries if (e.memo_number, e.memo_ts) == (entry.memo_number, entry.memo_ts)
        )
        if entry.memo_ts <= now and entry.start == min(e.start for e in earlier):
            what, memo = event_words(entry.kinds), memo_words(entry)
            by_day[entry.start] = Event(stock, entry.start, entry.memo_ts, what, memo, entry)
    return [by_day[moment] for moment in sorted(by_day) if moment <= now]


def is_passed_over(event: Event, symbol: str, lifetime: Sequence[Step]) -> bool:
    """Whether the terms since an event hold the leg as they did before, and so cannot cover it.

    They were written before it was announced, or only settle the cash of an earlier one.
    """
    before = [step.entry for step in lifetime if step.start < event.moment - DATE_SLACK][-1:]
    since = [step.entry for step in lifetime if step.start >= event.moment - DATE_SLACK]
    if not (before and since) or event.start == NEVER:
        return False
    pairs = list(zip(before + since, since, strict=False))
    if any(new.size.factor != 1 or event.what == event_words(new.kinds) for new in since):
        return False
    if not all(_holds_as_many(old, new, symbol) for old, new in pairs):
        return False
    if event.what in {_EVENT_WORDS[kind] for kind in _SHARE_COUNT_KINDS}:
        return all(_SHARE_COUNT_KINDS.isdisjoint(new.kinds) for new in since)
    return bool(event.entry and len(event.entry.legs) > 1) and all(
        dict(new.legs).keys() <= dict(old.legs).keys()
        and (new.cash == old.cash or "settlement" in new.kinds)
        for old, new in pairs
    )


def _holds_as_many(old: BookEntry, new: BookEntry, symbol: str) -> bool:
    was, now = (dict(e.legs).get(symbol, 0) * e.size.multiplier for e in (old, new))
    return bool(was) and (was == now or ("settlement" in new.kinds and int(was) == now))


def called_off(
    index: FactIndex, stock: str, terms: BookEntry, now: int
) -> BookEntry | Notice | None:
    """The memo that moved or cancelled the stock event for which `terms` were written, if any.

    Only a further adjustment of a root that was already adjusted is looked at.
    """
    if is_ordinary(terms.source_root) or terms.paperwork_only:
        return None
    for notice in index.notices_of(stock):
        pending = is_after(notice, terms) and notice.memo_ts <= terms.start + DATE_SLACK
        that_day = (
            notice.day is None
            or notice.standing == "lacking"
            or day_start(notice.day) == terms.start
        )
        about_it = notice.calls_off and pending and that_day and may_be_one_event(notice, terms)
        if about_it and terms.root not in notice.roots and is_unresolved(index, notice, stock, now):
            return notice
    events = [
        e for e in index.entries_about(stock) if e.start == terms.start and is_stock_event(e, stock)
    ]
    if any(is_firm(index, e) for e in events):
        return None
    superseded = (e for e in events if e.status != "anticipated" and e.id not in index.withdrawn)
    return min(superseded, key=lambda e: e.id, default=None)


def after_events(
    legs: Sequence[Leg], cash: Decimal, since: int, events: Callable[[str], Iterable[Event]]
) -> tuple[tuple[Leg, ...], Decimal] | None:
    """The legs and cash that a holding became through the events after `since`.

    None if one of those events has no known ratio.
    """
    with localcontext(EXACT):
        while due := {
            leg.symbol: event
            for leg in legs
            if (event := next((e for e in events(leg.symbol) if e.moment > since), None))
        }:
            since = min(event.moment for event in due.values())
            parts: list[Leg] = []
            for leg in legs:
                event = due.get(leg.symbol)
                if event is None or event.moment > since:
                    parts.append(leg)
                    continue
                if event.entry is None:
                    return None
                _, _, factor, reduction = event.entry.size
                cash += leg.weight * (event.entry.cash * factor + reduction)
                parts += [Leg(s, leg.weight * w * factor, since) for s, w in event.entry.legs]
            legs = list(_merged(parts))
    return tuple(legs), Decimal(plain(cash))


def expiry_of(
    index: FactIndex, lifetime: Sequence[Step], symbol: str, now: int
) -> tuple[date, str] | None:
    """When a root's rights or warrants expire, and which memo says so.

    Next year's rights may have the same symbol, so a memo counts only if it is about this root,
    was there when the root got them, or extends their term before it ends.
    """
    root, first_with_leg = lifetime[-1].entry.root, lifetime[-1].entry
    for step in reversed(lifetime):
        if symbol not in dict(step.entry.legs):
            break
        first_with_leg = step.entry
    notices = {n.id: n for name in (root, ticker(symbol)) for n in index.notices_of(name)}
    # A notice that only extends the offer may name no more than the stock.
    for other, _ in first_with_leg.legs:
        notices.update((n.id, n) for n in index.notices_of(ticker(other)))
    latest: tuple[date, str] | None = None
    for notice in sorted(notices.values(), key=lambda n: (n.memo_ts, n.number or 0, n.id)):
        days = {expiry.symbol: expiry.day for expiry in notice.expiries}
        day = days.get(symbol) or (days.get("") if latest else None)
        if day is None or notice.memo_ts > now or day_start(day) < first_with_leg.start:
            continue
        in_time = (
            notice.memo_ts
            <= (day_after(latest[0]) if latest else first_with_leg.start) + DATE_SLACK
        )
        if in_time or (root in notice.roots and symbol in days):
            latest = day, memo_words(notice)
    return latest


def memo_words(memo: BookEntry | Notice) -> str:
    """How a message names a memo: by its number, or else by its date."""
    number = memo.memo_number if isinstance(memo, BookEntry) else memo.number
    return f"memo {number}" if number else f"a memo of {day_of(memo.memo_ts)}"


def _announces_event(index: FactIndex, notice: Notice, stock: str, now: int) -> bool:
    """Whether the notice is still good evidence of an event of the stock."""
    if notice.standing != "accepted":
        return is_unresolved(index, notice, stock, now)
    terms = (e for root in notice.roots for e in index.own.get(root, ()))
    ours = (e for e in terms if (e.memo_number, e.start) == (notice.number, notice.start))
    return notice.memo_ts <= now and any(is_firm(index, e) for e in ours)


def event_words(kinds: Iterable[str]) -> str:
    """How a message names an event of these kinds, as in "a reverse split"."""
    named = set(kinds)
    return next((words for kind, words in _EVENT_WORDS.items() if kind in named), "an adjustment")


def _merged(parts: Sequence[Leg]) -> Iterator[Leg]:
    """One leg for each symbol, with the weights added."""
    for symbol in dict.fromkeys(part.symbol for part in parts):
        same = [part for part in parts if part.symbol == symbol]
        weight = Decimal(plain(sum((part.weight for part in same), Decimal(0))))
        yield Leg(symbol, weight, max(part.quotes_from for part in same))
