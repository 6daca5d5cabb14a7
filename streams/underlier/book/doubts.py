"""Reasons to think that a root's terms are not today's: a pure function of the book and the day."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from underlier.book import listings, vendor
from underlier.book.aging import old_terms, overdue, provisional_since
from underlier.book.entry import REPORT
from underlier.book.events import (
    SYMBOL_TAKEN,
    Event,
    after_events,
    called_off,
    event_words,
    events_of,
    expiry_of,
    is_passed_over,
    memo_words,
)
from underlier.book.index import FactIndex, ticker
from underlier.book.indexes.reports import ReportedPeriod
from underlier.book.supersession import DATE_SLACK, is_after, is_unresolved, may_be_one_event
from underlier.book.terms import Leg, Step, Terms
from underlier.model.doubt import UNREAD_SENTENCE, DoubtEvidence
from underlier.model.news import Listing, Notice
from underlier.model.record import plain
from underlier.model.times import NEVER, day_after, day_of

REPORT_ONLY = "report-only"
AMOUNT_PENDING = "amount-pending"
# These say what a root's terms lack, which a dismissal cannot supply.
NOT_DISMISSIBLE = frozenset({REPORT_ONLY, AMOUNT_PENDING, vendor.VENDOR_ONLY})


def report_only(period: ReportedPeriod, listing: Listing) -> DoubtEvidence:
    """The doubt on terms that come from OCC's report and from no memo."""
    listed = listings.deliverable_text(listing.shares.items(), listing.cash)
    origin = f"only OCC's report gives these terms, from {day_of(period.first)}"
    odd = listings.may_be_odd_split(listing)
    if listing.omits_components:
        why = ", and it leaves out a component: send the root's memo"
    elif listing.multiplier:
        origin = f"OCC's report gives these terms, from {day_of(period.first)}"
        why = f", and Alpaca the multiplier of {plain(listing.multiplier)}: send the root's memo"
    elif listing.pending:
        why = ", and it has no multiplier: send the root's memo"
    elif odd:
        why = f". {listed} may be an odd split: send its memo, or `review confirm --multiplier`"
    else:
        why = ", and the multiplier is taken as 100: send the root's memo, or `review confirm`"
    return DoubtEvidence.of(REPORT_ONLY, listed, origin + why, listing.omits_components or odd)


def amount_pending(listing: Listing, whose: str) -> DoubtEvidence:
    """The doubt on a deliverable with an amount that is not fixed. If that is all, no price."""
    nothing_known = not (listing.shares or listing.cash)
    effect = "there is no price" if nothing_known else "the indicative price leaves it out"
    message = (
        f"an amount is pending in {whose}, so the cash is unknown and {effect}: "
        "send OCC's memo on it"
    )
    return DoubtEvidence.of(AMOUNT_PENDING, "", message, nothing_known)


class DoubtFinder:
    """Finds the evidence against one root's terms on one day.

    `lifetime` is the root's timeline since it last began. Doubts that a person has dismissed are
    left out.
    """

    def __init__(
        self, index: FactIndex, lifetime: Sequence[Step], period: ReportedPeriod | None, now: int
    ) -> None:
        self._index, self._lifetime, self._period, self._now = index, lifetime, period, now
        self._terms = lifetime[-1].entry
        self._root = self._terms.root
        self._settled = index.settled.get(self._root, ())

    def all_evidence(self) -> list[DoubtEvidence]:
        """The evidence from memos, from OCC's report, from the vendor and from the terms' age."""
        answered = vendor.vendor_period(self._index.vendor, self._root, self._now)
        listed = (*self._against_report(), *vendor.against_terms(self._terms, answered))
        return [*self.from_memos(), *self._unsettled(listed), *self.from_the_terms()]

    def from_memos(self) -> list[DoubtEvidence]:
        return self._unsettled(
            [*self._legs_changed(), *self._memos_missing(), *self._legs_expired()]
        )

    def from_missing_memos(self) -> list[DoubtEvidence]:
        return self._unsettled(self._memos_missing())

    def from_the_terms(self) -> list[DoubtEvidence]:
        """The evidence that needs no other fact: their memo's unread sentences, and their age."""
        return [*self.from_unread_sentences(), *self._unsettled(self._too_old())]

    def from_unread_sentences(self) -> list[DoubtEvidence]:
        unread = list(self._index.unread.not_passed(self._terms.id))
        if not unread or self._report_agrees():
            return []
        which = "a sentence" if len(unread) == 1 else f"{len(unread)} sentences"
        lead = f"{memo_words(self._terms)} has {which} that the parser could not read"
        remedy = f"If the terms stand, `review dismiss {self._root}`"
        return [
            DoubtEvidence.of(UNREAD_SENTENCE, each.wording, f'{lead}: "{each.text}" {remedy}')
            for each in unread
        ]

    def implied_formula(
        self, terms: Terms, evidence: Sequence[DoubtEvidence]
    ) -> tuple[tuple[Leg, ...], Decimal] | None:
        """The legs and cash that the evidence points to, if it points to any."""
        codes = {piece.doubt.code for piece in evidence if piece.withholds}
        legs, cash, since = terms.legs, terms.cash, self._terms.start
        period = self._period
        if "report-differs" in codes and period and period.listing:
            if period.listing.lacking or listings.may_be_odd_split(period.listing):
                return None
            multiplier, ours = self._terms.size.multiplier, dict(self._terms.legs)
            legs, cash = listings.listed_terms(period.first, period.listing, multiplier, ours)
            since = period.last - 1
        elif self._unsettled(self._events_called_off()) or self._misses_an_event():
            return None
        elif "leg-expired" in codes:
            expired = {piece.key.rpartition(" ")[0] for piece in self._legs_expired()}
            legs = tuple(leg for leg in legs if leg.symbol not in expired)
        formula = after_events(legs, cash, since, self._events)
        return None if formula == (terms.legs, terms.cash) else formula

    def _unsettled(self, evidence: Iterable[DoubtEvidence]) -> list[DoubtEvidence]:
        return [piece for piece in evidence if (piece.doubt.code, piece.key) not in self._settled]

    def _events(self, symbol: str) -> list[Event]:
        return [
            event
            for event in events_of(self._index, ticker(symbol), self._now)
            if ("leg-changed", _event_key(event)) not in self._settled
            if self._root not in event.flagged_roots and not self._is_exempt(event)
        ]

    def _misses_an_event(self) -> bool:
        return any(
            is_passed_over(event, symbol, self._lifetime)
            for symbol, _ in self._terms.legs
            for event in self._events(symbol)
            if event.moment <= self._terms.start
        )

    def _is_exempt(self, event: Event) -> bool:
        """Whether an event of a leg calls for no new terms for this root."""
        terms = self._terms
        # Another product's memo may date the same event a day or two later.
        if event.what == SYMBOL_TAKEN and event.moment <= terms.start + DATE_SLACK:
            return True
        alike = terms.kinds and event.what == event_words(terms.kinds) != event_words(())
        if alike and event.entry is None and event.moment <= terms.start + DATE_SLACK:
            return True
        # OCC does not adjust a root whose part of a cash distribution is too small.
        return event.what == "a cash distribution" and any(
            notice.keeps
            and event.memo_ts - DATE_SLACK <= notice.memo_ts <= min(event.moment, self._now)
            for notice in self._index.notices_of(self._root)
        )

    def _legs_changed(self) -> Iterator[DoubtEvidence]:
        terms = self._terms
        remedy = f"send OCC's memo for {self._root}"
        for symbol, _ in terms.legs:
            for event in self._events(symbol):
                later = event.moment > terms.start and event.memo != memo_words(terms)
                if later or is_passed_over(event, symbol, self._lifetime):
                    has_date = event.start != NEVER
                    when = f"had {event.what} on {day_of(event.start)}" if has_date else ""
                    change = f"{symbol} {when or f'is to have {event.what}'} ({event.memo})"
                    message = f"{change}, which these terms do not cover: {remedy}"
                    yield DoubtEvidence.of("leg-changed", _event_key(event), message, has_date)
        yield from self._events_called_off()

    def _events_called_off(self) -> Iterator[DoubtEvidence]:
        for symbol in dict.fromkeys(s for step in self._lifetime[-2:] for s, _ in step.entry.legs):
            if cancelling := called_off(self._index, ticker(symbol), self._terms, self._now):
                reason = f"these terms follow an event of {symbol} that was moved or called off"
                message = (
                    f"{reason} (see {memo_words(cancelling)}): send OCC's memo for {self._root}"
                )
                yield DoubtEvidence.of("leg-changed", cancelling.id, message, True)

    def _memos_missing(self) -> Iterator[DoubtEvidence]:
        index, terms = self._index, self._terms
        notices = {
            n.id: (n, name)
            for name in (terms.source_root, terms.root)
            for n in index.notices_of(name)
        }
        seen = set()
        for notice, name in notices.values():
            start = self._missed_from(notice)
            memo = memo_words(notice)
            if start is None or memo in seen or not is_unresolved(index, notice, name, self._now):
                continue
            seen.add(memo)
            if notice.standing == "lacking":
                when = f", effective {notice.day}" if notice.day else ""
                message = f"we lack {memo} ({notice.event}{when}): send it"
            else:
                message = f"{memo} puts an adjustment off to {notice.until}: send its new terms"
            yield DoubtEvidence.of("memo-missing", memo, message, start <= self._now)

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
        about_these = later and notice.memo_ts <= terms.start + DATE_SLACK
        if about_these and (notice.calls_off or notice.revised) and may_be_one_event(notice, terms):
            if notice.calls_off or notice.start != NEVER:
                return min(notice.start, terms.start)
            return NEVER
        if notice.calls_off or not named:
            return None
        if self._root in notice.new_roots:
            return notice.start if later else None
        first = self._lifetime[0].entry
        if first.previous_root and first.previous_root not in notice.roots:
            # It is about the contracts that had this name before.
            moved_out = notice.start == first.start and notice.new_roots
            if moved_out or notice.start < first.start:
                return None
        return notice.start if later or terms.start < notice.start < NEVER else None

    def _starts(self) -> set[int]:
        return {entry.start for entry in self._index.entries_about(self._root)}

    def _legs_expired(self) -> Iterator[DoubtEvidence]:
        for symbol, _ in self._terms.legs:
            expiry = expiry_of(self._index, self._lifetime, symbol, self._now)
            if expiry and day_after(expiry[0]) <= self._now:
                day, memo = expiry
                message = f"{symbol} expired on {day} ({memo}): send the memo that removes it"
                yield DoubtEvidence.of("leg-expired", f"{symbol} {day}", message, True)

    def _report_agrees(self) -> bool:
        """Whether a report from after the terms began lists all of them, and nothing else."""
        terms, period = self._terms, self._period
        if not (period and period.listing and period.last > max(terms.start, terms.memo_ts)):
            return False
        listing = period.listing
        same = listings.same_shares(terms, listing) and listings.same_cash(terms, listing)
        awaited = listing.pending and terms.status == "final"
        return same and not (listing.omits_components or awaited)

    def _against_report(self) -> Iterator[DoubtEvidence]:
        """Evidence from OCC's report, which lists the day before's products, and no futures."""
        terms, period = self._terms, self._period
        if (
            period is None
            or period.last <= max(terms.start, terms.memo_ts)
            or not terms.size.option
        ):
            return
        listing = period.listing
        since = f"since {day_of(period.first)}" if period.first > terms.start else "still"
        if listing is None:
            # A flex root may be listed only under its ordinary namesake.
            if not self._root[0].isdigit():
                message = f"OCC's report {since} lacks the root: it has expired, or been renamed"
                yield DoubtEvidence.of("not-listed", terms.id, message)
        elif listing.omits_components:
            if listings.contradicts(terms, listing):
                listed = listings.deliverable_text(listing.shares.items(), listing.cash)
                message = f"OCC's report {since} has {listed}, and omits more: send the later memo"
                yield DoubtEvidence.of("report-differs", f"{terms.id} {listed}", message, True)
        elif listing.pending:
            # A memo may know the cash before the report does. Terms confirmed from it cannot.
            if not listings.same_shares(terms, listing) or REPORT in terms.kinds:
                listed = listings.listing_text(listing)
                message = f"OCC's report {since} has {listed}: send OCC's memo on it"
                yield DoubtEvidence.of("report-differs", f"{terms.id} {listed}", message, True)
        else:
            same_shares = listings.same_shares(terms, listing)
            if not (same_shares and listings.same_cash(terms, listing)):
                listed = listings.deliverable_text(listing.shares.items(), listing.cash)
                remedy = "send the later memo, or `review confirm` the report"
                message = f"OCC's report {since} has {listed}: {remedy}"
                yield DoubtEvidence.of(
                    "report-differs", f"{terms.id} {listed}", message, not same_shares
                )

    def _too_old(self) -> Iterator[DoubtEvidence]:
        if (since := provisional_since(self._lifetime)) is not None:
            due, piece = overdue(since)
            if due <= self._now:
                yield piece
        due, piece = old_terms(self._lifetime[0].start)
        listed = self._period and self._period.listing and self._period.last > due - DATE_SLACK
        if due <= self._now and not listed:
            yield piece


def _event_key(event: Event) -> str:
    """The key by which a doubt about this event is dismissed."""
    return f"{event.stock} {day_of(event.moment)}"
