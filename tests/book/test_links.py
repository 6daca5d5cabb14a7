"""A later memo voids what it replaces, and nothing else."""

import pytest

from tests.book.papers import AS_SPUN_OFF, SPIN_OFF, book_of, memo, notice, on, shares
from tests.builders import at, held, terms
from underlier.book.decisions import Reviewer
from underlier.parser import parse_memo

FURTHER = "Adjusted Oakway Corporation - Further Adjustment"
AS_SPLIT = {"OAK": 1, "ELM": 1}


def further(number, dated, day, legs=AS_SPLIT, kind="split", root="OAK1", **fields):
    kinds = ["further_adjustment", kind]
    legs = {symbol: str(weight) for symbol, weight in legs.items()}
    return terms(root, day, legs, memo=number, dated=dated, kinds=kinds, **fields)


def ignored(text):
    reading = parse_memo(text)
    assert reading.outcome == "ignored", reading.problems
    return reading


FIRST = further(81200, "2021-06-01", "2021-06-15")


@pytest.mark.parametrize(
    ("dated", "day", "legs"),
    [
        ("2021-06-10", "2021-06-29", AS_SPLIT),
        ("2021-06-05", "2021-06-08", AS_SPLIT),
        ("2021-06-17", "2021-06-29", AS_SPLIT),
        ("2021-06-10", "2021-06-29", {"OAK": 1, "ELM": 0.75}),
        ("2021-06-05", "2021-06-08", {"OAK": 1, "ELM": 0.75}),
    ],
)
def test_an_update_under_a_new_number_moves_a_further_adjustment(dated, day, legs):
    book = book_of(SPIN_OFF, FIRST, further(81250, dated, day, legs, revised=True))
    assert on(book, "OAK1", "2021-06-15") == (AS_SPUN_OFF if day > "2021-06-15" else legs,)
    assert on(book, "OAK1", "2021-06-29") == (legs,)


def test_an_update_may_move_the_date_back_again():
    later = further(81250, "2021-06-05", "2021-06-29", {"OAK": 1, "ELM": 1}, revised=True)
    back = further(81260, "2021-06-08", "2021-06-15", revised=True)
    assert book_of(SPIN_OFF, FIRST, later, back).in_force("OAK1", at("2021-07-01")) == back


@pytest.mark.parametrize(
    ("first", "second"), [("OAK1", "OAK2"), ("OAK2", "OAK1"), ("OAK2", "OAK3")]
)
def test_an_update_may_change_the_new_root_and_the_date(first, second):
    old = further(81200, "2021-06-01", "2021-06-15", root=first, previous_root="OAK1")
    new = further(
        81250, "2021-06-10", "2021-06-29", root=second, previous_root="OAK1", revised=True
    )
    book = book_of(SPIN_OFF, old, new)
    assert on(book, "OAK1", "2021-06-20") == (AS_SPUN_OFF,)
    assert on(book, second, "2021-06-29") == (AS_SPLIT,)
    assert on(book, first, "2021-06-29") == (None,)


def test_an_update_leaves_another_pending_event_alone():
    paid = {"OAK": 1, "ELM": 1, "ASH": 1}
    spin = further(81210, "2021-06-02", "2021-07-01", paid, "spinoff")
    moved = further(81250, "2021-06-10", "2021-07-08", paid, "spinoff", revised=True)
    for facts in ([spin, moved], [moved]):
        assert on(book_of(SPIN_OFF, FIRST, *facts), "OAK1", "2021-07-01") == (AS_SPLIT,)


def test_an_update_may_make_a_firm_date_uncertain():
    anticipated = further(81250, "2021-06-10", None, revised=True, status="anticipated")
    assert on(book_of(SPIN_OFF, FIRST, anticipated), "OAK1", "2021-06-15") == (AS_SPUN_OFF,)


@pytest.mark.parametrize(
    ("subject", "prose"),
    [
        ("Distribution Postponed", "OAK options will not be adjusted on March 1, 2021."),
        ("Distribution Cancelled", "OAK options will not be adjusted."),
        ("Cancellation of Distribution", "OAK options will not be adjusted."),
        ("Distribution", "The distribution has been postponed. OAK options will not be adjusted."),
        ("No Adjustment", "Oakway Corporation (OAK) has withdrawn its proposed spin-off."),
        ("No Adjustment", "The spin-off is on hold, and OAK options will not be adjusted."),
        ("Distribution", "The ex-date has been changed from March 1, 2021 to April 5, 2021."),
        ("Distribution", "OCC Information Memo #81000 is rescinded."),
        ("Distribution", "The distribution will not take place on March 1, 2021."),
    ],
)
@pytest.mark.parametrize("dated", ["2021-02-26", "2021-03-01"])
def test_a_call_off_voids_the_new_root(subject, prose, dated):
    off = ignored(notice(81010, dated, f"Oakway Corporation - {subject}", "OAK", prose))
    flex = terms("2OAK1", "2021-03-01", {"OAK": "1"}, "1", memo=81000, dated="2021-02-22",
                 previous_root="2OAK", kinds=["spinoff"])  # fmt: skip
    book = book_of(SPIN_OFF, flex, off)
    assert on(book, "OAK1", "2021-03-02") == on(book, "2OAK1", "2021-03-02") == (None,)


@pytest.mark.parametrize(
    ("subject", "prose"),
    [
        ("Tender Offer", "The tender offer has been terminated."),
        ("No Adjustment", "The dividend is ordinary, and OAK options will not be adjusted."),
        ("Reverse Split Postponed", "The reverse split has been postponed."),
        ("Trading Halt", "If the distribution is postponed, OCC will say so."),
    ],
)
def test_other_news_calls_nothing_off(subject, prose):
    other = ignored(notice(81010, "2021-02-26", f"Oakway Corporation - {subject}", "OAK", prose))
    assert on(book_of(SPIN_OFF, other), "OAK1", "2021-03-02") == (AS_SPUN_OFF,)


def test_calling_off_a_further_adjustment_keeps_the_terms_that_it_recalls():
    prose = (
        "Oakway Corporation options were adjusted on March 1, 2021 (See OCC Information Memo "
        "#81000). The split has been postponed until June 29, 2021 (See OCC Information "
        "Memo #81200)."
    )
    off = ignored(notice(81250, "2021-06-10", f"{FURTHER} Postponed", "OAK1", prose))
    book = book_of(SPIN_OFF, FIRST, off)
    assert on(book, "OAK1", "2021-06-15") == (AS_SPUN_OFF,)
    assert on(book, "OAK1", "2021-06-29") == (None, "memo-missing")
    book.add(further(81300, "2021-06-25", "2021-06-29"))
    assert on(book, "OAK1", "2021-06-29") == (AS_SPLIT,)


def test_a_memo_after_the_call_off_stands_and_a_person_can_withdraw_the_call_off():
    prose = "OAK options will not be adjusted on March 1, 2021."
    off = parse_memo(notice(81010, "2021-02-26", "Oakway - Distribution Postponed", "OAK", prose))
    again = memo(81050, "2021-03-20", "Oakway Corporation - Distribution", "OAK", "2021-04-01",
                 [shares(100, "OAK"), shares(25, "ELM")], new="OAK1")  # fmt: skip
    book = book_of(SPIN_OFF, off, again)
    assert [on(book, "OAK1", day)[0] for day in ("2021-03-02", "2021-04-01")] == [None, AS_SPUN_OFF]
    book = book_of(SPIN_OFF, off)
    book.add(Reviewer(book, "ops", "it went ahead", at("2021-03-02")).withdraw("81010"))
    assert on(book, "OAK1", "2021-03-02") == (AS_SPUN_OFF,)


@pytest.mark.parametrize(("dated", "flags"), [("2021-02-26", True), ("2021-02-01", False)])
def test_a_held_memo_on_the_old_root_flags_the_pending_one(dated, flags):
    hold = held("held-1", "OAK")
    hold = hold.model_copy(
        update={"memo": hold.memo.model_validate(dict(hold.memo) | {"date": dated})}
    )
    assert bool(book_of(SPIN_OFF, hold).current_terms("OAK1", at("2021-03-02")).firm.held) == flags
