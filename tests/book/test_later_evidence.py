"""Evidence that is easy to overlook, and its look-alikes that must raise nothing."""

import pytest

from tests.book.papers import (
    AS_SPUN_OFF,
    SPIN_OFF,
    book_of,
    implied,
    index,
    memo,
    notice,
    on,
    report,
    shares,
)
from tests.builders import terms
from underlier.parser import parse_memo

ELM_SHRINKS = memo(
    81300, "2021-06-20", "Elmway Corporation - Reverse Split", "ELM", "2021-07-01",
    [shares(10, "ELM")], new="ELM1",
)  # fmt: skip
ELM_SPINS = memo(
    81300, "2021-06-20", "Elmway Corporation - Distribution", "ELM", "2021-07-01",
    [shares(100, "ELM"), shares(50, "FIR")], new="ELM1",
)  # fmt: skip


def further(day, legs, kind, dated="2021-06-01"):
    legs = {symbol: str(weight) for symbol, weight in legs.items()}
    return terms("OAK1", day, legs, memo=81200, dated=dated, kinds=["further_adjustment", kind])


@pytest.mark.parametrize(
    ("event", "later"),
    [
        (ELM_SHRINKS, further("2021-07-15", {"OAK": 2, "ELM": 0.25}, "other")),
        (ELM_SHRINKS, further("2021-07-01", {**AS_SPUN_OFF, "ASH": 1}, "spinoff")),
        (ELM_SHRINKS, further("2021-07-15", AS_SPUN_OFF, "settlement", "2021-07-15")),
        (ELM_SPINS, further("2021-07-15", AS_SPUN_OFF, "settlement", "2021-07-15")),
    ],
)
def test_terms_that_hold_a_leg_as_before_do_not_cover_its_event(event, later):
    book = book_of(SPIN_OFF, event, later)
    assert on(book, "OAK1", "2021-07-20") == (None, "leg-changed")
    assert implied(book, "OAK1", "2021-07-20") is None


@pytest.mark.parametrize(
    ("event", "legs"),
    [(ELM_SHRINKS, {"OAK": 1, "ELM": 0.025}), (ELM_SPINS, {**AS_SPUN_OFF, "FIR": 0.125})],
)
def test_terms_that_show_the_event_cover_it(event, legs):
    book = book_of(SPIN_OFF, event, further("2021-08-02", legs, "other", "2021-08-01"))
    assert on(book, "OAK1", "2021-08-03") == (legs,)


def moves_to_elm(day):
    subject = "Ashway Corporation - Name/Symbol Change"
    return [
        memo(81400, "2021-02-23", subject, "ASH", day, [shares(100, "ELM")], new="ELM"),
        index((81400, "2021-02-23", day, f"{subject} Option Symbol: ASH New Symbol: ELM")),
    ]


@pytest.mark.parametrize("paper", moves_to_elm("2021-09-01"))
def test_another_issuer_takes_a_legs_symbol(paper):
    book = book_of(SPIN_OFF, paper)
    assert on(book, "OAK1", "2021-08-31") == (AS_SPUN_OFF,)
    assert on(book, "OAK1", "2021-09-01") == (None, "leg-changed")


@pytest.mark.parametrize("paper", moves_to_elm("2021-03-02") + moves_to_elm("2021-02-25"))
def test_a_leg_may_get_its_symbol_as_the_terms_begin(paper):
    assert on(book_of(SPIN_OFF, paper), "OAK1", "2021-09-01") == (AS_SPUN_OFF,)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ({"ELM": 25}, (AS_SPUN_OFF,)),
        ({"ELM": 100}, (None, "report-differs")),
        ({"ASH": 25}, (None, "report-differs")),
    ],
)
def test_the_rows_of_an_incomplete_root_can_still_contradict(rows, expected):
    book = book_of(SPIN_OFF, report("2021-06-01", {"OAK1": rows}, lacking=["OAK1"]))
    assert on(book, "OAK1", "2021-06-02") == expected
    assert implied(book, "OAK1", "2021-06-02") is None


def rights(prose):
    items = [shares(100, "OAK"), "100 Oakway Corporation Rights (OAK RT)"]
    subject = "Oakway Corporation - Rights Distribution"
    return memo(81000, "2021-02-22", subject, "OAK", "2021-03-01", items, new="OAK1", prose=prose)


@pytest.mark.parametrize(
    "papers",
    [
        [rights("The Rights may be exercised at any time through March 19, 2021.")],
        [rights("The subscription period opens on March 1, 2021 and closes on March 19, 2021.")],
        [
            rights("The Rights will expire on April 30, 2021."),
            notice(
                81100, "2021-03-19", "Adjusted Oakway Corporation - Rights Offering Cancelled",
                "OAK1", "Oakway Corporation has cancelled its rights offering.",
            ),
        ],
    ],
)  # fmt: skip
def test_rights_end_without_the_word_expire(papers):
    book = book_of(*papers)
    assert on(book, "OAK1", "2021-03-18") == ({"OAK": 1, "OAK RT": 1},)
    assert on(book, "OAK1", "2021-03-22") == (None, "leg-expired")


def put_off(prose, day="2021-07-08"):
    subject = "Elmway Corporation - Reverse Split Postponed"
    items = [shares(10, "ELM")]
    return memo(81350, "2021-06-30", subject, "ELM", day, items, new="ELM1", prose=prose)


@pytest.mark.parametrize(
    "prose",
    [
        "The split has been postponed. ELM options will not be adjusted on July 1, 2021.",
        "The split has been postponed. It will now take effect on July 8, 2021.",
    ],
)
def test_a_postponement_may_give_the_terms_for_its_new_date(prose):
    book = book_of(ELM_SHRINKS, put_off(prose))
    assert on(book, "ELM1", "2021-07-01") == (None,)
    assert on(book, "ELM1", "2021-07-08") == ({"ELM": 0.1},)


@pytest.mark.parametrize(
    "prose",
    [
        "The split has been postponed. ELM options will not be adjusted on July 8, 2021.",
        "The split, first scheduled for July 1, 2021, has been postponed.",
        "The split did not occur on July 1, 2021, and is postponed until further notice.",
    ],
)
def test_a_postponement_that_may_only_repeat_the_old_terms_is_held(prose):
    assert parse_memo(put_off(prose)).outcome == "review"


@pytest.mark.parametrize(
    "prose",
    ["ELM options will not be adjusted.", "Elmway Corporation (ELM) has postponed its split."],
)
def test_a_call_off_may_name_its_root_only_in_prose(prose):
    off = notice(81350, "2021-06-30", "Elmway Corporation - Reverse Split Postponed", "", prose)
    assert on(book_of(ELM_SHRINKS, off), "ELM1", "2021-07-01") == (None,)
