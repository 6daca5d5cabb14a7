from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.builders import at, held, terms
from underlier.book.archive import Archive
from underlier.book.book import TermsBook
from underlier.book.decisions import Reviewer
from underlier.model.decision import Decision
from underlier.model.errors import UnderlierError
from underlier.model.times import NEVER

FROM_OLD = {"previous_root": "OLD"}
ANTICIPATED = terms(
    "NEW1", None, {"NEW": "0.5"}, memo=10, dated="2020-01-06", status="anticipated", **FROM_OLD
)
FINAL = terms("NEW1", "2020-02-03", {"NEW": "0.505"}, memo=20, dated="2020-01-31", **FROM_OLD)
REVISED = terms(
    "NEW1", "2020-02-03", {"NEW": "0.515"}, memo=20, dated="2020-01-31", revised=True, **FROM_OLD
)
SETTLED = terms("NEW1", "2020-02-10", {"NEW": "0.51"}, "0.2", memo=None, kinds=["settlement"])
FURTHER = terms("NEW1", "2020-06-01", {"NEW": "0.51", "SPIN": "0.1"}, "0.2", memo=40)
RENAMED = terms("END1", "2021-01-04", {"END": "0.51"}, memo=50, previous_root="NEW1")
CHAIN = [ANTICIPATED, FINAL, REVISED, SETTLED, FURTHER, RENAMED, held("held-1", "NEW1")]
DAYS = ["2020-01-07", "2020-02-03", "2020-02-10", "2020-06-01", "2021-01-04"]


def firm(book, root, day, hours=12):
    return book.current_terms(root, at(day, hours)).firm


def weights(in_force):
    return {leg.symbol: str(leg.weight) for leg in in_force.legs}


def withdrawal(*adjustments):
    ids = [a.id for a in adjustments]
    return Decision(action="withdraw", memo_id="m", who="ops", why="wrong", ts=1, withdrawn=ids)


def test_a_chain_gives_the_terms_of_each_day():
    book = TermsBook(CHAIN)
    in_force = [firm(book, "NEW1", day) for day in DAYS]
    assert in_force[0] is None
    assert [t.adjustment_id for t in in_force[1:]] == [
        REVISED.id,
        SETTLED.id,
        FURTHER.id,
        RENAMED.id,
    ]
    assert in_force[-1].status == "retired"
    assert firm(book, "OLD", "2020-02-03") is None


@given(st.permutations([*CHAIN, withdrawal(FURTHER)]), st.lists(st.sampled_from(CHAIN)), st.data())
def test_the_book_is_the_same_for_any_order_and_repetition(facts, repeats, data):
    shuffled = Archive(data.draw(st.permutations(facts + repeats)))
    ordered = Archive([*CHAIN, withdrawal(FURTHER)])
    for root in ("NEW1", "END1", "OLD"):
        for day in DAYS:
            assert shuffled.current_terms(root, at(day)) == ordered.current_terms(root, at(day))
            assert shuffled.history(root, at(day)) == ordered.history(root, at(day))


@given(st.permutations([*CHAIN, withdrawal(FURTHER), withdrawal(RENAMED)]))
def test_every_change_is_reported_and_raises_rev(facts):
    book, now = TermsBook(), at("2022-01-03")
    for fact in facts:
        before = {root: book.current_terms(root, now).firm for root in ("NEW1", "END1")}
        touched = book.add(fact)
        for root, old in before.items():
            new = book.current_terms(root, now).firm
            assert new == old or root in touched
            assert old is None or new == old or new.rev > old.rev


def test_terms_start_at_midnight_in_new_york():
    book, midnight = TermsBook([FINAL]), 1580706000000
    assert book.current_terms("NEW1", midnight - 1) == (None, None, midnight)
    assert book.current_terms("NEW1", midnight).firm.adjustment_id == FINAL.id


def test_an_event_discards_earlier_quotes_and_a_settlement_does_not():
    book = TermsBook(CHAIN)
    assert firm(book, "NEW1", "2020-02-10").legs[0].quotes_from == at("2020-02-03")
    assert {leg.quotes_from for leg in firm(book, "NEW1", "2020-06-01").legs} == {at("2020-06-01")}


def test_anticipated_terms_stay_apart_until_a_later_memo():
    book = TermsBook([ANTICIPATED])
    current = book.current_terms("NEW1", at("2030-01-01"))
    assert (current.firm, current.anticipated.status) == (None, "anticipated")
    book.add(FINAL)
    assert book.current_terms("NEW1", at("2030-01-01")).anticipated.status == "retired"


def test_a_firm_memo_under_another_root_ends_the_anticipation():
    book = TermsBook([ANTICIPATED, FINAL.changed(root="NEW2")])
    assert book.current_terms("NEW1", at("2020-03-02")).anticipated.status == "retired"


def test_an_anticipated_split_does_not_use_the_unsplit_quote():
    anticipated = ANTICIPATED.changed(kinds=["reverse_split"], previous_root="NEW")
    assert (
        TermsBook([anticipated])
        .current_terms("NEW1", at("2020-01-07"))
        .anticipated.legs[0]
        .quotes_from
        == NEVER
    )


@pytest.mark.parametrize("number", [20, 21, None])
def test_a_later_memo_can_put_the_date_off(number):
    later = FINAL.changed(effective_date="2020-02-18", memo_date="2020-02-01", memo_number=number)
    book = TermsBook([FINAL, later])
    assert firm(book, "NEW1", "2020-02-04").status == "retired"
    assert firm(book, "NEW1", "2020-02-18").adjustment_id == later.id


def test_a_reused_root_keeps_both_lives():
    again = terms("NEW1", "2024-03-01", {"NEW": "0.1"}, memo=90, **FROM_OLD)
    book = TermsBook([*CHAIN, again])
    assert firm(book, "NEW1", "2020-02-04").adjustment_id == REVISED.id
    assert firm(book, "NEW1", "2023-01-03").status == "retired"
    assert weights(firm(book, "NEW1", "2024-03-01")) == {"NEW": "0.1"}


def test_a_root_lives_on_when_others_move_into_it_on_the_day_it_is_renamed():
    moved_out = terms("NEW2", "2020-06-01", {"NEW": "0.05"}, memo=41, previous_root="NEW1")
    moved_in = terms("NEW1", "2020-06-01", {"NEW": "0.1"}, memo=40, previous_root="NEW")
    assert (
        firm(TermsBook([FINAL, moved_out, moved_in]), "NEW1", "2020-06-01").adjustment_id
        == moved_in.id
    )


def test_the_printed_formula_outranks_a_later_recital():
    recital = terms("NEW1", "2020-02-03", {"NEW": "0.5051"}, dated="2020-02-10", recited=True)
    assert firm(TermsBook([recital, FINAL]), "NEW1", "2020-02-04").adjustment_id == FINAL.id


def test_two_memos_that_disagree_with_neither_the_later_are_a_conflict():
    rival = terms("NEW1", "2020-02-03", {"NEW": "0.6"}, memo=20, dated="2020-01-31", **FROM_OLD)
    book = TermsBook([FINAL, rival, FINAL.changed(company="A copy in other words")])
    assert rival.id in firm(book, "NEW1", "2020-02-04").conflict
    book.add(withdrawal(rival))
    assert firm(book, "NEW1", "2020-02-04").conflict == ()


@pytest.mark.parametrize(
    ("root", "product"), [("CP", "option"), ("1CP", "option"), ("CP1D", "future")]
)
def test_an_ordinary_contract_has_no_stream(root, product):
    split = terms(root, "2021-05-14", {"CP": "1"}, product=product)
    assert firm(TermsBook([split]), root, "2021-05-14") is None


def test_a_stream_ends_when_the_contract_is_ordinary_again():
    book = TermsBook(
        [terms("V", "2017-04-12", {"V": "1"}, "9.92"), terms("V", "2017-04-13", {"V": "1"})]
    )
    assert firm(book, "V", "2017-04-12").cash == Decimal("9.92")
    assert firm(book, "V", "2017-04-13").status == "retired"


def test_the_book_answers_for_what_was_known():
    book = Archive(CHAIN)
    assert book.known_at(at("2020-01-30")).in_force("NEW1", at("2020-02-04")) is None
    assert book.known_at(at("2020-02-09")).in_force("NEW1", at("2020-07-01")) == REVISED


def test_a_contract_is_followed_through_its_names():
    steps = Archive(CHAIN).lineage("OLD", at("2020-01-02"), at("2022-01-03"))
    assert list(steps) == [REVISED, SETTLED, FURTHER, RENAMED]


class TestDecisions:
    NOW = at("2020-03-02")
    CORRECTED = {  # noqa: RUF012
        "root": "NEW1",
        "product": "option",
        "status": "final",
        "effective_date": "2020-02-20",
        "deliverable": [{"type": "security", "symbol": "NEW", "quantity": "25"}],
    }

    def reviewer(self, *facts):
        return Reviewer(Archive(facts), "ops", "checked against the memo", self.NOW)

    def after(self, reviewer, decision):
        reviewer.book.add(Decision.decode(decision.encode()))
        return reviewer.book.current_terms("NEW1", self.NOW)

    def test_accepting_puts_terms_in_force_and_clears_the_hold(self):
        reviewer = self.reviewer(FINAL, held("held-1", "NEW1", number=77))
        assert reviewer.book.current_terms("NEW1", self.NOW).firm.held == ("held-1",)
        in_force = self.after(reviewer, reviewer.accept("#77", [self.CORRECTED])).firm
        assert (weights(in_force), in_force.held, reviewer.book.held()) == ({"NEW": "0.25"}, (), [])

    def test_a_formula_must_agree_with_the_deliverable(self):
        slip = self.CORRECTED | {"formula": {"legs": {"NEW": "2.5"}, "source": "printed"}}
        with pytest.raises(UnderlierError, match=r"deliverable gives 0\.25 \(NEW\)"):
            self.reviewer(held("held-1", "NEW1")).accept("held", [slip])

    def test_a_misspelled_field_is_refused_not_passed_over(self):
        with pytest.raises(UnderlierError, match="multiplyer"):
            self.reviewer(held("held-1")).accept("held", [self.CORRECTED | {"multiplyer": "150"}])

    def test_dismissing_leaves_the_terms(self):
        reviewer = self.reviewer(FINAL, held("held-1", "NEW1"))
        in_force = self.after(reviewer, reviewer.dismiss("held-1")).firm
        assert (in_force.adjustment_id, in_force.held) == (FINAL.id, ())

    def test_withdrawing_the_only_terms_ends_the_stream(self):
        reviewer = self.reviewer(FINAL)
        assert self.after(reviewer, reviewer.withdraw("NEW1")).firm.status == "retired"

    def test_confirming_moves_terms_to_the_firm_stream(self):
        reviewer = self.reviewer(ANTICIPATED)
        current = self.after(reviewer, reviewer.confirm("NEW1", date(2020, 2, 3)))
        assert (current.firm.status, current.firm.since) == ("final", at("2020-02-03"))
        assert current.anticipated.status == "retired"

    def test_a_later_memo_outranks_a_confirmation(self):
        reviewer = self.reviewer(ANTICIPATED)
        reviewer.book.add(reviewer.confirm("10", date(2020, 2, 3)))
        reviewer.book.add(FINAL)
        assert reviewer.book.in_force("NEW1", self.NOW) == FINAL
