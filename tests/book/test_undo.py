"""Any decision can be undone or corrected, by a further one."""

import random
from decimal import Decimal

import pytest

from tests.book.papers import AS_SPUN_OFF, SPIN_OFF, book_of, implied, notice, on, report
from tests.builders import at, terms
from underlier.book.archive import Archive
from underlier.book.decisions import Reviewer
from underlier.book.review.effects import RootState, effects
from underlier.book.review.log import decision_log
from underlier.model.errors import UnderlierError

DAY = "2021-07-01"
HELD = SPIN_OFF.replace("#81000", "#81001").replace("2) 25 ", "2) some ")
REPORT = report(DAY, {"FIR1": {"FIR": 6}, "ASH1": {"ASH": 8}})
CALLED_OFF = notice(
    81002, "2021-02-25", "Oakway Corporation - Distribution Cancelled", "OAK",
    "The distribution has been cancelled. There will be no contract adjustment.",
)  # fmt: skip


def entered(elm, **more):
    items = [("OAK", 100), ("ELM", elm)]
    fields = {"root": "OAK1", "previous_root": "OAK", "product": "option", "status": "final"}
    deliverable = [{"type": "security", "symbol": s, "quantity": count} for s, count in items]
    return [fields | {"effective_date": "2021-03-01", "deliverable": deliverable} | more]


def reviewer(book):
    return Reviewer(book, "ops", "checked", at(DAY, 11) + len(book.decisions))


def decide(book, action, *arguments):
    """Make and file a decision, which must raise the `rev` of each root that it changes."""
    before = {root: book.current_terms(root, at(DAY, 12)).firm for root in book.roots()}
    decision = getattr(reviewer(book), action)(*arguments)
    touched = book.add(decision)
    for root, was in before.items():
        now = book.current_terms(root, at(DAY, 12)).firm
        assert now == was or (root in touched and (was is None or now.rev > was.rev))
    return decision.id


def state(book):
    roots = {root: (on(book, root, DAY), implied(book, root, DAY)) for root in book.roots()}
    return roots, [reading.memo.id for reading in book.held()]


@pytest.mark.parametrize(
    ("papers", "decision"),
    [
        ([SPIN_OFF, HELD], ("accept", "81001", entered(50))),
        ([SPIN_OFF, HELD], ("dismiss", "81001")),
        ([SPIN_OFF], ("withdraw", "oak1")),
        ([SPIN_OFF], ("correct", "OAK1", entered(30))),
        ([SPIN_OFF, CALLED_OFF], ("withdraw", "81002")),
        ([SPIN_OFF, report(DAY, {"OAK1": {"OAK": 100, "ELM": 100}})], ("dismiss", "OAK1")),
        ([SPIN_OFF, report(DAY, {"OAK1": {"OAK": 100, "ELM": 100}})], ("confirm", "OAK1")),
        ([REPORT], ("confirm_reported",)),
    ],
)
def test_an_undone_decision_leaves_the_book_as_it_was_and_can_be_made_again(papers, decision):
    book = book_of(*papers)
    before = state(book)
    for _ in range(2):
        made = decide(book, *decision)
        assert state(book) != before
        decide(book, "undo", made[:8])
        assert state(book) == before
    assert [entry.undone for entry in decision_log(book)] == [True, False] * 2
    facts = book.facts()
    for seed in range(5):
        random.Random(seed).shuffle(facts)
        shuffled = Archive(facts * 2)
        for root in book.roots():
            assert shuffled.current_terms(root, at(DAY, 12)) == book.current_terms(
                root, at(DAY, 12)
            )


def test_corrections_are_undone_last_first_and_only_once():
    book = book_of(SPIN_OFF)
    first, second = (decide(book, "correct", "OAK1", entered(elm)) for elm in (30, 40))
    with pytest.raises(UnderlierError, match=f"{second[:8]} has since changed OAK1"):
        reviewer(book).undo(first)
    undoing = decide(book, "undo", second)
    assert on(book, "OAK1", DAY) == ({"OAK": 1, "ELM": 0.3},)
    decide(book, "undo", first)
    assert on(book, "OAK1", DAY) == (AS_SPUN_OFF,)
    for name, why in ((first, "already"), (undoing, "itself an undoing"), ("zzzz", "no decision")):
        with pytest.raises(UnderlierError, match=why):
            reviewer(book).undo(name)


def test_a_correction_keeps_the_fields_that_it_leaves_out():
    given = [{"deliverable": entered(30)[0]["deliverable"]}]
    [terms] = reviewer(book_of(SPIN_OFF)).correct("OAK1", given).adjustments
    assert (terms.previous_root, str(terms.effective_date)) == ("OAK", "2021-03-01")
    assert str(terms.formula) == "OAK + 0.3 (ELM)"


def test_terms_that_come_back_do_not_win_a_conflict():
    rivals = [terms("OAK1", "2021-03-01", {"OAK": weight}) for weight in ("2", "3")]
    book = book_of(*rivals)
    assert book.in_conflict("OAK1") == {rival.id for rival in rivals}
    made = decide(book, "withdraw", rivals[0].id)
    assert not book.in_conflict("OAK1")
    decide(book, "undo", made)
    assert len(book.in_conflict("OAK1")) == 2


def test_a_withdrawn_confirmation_is_report_only_again_and_never_confirmed_in_bulk():
    book = book_of(REPORT)
    decide(book, "confirm_reported")
    decide(book, "withdraw", "FIR1")
    assert (on(book, "FIR1", DAY), implied(book, "FIR1", DAY)) == (
        (None, "report-only"),
        {"FIR": 0.06},
    )
    assert [entry.roots for entry in decision_log(book)] == [["ASH1", "FIR1"], ["FIR1"]]
    with pytest.raises(UnderlierError, match="FIR1: a person has withdrawn these terms"):
        reviewer(book).confirm_reported()
    decide(book, "confirm", "FIR1")
    assert on(book, "FIR1", DAY) == ({"FIR": 0.06},)


def test_a_root_and_date_may_be_given_only_once():
    with pytest.raises(UnderlierError, match="OAK1 is given twice for 2021-03-01"):
        reviewer(book_of(HELD)).accept("81001", entered(25) + entered(30))


def test_a_preview_has_each_roots_terms_and_price_before_and_after():
    def price_of(terms):
        return sum(leg.weight * Decimal(10) for leg in terms.legs)

    book = book_of(SPIN_OFF, HELD)
    before = state(book)
    assert effects(book, reviewer(book).accept("81001", entered(50)), price_of) == [
        (
            "OAK1",
            RootState("OAK + 0.25 (ELM)", "12.5", remarks=("named by a held memo",)),
            RootState("OAK + 0.5 (ELM)", "15"),
        )
    ]
    assert state(book) == before
