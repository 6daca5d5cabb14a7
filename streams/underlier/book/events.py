"""What has happened to a security, and the terms that this implies for a root that delivers it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal, localcontext
from typing import NamedTuple

from underlier.book.entry import Entry
from underlier.book.index import Index, is_ordinary, ticker
from underlier.book.supersession import SOON, is_after, is_firm, is_open, may_be_one_event
from underlier.book.terms import Leg, Step
from underlier.model.news import Notice
from underlier.model.record import EXACT, plain
from underlier.model.symbols import stock_of
from underlier.model.times import NEVER, day_after, day_of, day_start

_WORDS = {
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
TAKEN = "its symbol taken by another issuer"
_RECOUNTS = frozenset({"split", "reverse_split", "stock_dividend"})


class Event(NamedTuple):
    """`entry` has the ordinary option's new terms, which show what one share became."""

    stock: str
    start: int
    dated: int
    what: str
    memo: str
    entry: Entry | None = None
    # The roots that hear of it more directly, as a held or a missing memo.
    told: tuple[str, ...] = ()

    @property
    def moment(self) -> int:
        """An event with no date is no earlier than its memo."""
        return self.dated if self.start == NEVER else self.start


def is_event(entry: Entry, stock: str) -> bool:
    """Whether these terms of a stock's ordinary option show that the stock itself changed."""
    if entry.source != stock or not is_ordinary(stock) or entry.status == "retired":
        return False
    if entry.legs and "settlement" in entry.kinds and entry.quiet:
        return False
    same = [(ticker(symbol), weight) for symbol, weight in entry.legs] == [(stock, Decimal(1))]
    return entry.share_event or not same or bool(entry.cash) or entry.size.factor != 1


def takes_symbol(entry: Entry, stock: str) -> bool:
    """Whether another issuer moves to this symbol, so that its quotes are no longer the stock's."""
    renamed = "symbol_change" in entry.kinds and "merger" not in entry.kinds
    if not (renamed and entry.previous_root and is_ordinary(entry.source)):
        return False
    return entry.root == stock and entry.standard


def events_of(index: Index, stock: str, now: int) -> list[Event]:
    """Those that had happened and were known by `now`, one a day, oldest first."""
    if stock not in index.own and stock not in index.successors and stock not in index.notices:
        return []
    entries = [e for e in index.about(stock) if is_event(e, stock) and is_firm(index, e)]
    found: dict[int, Event] = {}
    for entry in sorted(index.own.get(stock, ()), key=lambda e: (e.dated, e.id)):
        if takes_symbol(entry, stock) and entry.dated <= now and is_firm(index, entry):
            found[entry.start] = Event(stock, entry.start, entry.dated, TAKEN, memo_words(entry))
    for notice in index.notices_of(stock):
        if stock in notice.stocks and _tells(index, notice, stock, now):
            left = {stock_of(root) for root in notice.roots if root not in notice.new_roots}
            taken = notice.new_roots and stock not in left
            what, memo = TAKEN if taken else event_words(notice.kinds), memo_words(notice)
            told = notice.roots if notice.standing == "held" or notice.changes else ()
            event = Event(stock, notice.start, notice.dated, what, memo, told=told)
            found[event.moment] = event
    for entry in sorted(entries, key=lambda e: (e.dated, e.memo_number or 0, e.version, e.id)):
        # A memo may take two days over one event.
        earlier = (
            e for e in entries if (e.memo_number, e.dated) == (entry.memo_number, entry.dated)
        )
        if entry.dated <= now and entry.start == min(e.start for e in earlier):
            what, memo = event_words(entry.kinds), memo_words(entry)
            found[entry.start] = Event(stock, entry.start, entry.dated, what, memo, entry)
    return [found[moment] for moment in sorted(found) if moment <= now]


def is_passed_over(event: Event, symbol: str, life: Sequence[Step]) -> bool:
    """Whether the terms since an event hold the leg as they did before, and so cannot cover it.

    They were written before it was announced, or only settle the cash of an earlier one.
    """
    before = [step.entry for step in life if step.start < event.moment - SOON][-1:]
    since = [step.entry for step in life if step.start >= event.moment - SOON]
    if not (before and since) or event.start == NEVER:
        return False
    pairs = list(zip(before + since, since, strict=False))
    if any(new.size.factor != 1 or event.what == event_words(new.kinds) for new in since):
        return False
    if not all(_holds_as_many(old, new, symbol) for old, new in pairs):
        return False
    if event.what in {_WORDS[kind] for kind in _RECOUNTS}:
        return all(_RECOUNTS.isdisjoint(new.kinds) for new in since)
    return bool(event.entry and len(event.entry.legs) > 1) and all(
        dict(new.legs).keys() <= dict(old.legs).keys()
        and (new.cash == old.cash or "settlement" in new.kinds)
        for old, new in pairs
    )


def _holds_as_many(old: Entry, new: Entry, symbol: str) -> bool:
    was, now = (dict(e.legs).get(symbol, 0) * e.size.multiplier for e in (old, new))
    return bool(was) and (was == now or ("settlement" in new.kinds and int(was) == now))


def called_off(index: Index, stock: str, terms: Entry, now: int) -> Entry | Notice | None:
    """The sign that further adjusted terms were written for an event of a stock that is off."""
    if is_ordinary(terms.source) or terms.quiet:
        return None
    for notice in index.notices_of(stock):
        pending = is_after(notice, terms) and notice.dated <= terms.start + SOON
        that_day = (
            notice.day is None
            or notice.standing == "lacking"
            or day_start(notice.day) == terms.start
        )
        about_it = notice.calls_off and pending and that_day and may_be_one_event(notice, terms)
        if about_it and terms.root not in notice.roots and is_open(index, notice, stock, now):
            return notice
    events = [e for e in index.about(stock) if e.start == terms.start and is_event(e, stock)]
    if any(is_firm(index, e) for e in events):
        return None
    void = (e for e in events if e.status != "anticipated" and e.id not in index.withdrawn)
    return min(void, key=lambda e: e.id, default=None)


def after_events(
    legs: Sequence[Leg], cash: Decimal, since: int, events: Callable[[str], Iterable[Event]]
) -> tuple[tuple[Leg, ...], Decimal] | None:
    """The same holding after each event since; None if one of them has no known ratio."""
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


def expiry_of(index: Index, life: Sequence[Step], symbol: str, now: int) -> tuple[date, str] | None:
    """When a root's rights or warrants expire, and which memo says so.

    Next year's rights may have the same symbol, so a memo counts only if it is about this root,
    was there when the root got them, or extends their term before it ends.
    """
    root, got = life[-1].entry.root, life[-1].entry
    for step in reversed(life):
        if symbol not in dict(step.entry.legs):
            break
        got = step.entry
    notices = {n.id: n for name in (root, ticker(symbol)) for n in index.notices_of(name)}
    # A notice that only extends the offer may name no more than the stock.
    for other, _ in got.legs:
        notices.update((n.id, n) for n in index.notices_of(ticker(other)))
    found: tuple[date, str] | None = None
    for notice in sorted(notices.values(), key=lambda n: (n.dated, n.number or 0, n.id)):
        days = {expiry.symbol: expiry.day for expiry in notice.expiries}
        day = days.get(symbol) or (days.get("") if found else None)
        if day is None or notice.dated > now or day_start(day) < got.start:
            continue
        in_time = notice.dated <= (day_after(found[0]) if found else got.start) + SOON
        if in_time or (root in notice.roots and symbol in days):
            found = day, memo_words(notice)
    return found


def memo_words(memo: Entry | Notice) -> str:
    number = memo.memo_number if isinstance(memo, Entry) else memo.number
    return f"memo {number}" if number else f"a memo of {day_of(memo.dated)}"


def _tells(index: Index, notice: Notice, stock: str, now: int) -> bool:
    if notice.standing != "accepted":
        return is_open(index, notice, stock, now)
    terms = (e for root in notice.roots for e in index.own.get(root, ()))
    ours = (e for e in terms if (e.memo_number, e.start) == (notice.number, notice.start))
    return notice.dated <= now and any(is_firm(index, e) for e in ours)


def event_words(kinds: Iterable[str]) -> str:
    named = set(kinds)
    return next((words for kind, words in _WORDS.items() if kind in named), "an adjustment")


def _merged(parts: Sequence[Leg]) -> Iterator[Leg]:
    for symbol in dict.fromkeys(part.symbol for part in parts):
        same = [part for part in parts if part.symbol == symbol]
        weight = Decimal(plain(sum((part.weight for part in same), Decimal(0))))
        yield Leg(symbol, weight, max(part.quotes_from for part in same))
