"""The doubt `unread-sentence` and how it ends; and a held memo that takes a leg's symbol."""

from datetime import date

import pytest

from underlier.book.archive import Archive
from underlier.book.decisions import Reviewer
from underlier.model.news import Listing, News, Report
from underlier.model.times import day_start
from underlier.parser import parse_memo
from underlier.replay.reparse import ReparseComparison, rev_marker
from underlier.samples import memo_paths

WYNDHAM, ILG = (path.read_text() for path in memo_paths()[1:3])
NOW = day_start(date(2018, 9, 10))


def with_sentence(memo, sentence):
    return parse_memo(memo.replace("DISCLAIMER", f"{sentence}\n\nDISCLAIMER"))


def codes(book, root):
    return [doubt.code for doubt in book.current_terms(root, NOW).firm.doubts]


def test_a_passed_wording_covers_later_memos_until_it_is_undone():
    book = Archive([with_sentence(WYNDHAM, "Wyndham (WH) will host a call on June 5, 2018.")])
    firm = book.current_terms("WYND1", NOW).firm
    assert "will host a call on June 5, 2018." in firm.doubts[0].message and not firm.withheld

    passed = Reviewer(book, "desk", "harmless", NOW).dismiss("WYND1")
    book.add(passed)
    book.add(with_sentence(ILG, "Marriott Vacations Corp. (VAC) will host a call on 9/5/18."))
    assert codes(book, "WYND1") == codes(book, "WYN2D") == codes(book, "VAC1") == []

    before = book.current_terms("VAC1", NOW).firm.rev
    assert "VAC1" in book.add(Reviewer(book, "desk", "too hasty", NOW + 1).withdraw(passed.id))
    assert codes(book, "WYND1") == codes(book, "VAC1") == ["unread-sentence"]
    assert book.current_terms("VAC1", NOW).firm.rev > before


@pytest.mark.parametrize(
    ("day", "shares", "ends"),
    [
        (date(2018, 6, 5), 100, True),
        (date(2018, 5, 31), 100, False),
        (date(2018, 6, 5), 110, False),
    ],
)
def test_a_later_report_that_agrees_ends_the_doubt(day, shares, ends):
    roots = {"WYND1": Listing(shares={"WYND": 100, "WH": shares})}
    report = News(memo_id="report", report=Report(id="report", day=day, whole=True, roots=roots))
    book = Archive([with_sentence(WYNDHAM, "This memo is void."), report])
    assert ("unread-sentence" not in codes(book, "WYND1")) == ends


def test_terms_from_an_older_parser_gain_the_doubt_and_keep_their_rev():
    new = with_sentence(WYNDHAM, "This memo is void.").adjustments[0]
    old = new.changed(unread=())
    rev = Archive([old]).current_terms("WYND1", NOW).firm.rev
    for book in Archive([old, new]), Archive([new, old]):
        assert codes(book, "WYND1") == codes(book.known_at(NOW), "WYND1") == ["unread-sentence"]
        assert book.current_terms("WYND1", NOW).firm.rev == rev


def test_a_reparse_that_adds_the_doubt_raises_rev_alike_for_a_worker_that_lacks_it():
    new = with_sentence(WYNDHAM, "This memo is void.")
    old = new.model_copy(
        update={"adjustments": tuple(terms.changed(unread=()) for terms in new.adjustments)}
    )
    (change,) = ReparseComparison(Archive([old]), [new]).changes()
    marker = rev_marker(change)
    books = Archive([old]), Archive([old, marker]), Archive([old, new, marker])
    before, lacking, after = (book.current_terms("WYND1", NOW).firm.rev for book in books)
    assert before < lacking == after
    assert (codes(books[1], "WYND1"), codes(books[2], "WYND1")) == ([], ["unread-sentence"])
    assert ReparseComparison(books[2], [new]).changes() == []


@pytest.mark.parametrize("row", ["New Symbol: WH\n", ""])
def test_a_held_memo_with_no_terms_that_takes_a_legs_symbol_withholds_the_price(row):
    held = parse_memo(
        "#96001\nDate: July 2, 2018\nSubject: Whale Inc. - Symbol Change\nOption Symbol: WHAL\n"
        f"{row}Date: 7/3/18\nWhale Inc. (WHAL) will change its trading symbol to WH.\n"
    )
    assert (held.outcome, held.drafts) == ("review", ())
    firm = Archive([parse_memo(WYNDHAM), held]).current_terms("WYND1", NOW).firm
    assert firm.withheld and "symbol taken by another issuer" in firm.doubts[0].message
