"""The terms that move when a decision is undone.

An id that was once withdrawn stays so, in every release. Terms that come back are therefore a copy
under a new id, which lets a worker that knows nothing of undoing price them too.
"""

from underlier.book.archive import Archive
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
from underlier.model.errors import UnderlierError
from underlier.model.record import content_id


def find_decision(book: Archive, name: str) -> Decision:
    """The decision whose id starts so."""
    matches = [d for key, d in book.decisions.items() if len(name) >= 4 and key.startswith(name)]
    if len(matches) > 1:
        raise UnderlierError(f"{name} could be any of {', '.join(d.id for d in matches)}")
    if not matches:
        raise UnderlierError(f"no decision has the id {name}: `review log` lists them")
    return matches[0]


def reversal(
    book: Archive, decision: Decision, ts: int
) -> tuple[list[Adjustment], list[Adjustment]]:
    """The terms to put back, and those to take out, to undo `decision` at `ts`."""
    if decision.undoes:
        raise UnderlierError("that is itself an undoing: make the first decision again instead")
    if book.is_undone(decision.id):
        raise UnderlierError("that decision has already been undone")
    given = [_latest_copy(book, terms) for terms in decision.adjustments]
    if decision.withdrawn and (gone := [t for t in given if book.is_withdrawn(t.id)]):
        later = next(d for d in book.decisions.values() if gone[0].id in d.withdrawn)
        raise UnderlierError(
            f"decision {later.id[:8]} has since changed {gone[0].root}: undo that one first"
        )
    taken = [_latest_copy(book, t) for t in map(book.adjustments.get, decision.withdrawn) if t]
    restored = [
        terms.model_copy(
            update={"id": _copy_id(terms), "received_ts": ts, "decided_ts": terms.decided_ts and ts}
        )
        for terms in taken
        if book.is_withdrawn(terms.id)
    ]
    return restored, [terms for terms in given if not book.is_withdrawn(terms.id)]


def _copy_id(terms: Adjustment) -> str:
    return content_id("restored", terms.id)


def _latest_copy(book: Archive, terms: Adjustment) -> Adjustment:
    while copy := book.adjustments.stored(_copy_id(terms)):
        terms = copy
    return terms
