"""A vendor's deliverables beside OCC's report and its memos, and amounts that are pending."""

import json
from itertools import permutations

import pytest

from tests.book.papers import (
    AS_SPUN_OFF,
    SPIN_OFF,
    answer,
    book_of,
    contract,
    implied,
    index,
    on,
    report,
)
from tests.builders import at
from underlier.book.decisions import Reviewer
from underlier.book.seen_list_items import SeenListItems
from underlier.model.errors import UnderlierError
from underlier.parser import parse_memo

DAY, NEXT = "2021-06-01", "2021-06-02"
OAK = {"OAK": 100, "ELM": 25}


def both(ours, theirs, multiplier=100):
    return book_of(report(DAY, {"OAK1": ours}), answer(DAY, contract("OAK1", theirs, multiplier)))


def message(book, code):
    return next(d.message for d in book.doubts("OAK1", at(NEXT)) if d.code == code)


@pytest.mark.parametrize(
    ("ours", "theirs", "multiplier", "formula"),
    [
        (OAK, OAK, 100, AS_SPUN_OFF),
        ({"OAK": 12, "USD": 8.18}, {"OAK": 12, "USD": "8.18"}, 100, {"OAK": 0.12, "cash": 0.0818}),
        ({"USD": 356}, {"USD": "356.00"}, 100, {"cash": 3.56}),
        ({"OAK": 150}, {"OAK": 150}, 150, {"OAK": 1}),
        ({"OAK": 150}, {"OAK": 150}, 100, {"OAK": 1.5}),
        ({"OAK": 100, "OAKWS": 10}, {"OAK": 100, "OAK.WS": 10}, 100, {"OAK": 1, "OAK WS": 0.1}),
        (
            {"BRKB": 5, "WCCPRA": 7},
            {"BRK.B": 5, "WCC.PRA": 7},
            100,
            {"BRK.B": 0.05, "WCC PR A": 0.07},
        ),
    ],
)
def test_terms_on_which_both_agree_are_firm(ours, theirs, multiplier, formula):
    book = both(ours, theirs, multiplier)
    assert on(book, "OAK1", DAY) == (formula,)
    assert implied(book, "OAK1", DAY) is None
    terms = book.report_only_terms("OAK1", at(NEXT))
    assert (terms.status, terms.source, terms.multiplier) == ("final", "report+alpaca", multiplier)
    assert book.symbols("OAK1") >= formula.keys() - {"cash"}


@pytest.mark.parametrize(
    "theirs",
    [{"OAK": 100, "ELM": 26}, {"OAK": 100}, OAK | {"USD": "0.01"}, {"OAK": 100, "FIR": 25}],
)
def test_where_they_differ_a_doubt_shows_both(theirs):
    book = both(OAK, theirs)
    assert on(book, "OAK1", DAY) == (None, "report-only", "vendor-differs")
    assert implied(book, "OAK1", DAY) == AS_SPUN_OFF
    assert "has 100 OAK + 25 ELM, but Alpaca has 100 OAK" in message(book, "vendor-differs")
    with pytest.raises(UnderlierError):
        Reviewer(book, "me", "why", at(NEXT)).confirm_reported()


def test_a_report_that_omits_a_component_agrees_with_nothing():
    cut = report(DAY, {"OAK1": OAK}, lacking=["OAK1"])
    assert on(book_of(cut, answer(DAY, contract("OAK1", OAK))), "OAK1", DAY)[0] is None


def test_the_vendor_alone_is_indicative_and_an_ordinary_root_is_no_root_of_ours():
    book = book_of(answer(DAY, contract("OAK1", OAK), contract("OAK", {"OAK": 100})))
    assert book.roots() == ["OAK1"]
    assert on(book, "OAK1", DAY) == (None, "vendor-only")
    assert implied(book, "OAK1", DAY) == AS_SPUN_OFF


def test_a_root_that_leaves_the_report_ends_whatever_the_vendor_said():
    book = both(OAK, OAK)
    book.file(parse_memo(report(NEXT, {"FIR1": {"FIR": 5}})))
    assert book.current_terms("OAK1", at(NEXT, 12)).firm.status == "retired"


def test_a_memo_takes_over_and_a_vendor_that_differs_takes_nothing_away():
    book = both(OAK, OAK)
    book.file(parse_memo(SPIN_OFF))
    firm = book.current_terms("OAK1", at(NEXT)).firm
    assert (firm.memo_number, firm.source, firm.doubts) == (81000, "", ())
    for theirs, multiplier in ((OAK | {"ELM": 30}, 100), (OAK, 150), (OAK | {"USD": 5}, 100)):
        for day in (DAY, None):
            book = book_of(SPIN_OFF, answer(day, contract("OAK1", theirs, multiplier)))
            assert on(book, "OAK1", NEXT) == (AS_SPUN_OFF, "vendor-differs")
    before_the_memo = answer("2021-02-01", contract("OAK1", {"OAK": 5}))
    assert on(book_of(SPIN_OFF, before_the_memo), "OAK1", NEXT) == (AS_SPUN_OFF,)


def test_a_missing_memo_takes_the_price_though_both_agree():
    book = both(OAK, OAK)
    title = "Oakway - Reverse Split Adjusted Option Symbol: OAK1 New Symbol: OAK2"
    book.file(parse_memo(index((82000, DAY, NEXT, title))))
    assert on(book, "OAK1", DAY)[0] == AS_SPUN_OFF
    assert on(book, "OAK1", NEXT)[:2] in ((None, "memo-missing"), (None, "leg-changed"))


def test_answers_count_from_their_day_in_any_order_and_as_known_then():
    papers = (
        report("2021-05-28", {"OAK1": OAK}),
        answer(DAY, contract("OAK1", OAK)),
        answer(NEXT, contract("OAK1", OAK), hour=13),
        answer(NEXT, contract("OAK1", {"OAK": 10}), hour=15),
    )
    for order in permutations(map(parse_memo, papers)):
        book = book_of(*order)
        assert on(book, "OAK1", "2021-05-31") == (None, "report-only")
        assert on(book, "OAK1", DAY) == (AS_SPUN_OFF,)
        assert on(book, "OAK1", NEXT)[0] is None
    assert on(book.known_at(at(NEXT, 10)), "OAK1", NEXT) == (AS_SPUN_OFF,)


def test_only_changes_are_stored_and_each_raises_rev():
    seen, book, revs, sizes = SeenListItems(), book_of(report(DAY, {"OAK1": OAK})), [], []
    for hour, parts in enumerate((OAK, OAK, {"OAK": 10}, OAK), 10):
        reading = parse_memo(answer(None, contract("OAK1", parts))).received(at(DAY, hour))
        seen.add(news := seen.only_new(reading.news))
        book.file(news)
        sizes.append(len(news.vendor.roots))
        revs.append(book.current_terms("OAK1", at(DAY, hour)).firm.rev)
    assert sizes == [1, 0, 1, 1]
    assert revs[0] == revs[1] < revs[2] < revs[3]
    assert on(book, "OAK1", NEXT) == (AS_SPUN_OFF,)


def changed(**fields):
    faulty = contract("OAK1", OAK)
    faulty["deliverables"][1] |= fields
    return faulty


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        ([changed(ratio="2")], "unknown field 'ratio'"),
        ([changed(type="bond")], "unknown type 'bond'"),
        ([changed(type=["equity"])], "unknown type"),
        ([changed(amount=None)], "amount is missing"),
        ([changed(amount="0")], "delivers 0 ELM"),
        ([changed(amount="1e3")], "amount is '1e3'"),
        ([changed(settlement_method="CADF")], "CADF"),
        ([changed(type="cash", symbol="EUR")], "not USD"),
        ([changed() | {"multiplier": None}], "multiplier is missing"),
        ([changed() | {"deliverables": None}], "show_deliverables"),
        ([changed(), changed(amount="26")], "different terms"),
    ],
)
def test_what_is_not_understood_is_named_and_gives_no_terms(faulty, cause):
    reading = parse_memo(answer(DAY, *faulty, contract("FIR1", {"FIR": 5})))
    assert list(reading.news.vendor.roots) == ["FIR1"]
    assert cause in reading.problems[0].message and "OAK1" in reading.problems[0].message
    alone = parse_memo(answer(DAY, *faulty))
    assert alone.outcome == "rejected" and cause in alone.problems[0].message


def test_a_saved_answer_in_its_usual_forms_and_a_cut_or_empty_one():
    text = answer(None, contract("OAK1", OAK))
    pretty = json.dumps(json.loads(text), indent=2)
    forms = (f"[{text}, {text}]", pretty.encode("utf-16"), pretty.encode("utf-8-sig"))
    assert {parse_memo(form).memo.id for form in forms} == {parse_memo(text).memo.id}
    assert "cut short" in parse_memo(text[:-30]).problems[0].message
    assert "no active contract" in parse_memo(answer(DAY)).problems[0].message
    [warning] = parse_memo(answer(DAY, contract("OAK1", OAK) | {"delta": "1"})).problems
    assert "'delta'" in warning.message


@pytest.mark.parametrize(
    ("ours", "theirs", "indicative"),
    [
        ({"USD": None}, None, None),
        ({"USD": None}, {"USD": None}, None),
        ({"OAK": 33, "USD": None}, None, {"OAK": 0.33}),
        ({"OAK": 33, "USD": None}, {"OAK": 33}, {"OAK": 0.33}),
        ({"OAK": 33}, {"OAK": 33, "USD": None}, {"OAK": 0.33}),
    ],
)
def test_a_pending_amount_is_not_zero(ours, theirs, indicative):
    book = both(ours, theirs) if theirs else book_of(report(DAY, {"OAK1": ours}))
    firm, *codes = on(book, "OAK1", DAY)
    assert (firm, sorted(codes)) == (None, ["amount-pending", "report-only"])
    assert implied(book, "OAK1", DAY) == indicative
    assert "cash is unknown" in message(book, "amount-pending")
    reviewer = Reviewer(book, "me", "why", at(NEXT))
    for decide in (reviewer.confirm_reported, lambda: reviewer.confirm("OAK1")):
        with pytest.raises(UnderlierError):
            decide()


def test_zero_that_has_settled_is_zero_and_a_pending_row_undoes_its_confirmation():
    book = book_of(report(DAY, {"OAK1": {"USD": 0}}))
    book.file(Reviewer(book, "me", "why", at(DAY, 12)).confirm_reported())
    assert on(book, "OAK1", DAY) == ({},)
    book.file(parse_memo(report(NEXT, {"OAK1": {"USD": None}})))
    assert on(book, "OAK1", NEXT) == (None, "report-differs")


def test_yesterdays_cash_does_not_stand_in_for_a_pending_amount():
    days = {DAY: {"OAK": 33, "USD": 5}, NEXT: {"OAK": 33, "USD": None}}
    book = book_of(*(report(day, {"OAK1": parts}) for day, parts in days.items()))
    assert "amount-pending" in on(book, "OAK1", NEXT)


@pytest.mark.parametrize("heading", ["", "# OAK1, from Alpaca\n\n"])
def test_a_saved_answer_may_be_in_a_markdown_fence(heading):
    saved = answer(DAY, contract("OAK1", OAK))
    fenced = f"{heading}```json\n{saved}\n```\n"
    assert parse_memo(fenced).news.vendor.roots["OAK1"].shares == OAK
    assert parse_memo(fenced[:-40]).problems[0].code == "bad-answer"
