"""The decisions that people have made, each with the roots that it is about."""

from typing import NamedTuple

from underlier.book.archive import Archive
from underlier.model.decision import Decision
from underlier.model.doubt import UNREAD_SENTENCE


class LoggedDecision(NamedTuple):
    """A decision as people read it. `action` may also be `undo`."""

    id: str
    ts: int
    who: str
    why: str
    action: str
    memo: str
    roots: list[str]
    undoes: str | None
    undone: bool
    # Wordings that it passes in every memo.
    passed: list[str]


def decision_log(book: Archive) -> list[LoggedDecision]:
    """Every decision, oldest first."""
    return [logged(book, d) for d in sorted(book.decisions.values(), key=lambda d: d.ts)]


def logged(book: Archive, decision: Decision) -> LoggedDecision:
    reading = book.readings.summaries.get(decision.memo_id)
    terms = (*decision.adjustments, *map(book.adjustments.get, decision.withdrawn))
    number = reading.memo.number if reading else next((t.memo_number for t in terms if t), None)
    return LoggedDecision(
        decision.id,
        decision.ts,
        decision.who,
        decision.why,
        "undo" if decision.undoes else decision.action,
        f"#{number}" if number else decision.memo_id,
        roots_of(book, decision),
        decision.undoes,
        book.is_undone(decision.id),
        sorted({s.evidence for s in decision.settles if s.code == UNREAD_SENTENCE}),
    )


def roots_of(book: Archive, decision: Decision) -> list[str]:
    """The roots whose terms or doubts a decision names; for a whole memo, those that it names."""
    decision = book.decisions.get(decision.undoes or "", decision)
    terms = (*decision.adjustments, *map(book.adjustments.get, decision.withdrawn))
    roots = {t.root for t in terms if t} | {settled.root for settled in decision.settles}
    if not roots and (reading := book.readings.summaries.get(decision.memo_id)):
        roots.update(reading.memo.roots)
    if not roots and decision.withdrawn:
        notices = (notice for news in book.news.values() for notice in news.notices)
        roots.update(*(n.roots for n in notices if n.id in decision.withdrawn))
    return sorted(roots)
