"""What the book says of a root at one moment, and the changes between two such moments."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

from underlier.book.archive import Archive
from underlier.changes.change import ChangeKind
from underlier.contracts.sentences import describe_item
from underlier.model.adjustment import Adjustment
from underlier.model.doubt import Doubt
from underlier.model.memo import Reading
from underlier.model.record import plain
from underlier.model.source import status_words
from underlier.model.times import NEVER, day_of

_CONFLICT = Doubt(code="conflict", message="memos disagree on these terms, so there is no price")


class Difference(NamedTuple):
    """A change that has no time or id yet. `fields` are more of a Change's."""

    kind: ChangeKind
    root: str | None
    message: str
    fields: Mapping[str, Any] = {}


class RootSnapshot(NamedTuple):
    """A root at one moment. `ending` says why it is retired, if it is."""

    terms: Adjustment | None = None
    ending: str | None = None
    upcoming: tuple[Adjustment, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    expiry: date | None = None
    changes_at: int = NEVER


def snapshot_of(book: Archive, root: str, now: int) -> RootSnapshot:
    firm, _, changes_at = book.current_terms(root, now, standard=True)
    ahead = (step.entry for step in book.timeline(root) if step.start > now)
    upcoming = [book.adjustments[entry.id] for entry in ahead if entry.root == root]
    upcoming += filter(None, [book.anticipated(root)])
    snapshot = RootSnapshot(upcoming=tuple(upcoming), changes_at=changes_at)
    if firm is None:
        return snapshot
    terms, expiry = book.adjustments[firm.adjustment_id], book.expiry(root, now)
    if firm.status == "retired":
        return snapshot._replace(ending=_why_retired(book, root, terms, expiry, now))
    doubts = (*firm.doubts, _CONFLICT) if firm.conflict else firm.doubts
    return snapshot._replace(terms=terms, doubts=doubts, expiry=expiry)


def root_differences(root: str, before: RootSnapshot, after: RootSnapshot) -> Iterator[Difference]:
    new_terms = list(_new_terms(before, after))
    yield from new_terms
    if after.ending and not before.ending:
        yield Difference("retired", root, after.ending)
    elif before.terms and not (after.terms or after.ending):
        yield Difference("retired", root, "its terms were withdrawn or called off")
    elif not new_terms:
        standing = set(map(_substance, filter(None, (after.terms, *after.upcoming))))
        for terms in before.upcoming:
            if _substance(terms) not in standing:
                yield _of_terms("called-off", terms, "no longer expected: it was to deliver")
    if after.terms:
        yield from _doubt_differences(root, before.doubts, after.doubts)


def hold_differences(
    before: Mapping[str, Reading], after: Mapping[str, Reading]
) -> Iterator[Difference]:
    """The changes between two sets of held memos, by id: one for each root that a memo names."""
    for memo_id in sorted(before.keys() ^ after.keys()):
        reading = after.get(memo_id) or before[memo_id]
        memo = reading.memo
        name = f"memo {memo.number or memo.id}" + (
            f" ({memo.subject:.200})" if memo.subject else ""
        )
        why = next((p.message for p in reading.problems if p.severity == "error"), "")
        fields = {"memo_id": memo.id, "memo_number": memo.number}
        for root in memo.roots or (None,):
            if memo_id in after:
                yield Difference("held", root, f"{name} waits for review: {why:.300}", fields)
            else:
                yield Difference("hold-ended", root, f"{name} is no longer held", fields)


def _new_terms(before: RootSnapshot, after: RootSnapshot) -> Iterator[Difference]:
    if (terms := after.terms) is not None:
        expires = f". Its series expire on {after.expiry}" if after.expiry else ""
        if before.terms is None:
            yield _of_terms("new", terms, "delivers", expires)
        elif _substance(before.terms) != _substance(terms) or before.expiry != after.expiry:
            was = _deliverable(before.terms)
            earlier = "" if was == _deliverable(terms) else f". Before: {was}"
            yield _of_terms("changed", terms, "delivers", earlier + expires)
    announced = set(map(_substance, before.upcoming))
    for terms in after.upcoming:
        if _substance(terms) not in announced:
            yield _of_terms("upcoming", terms, "is to deliver")


def _doubt_differences(
    root: str, before: tuple[Doubt, ...], after: tuple[Doubt, ...]
) -> Iterator[Difference]:
    raised = [doubt for doubt in after if doubt not in before]
    for doubt in raised:
        yield Difference("doubt-raised", root, doubt.message, {"code": doubt.code})
    for doubt in before:
        # One that only gave way to another of its code is not settled.
        if doubt not in after and all(doubt.code != other.code for other in raised):
            yield Difference("doubt-settled", root, f"ended: {doubt.message}", {"code": doubt.code})


def _of_terms(kind: ChangeKind, terms: Adjustment, verb: str, more: str = "") -> Difference:
    renamed = terms.previous_root if terms.previous_root != terms.root else None
    when = f"from {terms.effective_date}" if terms.effective_date else "at a date not yet known"
    ends = terms.status == "retired"
    what = verb.replace("deliver", "be retired") if ends else f"{verb} {_deliverable(terms)}"
    facts = [status_words(terms.status, terms.source)] * (not ends) + [f"was {renamed}"] * bool(
        renamed
    )
    facts += [f"memo {terms.memo_number}"] * bool(terms.memo_number)
    fields = {
        "previous_root": renamed,
        "effective_date": terms.effective_date,
        "terms": terms.status,
        "source": terms.source or None,
        "formula": terms.formula and str(terms.formula),
        "adjustment_id": terms.id,
        "memo_id": terms.memo_id,
        "memo_number": terms.memo_number,
    }
    aside = f" ({', '.join(facts)})" if facts else ""
    return Difference(kind, terms.root, f"{what} {when}{aside}{more}", fields)


def _deliverable(terms: Adjustment) -> str:
    """What a contract delivers, and what the adjustment does to its size and strike."""
    parts = [" + ".join(map(describe_item, terms.deliverable)) or str(terms.formula)]
    for words, figure, usual in (
        ("multiplier", terms.multiplier, 100),
        ("contracts multiplied by", terms.contract_multiplier, 1),
        ("strikes divided by", terms.strike_divisor, 1),
        ("strikes reduced by", terms.strike_reduction, 0),
    ):
        if figure != usual:
            parts.append(f"{words} {plain(figure)}")
    return ", ".join(parts)


def _substance(terms: Adjustment) -> object:
    """What must differ for terms to have changed. A memo that only repeats them is no change."""
    formula = terms.formula and (frozenset(terms.formula.legs.items()), terms.formula.cash)
    return terms.status, terms.source, terms.effective_date, _deliverable(terms), formula


def _why_retired(
    book: Archive, root: str, last: Adjustment, expiry: date | None, now: int
) -> str | None:
    """None for terms that were taken back, which may never have begun."""
    memo = f" (memo {last.memo_number})" if last.memo_number else ""
    if last.root != root:
        return f"became {last.root} on {last.effective_date}{memo}"
    if expiry and expiry < day_of(now):
        return f"its series expired on {expiry}"
    if not book.history(root, now):
        return "OCC's report no longer lists it"
    return f"ended on {last.effective_date}{memo}" if last.status == "retired" else None
