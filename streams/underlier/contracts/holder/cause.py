"""Why a root has its terms, as far as its memos say."""

import re

from underlier.book.archive import Archive
from underlier.book.events import event_words
from underlier.book.terms import lifetime_of
from underlier.model.adjustment import Adjustment
from underlier.model.times import day_start

_SPLIT = re.compile(
    r"(?<![\d.,])(\d[\d.,]{0,9})[ -]+for[ -]+(\d[\d.,]{0,9})\s+(reverse\s+)?(?:\w+\s+)?split", re.I
)


def cause_of(book: Archive, terms: Adjustment) -> str:
    """A sentence on the events behind these terms, or "" if no memo names one."""
    if terms.id not in book.adjustments:
        return ""
    behind = [terms]
    if terms.status != "anticipated" and terms.effective_date:
        steps = lifetime_of(book.timeline(terms.root), day_start(terms.effective_date))
        behind = [book.adjustments[step.entry.id] for step in steps] or behind
    events = [words for adjustment in behind if (words := _event(book, adjustment))]
    return f"These terms come from {', then '.join(events)}." if events else ""


def _event(book: Archive, terms: Adjustment) -> str:
    what = event_words(terms.kinds)
    if what == event_words(()):
        return ""
    if what.endswith("split") and (ratio := _split_ratio(book, terms, "reverse" in what)):
        what = f"a{'n' * ratio.startswith(('8', '11-', '18-'))} {ratio} {what.removeprefix('a ')}"
    if "merger" in terms.kinds and what != event_words(["merger"]):
        what += " and a merger"
    when = f" on {terms.effective_date}" if terms.effective_date else ""
    return what + when + (f" (memo {terms.memo_number})" if terms.memo_number else "")


def _split_ratio(book: Archive, terms: Adjustment, reverse: bool) -> str:
    """The split's ratio as the memo words it, if we have its text and it states just one."""
    reading = book.readings.get(terms.memo_id)
    if reading is None or terms.recited:
        return ""
    splits = _SPLIT.findall(" ".join(reading.text.split()))
    ratios = {f"{new}-for-{old}" for new, old, is_reverse in splits if bool(is_reverse) == reverse}
    return ratios.pop() if len(ratios) == 1 else ""
