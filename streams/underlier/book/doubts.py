"""Reasons to think that a root's terms are not today's: a pure function of the book and the day."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from underlier.book import listings
from underlier.book.aging import old_terms, overdue, provisional_since
from underlier.book.events import (
    TAKEN,
    Event,
    after_events,
    called_off,
    event_words,
    events_of,
    expiry_of,
    is_passed_over,
    memo_words,
)
from underlier.book.index import Index, ticker
from underlier.book.reports import Said
from underlier.book.supersession import SOON, is_after, is_open, may_be_one_event
from underlier.book.terms import Leg, Step, Terms
from underlier.model.doubt import Ground
from underlier.model.news import Listing, Notice
from underlier.model.times import NEVER, day_after, day_of

REPORT_ONLY = "report-only"


def report_only(said: Said, listing: Listing) -> Ground:
    listed = listings.words(listing.shares.items(), listing.cash)
    known = f"only OCC's report gives these terms, from {day_of(said.first)}"
    if listing.lacking:
        why = ", and it leaves out a component: send the root's memo"
    elif odd := listings.may_be_odd_split(listing):
        why = f". {listed} may be an odd split: send its memo, or `review confirm --multiplier`"
    else:
        why = ", and the multiplier is taken as 100: send the root's memo, or `review confirm`"
    return Ground.of(REPORT_ONLY, listed, known + why, bool(listing.lacking or odd))


class Inquiry:
    """One root on one day. `life` is its terms so far, since it last began."""

    def __init__(self, index: Index, life: Sequence[Step], said: Said | None, now: int) -> None:
        self._index, self._life, self._said, self._now = index, life, said, now
        self._terms = life[-1].entry
        self._root = self._terms.root
        self._settled = index.settled.get(self._root, ())

    def grounds(self) -> list[Ground]:
        """Those that no person has settled."""
        return [*self.from_memos(), *self._unsettled(self._against_report()), *self.aged()]

    def from_memos(self) -> list[Ground]:
        return self._unsettled(
            [*self._legs_changed(), *self._memos_missing(), *self._legs_expired()]
        )

    def missing(self) -> list[Ground]:
        return self._unsettled(self._memos_missing())

    def aged(self) -> list[Ground]:
        return self._unsettled(self._aged())

    def implied(
        self, terms: Terms, grounds: Sequence[Ground]
    ) -> tuple[tuple[Leg, ...], Decimal] | None:
        """The legs and cash that the evidence points to, if it points to any."""
        codes = {ground.doubt.code for ground in grounds if ground.withholds}
        legs, cash, since = terms.legs, terms.cash, self._terms.start
        said = self._said
        if "report-differs" in codes and said and said.listing:
            if said.listing.lacking or listings.may_be_odd_split(said.listing):
                return None
            multiplier, ours = self._terms.size.multiplier, dict(self._terms.legs)
            legs, cash = listings.listed_terms(said, said.listing, multiplier, ours)
            since = said.last - 1
        elif self._unsettled(self._events_called_off()) or self._passes_over():
            return None
        elif "leg-expired" in codes:
            expired = {g.evidence.rpartition(" ")[0] for g in self._legs_expired()}
            legs = tuple(leg for leg in legs if leg.symbol not in expired)
        found = after_events(legs, cash, since, self._events)
        return None if found == (terms.legs, terms.cash) else found

    def _unsettled(self, grounds: Iterable[Ground]) -> list[Ground]:
        return [g for g in grounds if (g.doubt.code, g.evidence) not in self._settled]

    def _events(self, symbol: str) -> list[Event]:
        return [
            event
            for event in events_of(self._index, ticker(symbol), self._now)
            if ("leg-changed", _name(event)) not in self._settled
            if self._root not in event.told and not self._is_exempt(event)
        ]

    def _passes_over(self) -> bool:
        return any(
            is_passed_over(event, symbol, self._life)
            for symbol, _ in self._terms.legs
            for event in self._events(symbol)
            if event.moment <= self._terms.start
        )

    def _is_exempt(self, event: Event) -> bool:
        terms = self._terms
        # Another product's memo may date the same event a day or two later.
        if event.what == TAKEN and event.moment <= terms.start + SOON:
            return True
        alike = terms.kinds and event.what == event_words(terms.kinds) != event_words(())
        if alike and event.entry is None and event.moment <= terms.start + SOON:
            return True
        # OCC does not adjust a root whose part of a cash distribution is too small.
        return event.what == "a cash distribution" and any(
            notice.keeps and event.dated - SOON <= notice.dated <= min(event.moment, self._now)
            for notice in self._index.notices_of(self._root)
        )

    def _legs_changed(self) -> Iterator[Ground]:
        terms = self._terms
        remedy = f"send OCC's memo for {self._root}"
        for symbol, _ in terms.legs:
            for event in self._events(symbol):
                later = event.moment > terms.start and event.memo != memo_words(terms)
                if later or is_passed_over(event, symbol, self._life):
                    dated = event.start != NEVER
                    when = f"had {event.what} on {day_of(event.start)}" if dated else ""
                    said = f"{symbol} {when or f'is to have {event.what}'} ({event.memo})"
                    message = f"{said}, which these terms do not cover: {remedy}"
                    yield Ground.of("leg-changed", _name(event), message, dated)
        yield from self._events_called_off()

    def _events_called_off(self) -> Iterator[Ground]:
        for symbol in dict.fromkeys(s for step in self._life[-2:] for s, _ in step.entry.legs):
            if void := called_off(self._index, ticker(symbol), self._terms, self._now):
                said = f"these terms follow an event of {symbol} that was moved or called off"
                message = f"{said} (see {memo_words(void)}): send OCC's memo for {self._root}"
                yield Ground.of("leg-changed", void.id, message, True)

    def _memos_missing(self) -> Iterator[Ground]:
        index, terms = self._index, self._terms
        notices = {
            n.id: (n, name) for name in (terms.source, terms.root) for n in index.notices_of(name)
        }
        seen = set()
        for notice, name in notices.values():
            start = self._missed_from(notice)
            memo = memo_words(notice)
            if start is None or memo in seen or not is_open(index, notice, name, self._now):
                continue
            seen.add(memo)
            if notice.standing == "lacking":
                when = f", effective {notice.day}" if notice.day else ""
                message = f"we lack {memo} ({notice.event}{when}): send it"
            else:
                message = f"{memo} puts an adjustment off to {notice.until}: send its new terms"
            yield Ground.of("memo-missing", memo, message, start <= self._now)

    def _missed_from(self, notice: Notice) -> int | None:
        """From when this notice says that the terms are wrong; None if it says no such thing."""
        terms, named = self._terms, self._root in notice.roots
        if notice.standing == "ignored" and notice.until and named:
            return notice.start if terms.start < notice.start <= self._now else None
        if notice.standing != "lacking" or not (notice.changes or notice.calls_off):
            return None
        if notice.repeats and (notice.start == NEVER or notice.start in self._starts()):
            return None
        later = is_after(notice, terms) and not notice.repeats
        about_these = later and notice.dated <= terms.start + SOON
        if about_these and (notice.calls_off or notice.revised) and may_be_one_event(notice, terms):
            if notice.calls_off or notice.start != NEVER:
                return min(notice.start, terms.start)
            return NEVER
        if notice.calls_off or not named:
            return None
        if self._root in notice.new_roots:
            return notice.start if later else None
        first = self._life[0].entry
        if first.previous_root and first.previous_root not in notice.roots:
            # It is about the contracts that had this name before.
            moved_out = notice.start == first.start and notice.new_roots
            if moved_out or notice.start < first.start:
                return None
        return notice.start if later or terms.start < notice.start < NEVER else None

    def _starts(self) -> set[int]:
        return {entry.start for entry in self._index.about(self._root)}

    def _legs_expired(self) -> Iterator[Ground]:
        for symbol, _ in self._terms.legs:
            expiry = expiry_of(self._index, self._life, symbol, self._now)
            if expiry and day_after(expiry[0]) <= self._now:
                day, memo = expiry
                message = f"{symbol} expired on {day} ({memo}): send the memo that removes it"
                yield Ground.of("leg-expired", f"{symbol} {day}", message, True)

    def _against_report(self) -> Iterator[Ground]:
        """A report lists the products of the day before, and no futures."""
        terms, said = self._terms, self._said
        if said is None or said.last <= max(terms.start, terms.dated) or not terms.size.option:
            return
        listing = said.listing
        since = f"since {day_of(said.first)}" if said.first > terms.start else "still"
        if listing is None:
            # A flex root may be listed only under its ordinary namesake.
            if not self._root[0].isdigit():
                message = f"OCC's report {since} lacks the root: it has expired, or been renamed"
                yield Ground.of("not-listed", terms.id, message)
        elif listing.lacking:
            if listings.contradicts(terms, listing):
                listed = listings.words(listing.shares.items(), listing.cash)
                message = f"OCC's report {since} has {listed}, and omits more: send the later memo"
                yield Ground.of("report-differs", f"{terms.id} {listed}", message, True)
        else:
            same_shares = listings.same_shares(terms, listing)
            if not (same_shares and listings.same_cash(terms, listing)):
                listed = listings.words(listing.shares.items(), listing.cash)
                remedy = "send the later memo, or `review confirm` the report"
                message = f"OCC's report {since} has {listed}: {remedy}"
                yield Ground.of("report-differs", f"{terms.id} {listed}", message, not same_shares)

    def _aged(self) -> Iterator[Ground]:
        if (since := provisional_since(self._life)) is not None:
            due, ground = overdue(since)
            if due <= self._now:
                yield ground
        due, ground = old_terms(self._life[0].start)
        listed = self._said and self._said.listing and self._said.last > due - SOON
        if due <= self._now and not listed:
            yield ground


def _name(event: Event) -> str:
    return f"{event.stock} {day_of(event.moment)}"
