"""Which memos still stand: a later one that updates, postpones or calls off an event voids it."""

from collections.abc import Iterable, Sequence

from underlier.book.entry import Entry, is_later
from underlier.book.index import Hold, Index
from underlier.model.news import Notice
from underlier.model.times import DAY, NEVER, day_start

# OCC may learn of a slip only after the date, and over a long weekend.
SOON = 5 * DAY
# Roots get reused, but never this quickly.
_LATE = 45 * DAY
# These go with events of every kind, so they tell none from another.
_VAGUE = frozenset({"further_adjustment", "name_change", "election", "acceleration", "other"})

Dated = Entry | Notice | Hold


def is_after(memo: Dated, than: Dated) -> bool:
    numbers = number_of(memo), number_of(than)
    by_date = memo.dated != than.dated and memo.dated and than.dated
    if by_date or numbers[0] is None or numbers[1] is None:
        return memo.dated > than.dated
    return numbers[0] > numbers[1]


def number_of(memo: Dated) -> int | None:
    return memo.memo_number if isinstance(memo, Entry) else memo.number


def may_be_one_event(a: Entry | Notice, b: Entry | Notice) -> bool:
    ours, theirs = set(a.kinds) - _VAGUE, set(b.kinds) - _VAGUE
    if ("settlement" in ours) != ("settlement" in theirs):
        return False
    return not (ours and theirs and ours.isdisjoint(theirs))


def is_firm(index: Index, entry: Entry) -> bool:
    return entry.status != "anticipated" and stands(index, entry)


def stands(index: Index, entry: Entry) -> bool:
    if entry.id in index.withdrawn or _is_replaced(index, entry):
        return False
    if entry.recited or not index.notices:
        return True
    notices = (n for name in {entry.root, entry.source} for n in index.notices_of(name))
    return not any(_calls_off(index, notice, entry) for notice in notices)


def is_open(index: Index, notice: Notice, name: str, now: int) -> bool:
    """Whether a memo whose terms we cannot use is still the last word on its event."""
    if notice.dated > now or notice.memo_id in index.closed:
        return False
    if notice.standing == "lacking" and is_in_hand(index, notice):
        return False
    start = notice.start
    deadline = NEVER if notice.calls_off else start + SOON
    for entry in index.about(name):
        if is_after(entry, notice) and not entry.recited and entry.id not in index.withdrawn:
            anew = deadline >= NEVER or (entry.revised and entry.dated <= deadline)
            if entry.start == start != NEVER or (anew and may_be_one_event(entry, notice)):
                return False
    return not any(
        (later.calls_off or (later.revised and later.changes))
        and later.dated <= min(now, deadline)
        and is_after(later, notice)
        and may_be_one_event(later, notice)
        for later in index.notices_of(name)
    )


def is_in_hand(index: Index, subject: Notice) -> bool:
    """Whether we have the memo behind a subject, whatever became of it."""
    for name in subject.roots:
        read = (n for n in index.notices.get(name, {}).values() if n.standing != "lacking")
        for memo in (*index.about(name), *index.holds.get(name, ()), *read):
            number = number_of(memo)
            if (
                number == subject.number
                if number and subject.number
                else memo.dated == subject.dated
            ):
                return True
    return False


def _is_replaced(index: Index, old: Entry) -> bool:
    rivals: Sequence[Entry] = index.own[old.root] + index.about(old.source)
    if len(rivals) == 2 or old.recited:
        return False  # It is there twice, and alone.
    rivals = [e for e in rivals if not e.recited and e.id not in index.withdrawn]
    return any(
        new.dated >= old.dated and _is_same_event(old, new, rivals) and is_later(new, old)
        for new in rivals
        if new is not old
    )


def _is_same_event(old: Entry, new: Entry, rivals: Iterable[Entry]) -> bool:
    renamed_alike = old.previous_root is not None and new.previous_root == old.previous_root
    same_root = new.root == old.root
    if old.memo_number is not None and new.memo_number == old.memo_number:
        # An operator's terms for one date say nothing of the memo's other dates.
        reissued = (new.dated, new.revised) != (old.dated, old.revised)
        return reissued and (same_root or renamed_alike)
    if new.source != old.source:
        return False
    pending = new.dated < old.start + DAY
    dated = old.start != NEVER
    # One root cannot become another twice in a few days, nor two others on one day.
    if renamed_alike and dated and (pending if same_root else new.start == old.start):
        return True
    if not may_be_one_event(old, new):
        return False
    if same_root and new.start == old.start and new.status != "anticipated":
        return False  # The later of the two governs that day.
    if not new.revised:
        return same_root and pending and dated and not old.standard and _same_terms(old, new)
    if _is_like(old, new):
        return new.dated < old.start + (SOON if old.standard else _LATE)
    # With nothing else to go by, an update is of the event that is still to come.
    return (pending or new.start < old.start) and not any(
        other.source == new.source
        and other.memo_number not in (old.memo_number, new.memo_number)
        and _is_like(other, new)
        and is_later(new, other)
        and new.dated < other.start + _LATE
        for other in rivals
    )


def _is_like(old: Entry, new: Entry) -> bool:
    renamed_alike = old.previous_root is not None and new.root == old.root
    return renamed_alike or old.start == new.start != NEVER or _same_terms(old, new)


def _same_terms(a: Entry, b: Entry) -> bool:
    return (dict(a.legs), a.cash, a.size) == (dict(b.legs), b.cash, b.size)


def _calls_off(index: Index, notice: Notice, entry: Entry) -> bool:
    """Only a memo that was read with certainty voids. A held one flags, a lacking one doubts."""
    if notice.standing not in ("accepted", "ignored") or not _follows(notice, entry):
        return False
    pending = entry.start >= notice.dated
    # A root's first terms are not called off by news that is only about the adjusted root.
    if entry.source not in notice.roots and not (pending and entry.root in notice.roots):
        return False
    named = {
        e.memo_number or e.id
        for e in index.about(entry.source)
        if _follows(notice, e) and _is_named(notice, e)
        if e is entry or not _is_replaced(index, e)
    }
    if (entry.memo_number or entry.id) in named:
        return True
    if not notice.calls_off or (named and entry.status != "anticipated"):
        return False
    lately = not _VAGUE.issuperset(notice.kinds) and entry.start >= notice.dated - SOON
    return (pending or lately) and may_be_one_event(notice, entry)


def _follows(notice: Notice, entry: Entry) -> bool:
    reissued = (notice.number, notice.dated) == (entry.memo_number, entry.dated)
    return is_after(notice, entry) or (reissued and notice.standing == "ignored")


def _is_named(notice: Notice, entry: Entry) -> bool:
    if entry.start < notice.dated - _LATE or not may_be_one_event(notice, entry):
        return False
    on_the_day = notice.calls_off and notice.day and day_start(notice.day) == entry.start
    return bool(on_the_day) or entry.memo_number in notice.replaces
