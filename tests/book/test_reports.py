"""OCC's daily report: as evidence against the memos, and as a book by itself."""

import pickle
from datetime import date, timedelta
from decimal import Decimal

import pytest

from tests.book.papers import AS_SPUN_OFF, SPIN_OFF, book_of, implied, index, on, report
from tests.builders import at, terms
from underlier.book.book import TermsBook
from underlier.book.decisions import Reviewer
from underlier.book.seen_list_items import SeenListItems
from underlier.model.errors import UnderlierError
from underlier.parser import parse_memo
from underlier.pricing.oneshot import price_once

OAK1 = {"OAK1": {"OAK": 100, "ELM": 25}}
FIR1 = {"FIR1": {"FIR": 6, "USD": 0.19}}
DAY = "2021-07-01"


def reviewer(book):
    return Reviewer(book, "ops", "checked with the broker", at(DAY, 22))


@pytest.mark.parametrize(
    ("paper", "expected"),
    [
        (report(DAY, OAK1), (AS_SPUN_OFF,)),
        (report(DAY, {"OAK1": {"OAK": 100, "ELM": 100}}), (None, "report-differs")),
        (report(DAY, {"OAK1": {"OAK": 100, "ASH": 25}}), (None, "report-differs")),
        (report(DAY, {"OAK1": {**OAK1["OAK1"], "USD": 5}}), (AS_SPUN_OFF, "report-differs")),
        (report(DAY, FIR1), (AS_SPUN_OFF, "not-listed")),
        (report(DAY, FIR1, total=False), (AS_SPUN_OFF,)),
        (report(DAY, FIR1).replace("TOTAL 2", "TOTAL 4"), (AS_SPUN_OFF,)),
        (report(DAY, OAK1, total=False)[:-30], (AS_SPUN_OFF,)),
        (report(DAY, {"OAK1": {"OAK": 100}}, lacking=["OAK1"]), (AS_SPUN_OFF,)),
        (report("2021-03-01", FIR1), (AS_SPUN_OFF,)),
        (report("2021-03-01", {"OAK1": {"OAK": 10}}), (AS_SPUN_OFF,)),
        (report("2021-07-02", FIR1), (AS_SPUN_OFF,)),
    ],
)
def test_the_report_against_a_memo(paper, expected):
    assert on(book_of(SPIN_OFF, paper), "OAK1", DAY) == expected


@pytest.mark.parametrize("spelling", ["WCCPRA", "WCCPA", "WCCA", "WCC PR A"])
def test_suffixes_and_fractions_are_no_difference(spelling):
    legs = {"WCC": "0.2397", "WCC PR A": "0.6356"}
    from_memo = terms("WCC1", "2021-06-22", legs, "72.82", status="provisional")
    listed = report(DAY, {"WCC1": {"WCC": 23, spelling: 63, "USD": 7282}})
    assert on(book_of(from_memo, listed), "WCC1", DAY)[1:] == ()


def test_a_report_that_differs_implies_its_terms_and_can_be_confirmed():
    book = book_of(SPIN_OFF, report(DAY, {"OAK1": {"OAK": 100, "ELM": 100}}))
    assert implied(book, "OAK1", DAY) == {"OAK": 1, "ELM": 1}
    book.add(reviewer(book).confirm("OAK1"))
    assert on(book, "OAK1", DAY) == ({"OAK": 1, "ELM": 1},)


def test_the_report_alone_prices_a_root(shared):
    for name in ("sample", "layout", "incomplete"):
        reading = parse_memo((shared / "occ" / f"special-settlements-{name}.txt").read_bytes())
        price = price_once(book_of(reading), "ACET1", {"ACET": "8"})
        assert (price.price, price.terms) == (Decimal("0.4819"), "anticipated")
        assert [doubt.code for doubt in price.doubts] == ["report-only"]
    assert "XYZ1" in reading.problems[0].message
    assert price_once(book_of(reading), "XYZ1", {"XYZ": "8"}).price is None


def test_a_memo_takes_over_even_from_confirmed_terms():
    book = book_of(report(DAY, OAK1 | FIR1))
    assert (on(book, "OAK1", DAY), implied(book, "OAK1", DAY)) == (
        (None, "report-only"),
        AS_SPUN_OFF,
    )
    book.add(reviewer(book).confirm_reported())
    assert on(book, "FIR1", DAY) == ({"FIR": 0.06, "cash": 0.0019},)
    book.add(parse_memo(SPIN_OFF))
    current = book.current_terms("OAK1", at(DAY, 23), ending=True)
    assert (current.firm.memo_number, current.anticipated.status) == (81000, "retired")


def test_an_odd_split_has_no_price_until_its_multiplier_is_given():
    book = book_of(report(DAY, {"OAK1": {"OAK": 150}, "ELM1": {"ELM": 200}, "FIR": {"FIR": 100}}))
    assert [implied(book, root, DAY) for root in ("OAK1", "ELM1", "FIR")] == [
        None,
        {"ELM": 2},
        None,
    ]
    assert [terms.root for terms in reviewer(book).confirm_reported().adjustments] == ["ELM1"]
    with pytest.raises(UnderlierError, match="multiplier"):
        reviewer(book).confirm("OAK1")
    book.add(reviewer(book).confirm("OAK1", multiplier=Decimal(150)))
    assert on(book, "OAK1", DAY) == ({"OAK": 1},)


@pytest.mark.parametrize(
    "ending",
    [
        report("2021-07-06", OAK1),
        terms("YEW1", "2021-07-06", {"YEW": "0.06"}, previous_root="FIR1"),
    ],
)
def test_a_reported_root_ends_with_its_row_or_by_a_memo(ending):
    book = book_of(report(DAY, FIR1), ending)
    firm, anticipated, _ = book.current_terms("FIR1", at("2021-07-06"), ending=True)
    assert (firm.status, anticipated.status) == ("retired", "retired")


def test_news_since_the_last_report_counts_against_it():
    split = 81200, "2021-06-20", DAY, "Firway - Reverse Split Option Symbol: FIR New Symbol: FIR2"
    book = book_of(report(DAY, FIR1), index(split))
    assert implied(book, "FIR1", DAY) is None
    book.add(parse_memo(report("2021-07-02", {"FIR1": {"FIR": 3}})))
    assert implied(book, "FIR1", "2021-07-02") == {"FIR": 0.03}


def test_a_year_of_the_same_report_adds_only_its_dates():
    roots = {f"{a}{b}1": {f"{a}{b}": 10, "USD": 1} for a in "ABCDE" for b in "ABCDEFGHIJ"}
    first = parse_memo(report("2021-01-01", roots)).news
    seen, book = SeenListItems(), TermsBook([first])
    seen.add(first)
    before, current = len(pickle.dumps(book)), book.current_terms("AA1", at("2022-01-01"))
    for days in range(1, 251):
        day = date(2021, 1, 1) + timedelta(days)
        whole = first.report.model_copy(update={"id": f"{days:020}", "day": day})
        news = seen.only_new(first.model_copy(update={"report": whole}))
        assert len(news.encode()) < 250
        seen.add(news)
        book.add(news)
    assert len(pickle.dumps(book)) - before < 250 * 64
    assert book.current_terms("AA1", at("2022-01-01")).firm._replace(
        rev=0
    ) == current.firm._replace(rev=0)


@pytest.mark.parametrize(
    ("paper", "code"),
    [
        (report(DAY, {}), "bad-report"),
        (report(DAY, OAK1) + "\n" + report("2021-07-02", OAK1), "bad-report"),
        ("number,post date,ex/eff date, title\n1,soon,,A subject", "bad-index"),
        ("number,post date,ex/eff date, title\n1,25/06/2021,,A subject", "bad-index"),
        ("<rss><channel><item></channel>", "bad-feed"),
    ],
)
def test_a_list_that_cannot_be_used_says_why(paper, code):
    reading = parse_memo(paper)
    assert (reading.outcome, reading.problems[0].code) == ("rejected", code)
