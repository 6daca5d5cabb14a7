"""A bare option root, with no strike or expiration, in figures and in plain words."""

import re
from collections.abc import Iterator
from datetime import date
from operator import not_

from pydantic import Field

from underlier.book.archive import Archive
from underlier.book.terms import Leg, Terms
from underlier.contracts.appraisal import cautions, feed_notes
from underlier.contracts.holder.cause import cause_of
from underlier.contracts.marks import Marks, unused_note
from underlier.contracts.sentences import (
    describe_deliverable,
    multiplier_sentence,
    underlying_sentence,
    withheld_sentence,
)
from underlier.model.adjustment import Adjustment, Formula, Item, Status
from underlier.model.doubt import Doubt
from underlier.model.errors import UnderlierError
from underlier.model.record import Exact, Record
from underlier.model.source import TermsSource
from underlier.model.times import day_end
from underlier.pricing.oneshot import terms_to_price


class RootExplanation(Record):
    """What every contract of one root delivers. Its fields are those of an Explanation."""

    given: str
    root: str = Field(description="The given root's latest name")
    multiplier: Exact
    deliverable: tuple[Item, ...]
    formula: Formula
    terms: Status
    source: TermsSource = ""
    adjustment_id: str
    memo_number: int | None
    legs: dict[str, Exact]
    waiting: tuple[str, ...]
    underlying_price: Exact | None
    summary: tuple[str, ...] = ()
    notes: tuple[str, ...]
    doubts: tuple[Doubt, ...] = Field(default=(), exclude_if=not_)


def bare_root(text: str) -> str | None:
    """The root, if that is all that the text is."""
    root = text.strip().upper()
    return root if re.fullmatch(r"[0-9]?[A-Z]{1,6}(?:[0-9][0-9A-Z]?)?", root) else None


def explain_root(
    book: Archive,
    given: str,
    marks: Marks,
    *,
    today: date,
    as_of: date | None = None,
    delivers: Adjustment | None = None,
) -> RootExplanation:
    """Explain a root on its terms of `as_of` or today, or on those that the user `delivers`."""
    if delivers and delivers.formula:
        legs = tuple(Leg(symbol, weight, 0) for symbol, weight in delivers.formula.legs.items())
        priced = Terms(given, delivers.id, None, delivers.status, 0, legs, delivers.formula.cash)
    else:
        priced = _terms_of(book, given, today, as_of)
    terms = delivers or book.adjustments[priced.adjustment_id]
    assert terms.formula is not None
    price = marks.price(priced)
    explanation = RootExplanation(
        given=given,
        root=terms.root,
        multiplier=terms.multiplier,
        deliverable=terms.deliverable,
        formula=terms.formula,
        terms=terms.status,
        source=terms.source,
        adjustment_id=terms.id,
        memo_number=terms.memo_number,
        legs=price.legs,
        waiting=price.waiting,
        underlying_price=price.price,
        notes=(
            *unused_note(marks.unused()),
            *_notes(terms, priced, as_of or today),
            *feed_notes(price),
        ),
        doubts=price.doubts,
    )
    summary = _sentences(explanation, priced.withheld, cause_of(book, terms))
    return explanation.model_copy(update={"summary": tuple(summary)})


def _terms_of(book: Archive, root: str, today: date, as_of: date | None) -> Terms:
    """The terms of the root under its latest name. One that has none yet gets its coming ones."""
    day, now, names = as_of or today, day_end(as_of or today), [root]
    while (
        (later := book.in_force(root, now))
        and later.root not in names
        and not book.report_only_terms(root, now)
    ):
        names.append(root := later.root)
    firm, anticipated, _ = book.current_terms(root, now, standard=True)
    terms = terms_to_price(book, root, day if firm or anticipated else as_of)
    if terms.status == "retired":
        raise UnderlierError(f"{root} is retired: no contract of it is left on {day}")
    if terms.conflict:
        raise UnderlierError(f"memos disagree on the terms of {root}, and none is the later")
    return terms


def _notes(terms: Adjustment, priced: Terms, day: date) -> Iterator[str]:
    if terms.status == "anticipated" and not terms.source:
        yield "These terms are only anticipated, and may change or never apply."
    elif (terms.effective_date or day) > day:
        yield f"These terms start on {terms.effective_date}. They are not in force."
    if priced.held:
        yield "A memo that is held for review names the root, so these terms may be outdated."
    yield from cautions(terms)


def _sentences(facts: RootExplanation, withheld: bool, cause: str) -> Iterator[str]:
    if withheld:
        yield withheld_sentence(facts)
    if facts.root != facts.given:
        yield f"The {facts.given} contracts of that time became {facts.root}."
    yield f"One {facts.root} contract delivers {describe_deliverable(facts)}."
    yield multiplier_sentence(facts, None)
    if not withheld:
        yield underlying_sentence(facts)
    if cause:
        yield cause
