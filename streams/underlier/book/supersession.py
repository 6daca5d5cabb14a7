"""Which memos still stand: a later one that updates, postpones or calls off an event voids it."""

from collections.abc import Iterable, Sequence

from underlier.book.entry import BookEntry, is_later
from underlier.book.index import FactIndex, HeldMemo
from underlier.model.news import Notice
from underlier.model.times import DAY, NEVER, day_start

# How far apart two dates of one event may be. OCC may learn that it has slipped only after the
# date, and over a long weekend.
DATE_SLACK = 5 * DAY
# How long after its event a memo may still be updated. Roots get reused, but never this quickly.
_UPDATE_WINDOW = 45 * DAY
# These kinds go with every sort of event, so they cannot tell one event from another.
_VAGUE_KINDS = frozenset({"further_adjustment", "name_change", "election", "acceleration", "other"})

FromMemo = BookEntry | Notice | HeldMemo


def is_after(memo: FromMemo, than: FromMemo) -> bool:
    """Whether `memo` was published after `than`: by date, and then by number."""
    numbers = number_of(memo), number_of(than)
    by_date = memo.memo_ts != than.memo_ts and memo.memo_ts and than.memo_ts
    if by_date or numbers[0] is None or numbers[1] is None:
        return memo.memo_ts > than.memo_ts
    return numbers[0] > numbers[1]


def number_of(memo: FromMemo) -> int | None:
    return memo.memo_number if isinstance(memo, BookEntry) else memo.number


def may_be_one_event(a: BookEntry | Notice, b: BookEntry | Notice) -> bool:
    """Whether the kinds of two memos allow that they are about the same corporate action."""
    ours, theirs = set(a.kinds) - _VAGUE_KINDS, set(b.kinds) - _VAGUE_KINDS
    if ("settlement" in ours) != ("settlement" in theirs):
        return False
    return not (ours and theirs and ours.isdisjoint(theirs))


def is_firm(index: FactIndex, entry: BookEntry) -> bool:
    """Whether the entry still stands, and is not merely anticipated."""
    return entry.status != "anticipated" and stands(index, entry)


def stands(index: FactIndex, entry: BookEntry) -> bool:
    """Whether the entry has not been withdrawn, replaced or called off."""
    if entry.id in index.withdrawn or _is_replaced(index, entry):
        return False
    if entry.recited or not index.notices:
        return True
    notices = (n for name in {entry.root, entry.source_root} for n in index.notices_of(name))
    return not any(_calls_off(index, notice, entry) for notice in notices)


def is_unresolved(index: FactIndex, notice: Notice, name: str, now: int) -> bool:
    """Whether a memo whose terms we cannot use is still the last word on its event."""
    if notice.memo_ts > now or notice.memo_id in index.closed_memos:
        return False
    if notice.standing == "lacking" and has_memo(index, notice):
        return False
    start = notice.start
    deadline = NEVER if notice.calls_off else start + DATE_SLACK
    for entry in index.entries_about(name):
        if is_after(entry, notice) and not entry.recited and entry.id not in index.withdrawn:
            anew = deadline >= NEVER or (entry.revised and entry.memo_ts <= deadline)
            if entry.start == start != NEVER or (anew and may_be_one_event(entry, notice)):
                return False
    return not any(
        (later.calls_off or (later.revised and later.changes))
        and later.memo_ts <= min(now, deadline)
        and is_after(later, notice)
        and may_be_one_event(later, notice)
        for later in index.notices_of(name)
    )


def has_memo(index: FactIndex, subject: Notice) -> bool:
    """Whether we have the memo behind a subject line of OCC's index or RSS, held or not."""
    for name in subject.roots:
        read = (n for n in index.notices.get(name, {}).values() if n.standing != "lacking")
        for memo in (*index.entries_about(name), *index.holds.get(name, ()), *read):
            number = number_of(memo)
            if (
                number == subject.number
                if number and subject.number
                else memo.memo_ts == subject.memo_ts
            ):
                return True
    return False


def _is_replaced(index: FactIndex, old: BookEntry) -> bool:
    """Whether a later memo gives other terms for the same event."""
    candidates: Sequence[BookEntry] = index.own[old.root] + index.entries_about(old.source_root)
    if len(candidates) == 2 or old.recited:
        return False  # Two candidates are just `old`, filed under its root and its source.
    candidates = [e for e in candidates if not e.recited and e.id not in index.withdrawn]
    return any(
        new.memo_ts >= old.memo_ts and _is_same_event(old, new, candidates) and is_later(new, old)
        for new in candidates
        if new is not old
    )


def _is_same_event(old: BookEntry, new: BookEntry, candidates: Iterable[BookEntry]) -> bool:
    renamed_alike = old.previous_root is not None and new.previous_root == old.previous_root
    same_root = new.root == old.root
    if old.memo_number is not None and new.memo_number == old.memo_number:
        # An operator's terms for one date say nothing of the memo's other dates.
        reissued = (new.memo_ts, new.revised) != (old.memo_ts, old.revised)
        return reissued and (same_root or renamed_alike)
    if new.source_root != old.source_root:
        return False
    pending = new.memo_ts < old.start + DAY
    has_date = old.start != NEVER
    # One root cannot become another twice in a few days, nor two others on one day.
    if renamed_alike and has_date and (pending if same_root else new.start == old.start):
        return True
    if not may_be_one_event(old, new):
        return False
    if same_root and new.start == old.start and new.status != "anticipated":
        return False  # The later of the two governs that day.
    if not new.revised:
        return same_root and pending and has_date and not old.standard and _same_terms(old, new)
    if _is_like(old, new):
        return new.memo_ts < old.start + (DATE_SLACK if old.standard else _UPDATE_WINDOW)
    # With nothing else to go by, an update is of the event that is still to come.
    return (pending or new.start < old.start) and not any(
        other.source_root == new.source_root
        and other.memo_number not in (old.memo_number, new.memo_number)
        and _is_like(other, new)
        and is_later(new, other)
        and new.memo_ts < other.start + _UPDATE_WINDOW
        for other in candidates
    )


def _is_like(old: BookEntry, new: BookEntry) -> bool:
    renamed_alike = old.previous_root is not None and new.root == old.root
    return renamed_alike or old.start == new.start != NEVER or _same_terms(old, new)


def _same_terms(a: BookEntry, b: BookEntry) -> bool:
    return (dict(a.legs), a.cash, a.size) == (dict(b.legs), b.cash, b.size)


def _calls_off(index: FactIndex, notice: Notice, entry: BookEntry) -> bool:
    """Whether the notice voids the entry.

    Only a memo that was read with certainty voids. A held one flags the price, and one that we lack
    raises a doubt.
    """
    if notice.standing not in ("accepted", "ignored") or not _follows(notice, entry):
        return False
    pending = entry.start >= notice.memo_ts
    # A root's first terms are not called off by news that is only about the adjusted root.
    if entry.source_root not in notice.roots and not (pending and entry.root in notice.roots):
        return False
    named = {
        e.memo_number or e.id
        for e in index.entries_about(entry.source_root)
        if _follows(notice, e) and _is_named(notice, e)
        if e is entry or not _is_replaced(index, e)
    }
    if (entry.memo_number or entry.id) in named:
        return True
    if not notice.calls_off or (named and entry.status != "anticipated"):
        return False
    lately = (
        not _VAGUE_KINDS.issuperset(notice.kinds) and entry.start >= notice.memo_ts - DATE_SLACK
    )
    return (pending or lately) and may_be_one_event(notice, entry)


def _follows(notice: Notice, entry: BookEntry) -> bool:
    reissued = (notice.number, notice.memo_ts) == (entry.memo_number, entry.memo_ts)
    return is_after(notice, entry) or (reissued and notice.standing == "ignored")


def _is_named(notice: Notice, entry: BookEntry) -> bool:
    """Whether the notice points to the entry, by its memo number or its effective date."""
    if entry.start < notice.memo_ts - _UPDATE_WINDOW or not may_be_one_event(notice, entry):
        return False
    on_the_day = notice.calls_off and notice.day and day_start(notice.day) == entry.start
    return bool(on_the_day) or entry.memo_number in notice.replaces
