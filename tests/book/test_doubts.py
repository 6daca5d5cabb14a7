"""Each doubt, the false alarms that it must not raise, and how it is settled."""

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
    shares,
)
from tests.book.test_links import AS_SPLIT, FIRST, FURTHER, ignored
from tests.builders import at, terms
from underlier.book.decisions import Reviewer
from underlier.model.decision import Decision
from underlier.model.errors import UnderlierError
from underlier.parser import parse_memo

PLAIN = (AS_SPUN_OFF,)


def of_elm(legs, cash="0", root="ELM", day="2021-06-15", memo=81190, **fields):
    fields = {"dated": "2021-06-01", "previous_root": "ELM"} | fields
    return terms(root, day, legs, cash, memo=memo, **fields)


SPLIT = of_elm({"ELM": "1"}, kinds=["split"], contract_multiplier=4, strike_divisor=4)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (SPLIT, AS_SPLIT),
        (of_elm({"ELM": "0.1"}, root="ELM1", kinds=["reverse_split"]), {"ELM": 0.025}),
        (of_elm({"ELM": "1"}, root="ELM1", kinds=["split"], multiplier=150), {"ELM": 0.375}),
        (of_elm({"ASH": "1"}, root="ASH", kinds=["symbol_change"]), {"ASH": 0.25}),
        (of_elm({"OAK": "2"}, "8", root="OAK2"), {"OAK": 1.5, "cash": 2}),
        (of_elm({}, "96"), {"cash": 24}),
        (of_elm({"ELM": "1"}, kinds=["special_dividend"], strike_reduction=4),
         {"ELM": 0.25, "cash": 1}),
    ],
)  # fmt: skip
def test_an_event_of_a_leg_takes_the_price_and_implies_another(event, expected):
    book = book_of(SPIN_OFF, event)
    assert on(book, "OAK1", "2021-06-14") == PLAIN
    assert on(book, "OAK1", "2021-06-15") == (None, "leg-changed")
    assert implied(book, "OAK1", "2021-06-15") == {"OAK": 1} | expected
    assert book.symbols("OAK1") >= expected.keys() - {"cash"}


def test_implied_terms_follow_a_leg_through_several_events():
    renamed = of_elm({"ASH": "1"}, root="ASH", kinds=["symbol_change"])
    halved = terms(
        "ASH1", "2021-09-01", {"ASH": "0.5"}, previous_root="ASH", kinds=["reverse_split"]
    )
    book = book_of(SPIN_OFF, renamed)
    book.take_touched()
    assert "OAK1" in book.add(halved)
    assert implied(book, "OAK1", "2021-09-01") == {"OAK": 1, "ASH": 0.125}


@pytest.mark.parametrize(
    "other",
    [
        of_elm({"ELM": "1"}, kinds=["name_change"]),
        of_elm({"ELM": "1"}, kinds=["split"], day="2021-03-01", dated="2021-02-25"),
        of_elm({"ASH": "1"}, root="ASH1", status="anticipated"),
        terms("ELM2", "2021-06-15", {"ELM": "0.5"}, previous_root="FIR"),
    ],
)
def test_what_does_not_change_a_leg_raises_nothing(other):
    assert on(book_of(SPIN_OFF, other), "OAK1", "2021-07-01") == PLAIN


def test_a_split_that_is_called_off_changes_no_leg_but_undoes_terms_that_follow_it():
    prose = "ELM options will not be adjusted on June 15, 2021."
    off = notice(81240, "2021-06-10", "Elmway Corporation - Stock Split Postponed", "ELM", prose)
    assert on(book_of(SPIN_OFF, SPLIT, off), "OAK1", "2021-06-15") == PLAIN
    for known in ([SPLIT, FIRST], [FIRST]):
        assert on(book_of(SPIN_OFF, *known, off), "OAK1", "2021-06-15") == (None, "leg-changed")


def test_a_futures_subject_a_day_later_is_of_the_same_event():
    late = subject("Elmway - Stock Split Futures Symbol: ELM1D", "2021-06-16", 81210)
    assert on(book_of(SPIN_OFF, FIRST, index(late)), "OAK1", "2021-07-01") == (AS_SPLIT,)


def test_another_roots_memo_shows_that_the_leg_changed():
    prose = "Elmway Corporation (ELM) has announced a 2 for 1 stock split."
    sibling = memo(81200, "2021-06-01", "Adjusted Firway Corporation - Further Adjustment", "ELM2",
                   "2021-06-15", [shares(60, "ELM")], prose=prose)  # fmt: skip
    book = book_of(SPIN_OFF, sibling)
    assert on(book, "OAK1", "2021-06-15") == (None, "leg-changed")
    assert on(book, "ELM2", "2021-06-15") == ({"ELM": 0.6},)


def subject(title, day="2021-06-15", number=81200, posted="2021-06-01"):
    return number, posted, day, title


LACKED = subject(f"{FURTHER} Adjusted Option Symbol: OAK1")


def test_a_missing_memo_flags_then_takes_the_price_and_clears_by_arriving():
    book = book_of(SPIN_OFF, index(LACKED))
    assert on(book, "OAK1", "2021-05-31") == PLAIN
    assert on(book, "OAK1", "2021-06-14") == (AS_SPUN_OFF, "memo-missing")
    assert on(book, "OAK1", "2021-06-15") == (None, "memo-missing")
    assert "81200" in book.doubts("OAK1", at("2021-06-15"))[0].message
    book.add(FIRST)
    assert (on(book, "OAK1", "2021-06-14"), on(book, "OAK1", "2021-06-15")) == (PLAIN, (AS_SPLIT,))


MISSING, CHANGED = (None, "memo-missing"), (None, "leg-changed")
AGAIN = "Oakway - Distribution Option Symbol: OAK New Symbol: OAK1"
SUBJECTS = [
    (MISSING, [
        subject("Oakway - Name/Symbol Change Option Symbols: OAK/OAK1 New Symbols: YEW/ YEW1"),
        subject("OAKWAY - ADJUSTMENT OPTION SYMBOL: 6/14/21 - OAK1 remains OAK1 6/15/21 - "
                "OAK1 becomes YEW1"),
        subject(f"{LACKED[3]} * * * Reminder * * *"),
        subject("Oakway - Distribution Postponed Option Symbol: OAK", None, 81010, "2021-02-26"),
        subject(f"{AGAIN[:-1]}2 * * * Update * * *", "2021-03-01", 81010, "2021-02-26"),
    ]),
    (CHANGED, [
        subject("Elmway - 4 For 1 Stock Split Option Symbol: ELM"),
        subject("ELMWAY - NAME/ SYMBOL/ CUSIP CHANGE FUTURES SYMBOL: ELM1D NEW SYMBOL: ASH1D"),
        subject("Elmway - Cash Settlement/Acceleration of Expirations Option Symbol: ELM"),
    ]),
    ((AS_SPUN_OFF, "memo-missing"), [
        subject("Adjusted Oakway - Cash In Lieu Settlement Adjusted Option Symbol: OAK1", None),
    ]),
    ((AS_SPUN_OFF, "leg-changed"), [
        subject("Elmway - Reverse Split Option Symbol: ELM New Symbol: ELM1", None),
    ]),
    (PLAIN, [
        subject(AGAIN, "2021-03-08", 80990, "2021-02-15"),
        subject(AGAIN, "2021-03-01", 81000, "2021-02-22"),
        subject(f"{AGAIN} * * * Reminder * * *", "2021-03-01", 81010, "2021-02-26"),
        subject("Oakway - Flex Position Consolidation Option Symbol: OAK1"),
        subject("Elmway - Tender Offer Option Symbols: ELM/OAK1"),
        subject("Elmway Split Merger Dividend Fund - Name/CUSIP Change Option Symbol: ELM"),
        subject("Elmway - No Adjustment Option Symbol: ELM"),
        subject("Elmway - Anticipated Adjustment Option Symbol: ELM New Symbol: TBD", None),
        subject("Firway - Contract Adjustment Option Symbol: FIR New Symbol: ELM1"),
        subject("Firway - Contract Adjustment Option Symbol: FIR New Symbol: ELM"),
        subject("OAK1 OPTIONS - EXPIRATION PRICING CONSIDERATION"),
    ]),
]  # fmt: skip


@pytest.mark.parametrize(("expected", "row"), [(e, row) for e, rows in SUBJECTS for row in rows])
def test_subjects(expected, row):
    assert on(book_of(SPIN_OFF, index(row)), "OAK1", "2021-07-01") == expected


def test_a_subject_that_a_later_one_moves_counts_from_the_later_date():
    moved = subject(f"{LACKED[3]} * * * Update * * *", "2021-06-29", 81250, "2021-06-10")
    book = book_of(SPIN_OFF, index(LACKED, moved))
    assert on(book, "OAK1", "2021-06-20") == (AS_SPUN_OFF, "memo-missing")
    book.add(
        FIRST.changed(
            memo_number=81250, memo_date="2021-06-10", effective_date="2021-06-29", revised=True
        )
    )
    assert on(book, "OAK1", "2021-06-20") == PLAIN


def test_rss_items_are_subjects():
    feed = (
        '<?xml version="1.0" encoding="utf-8"?><rss version="2.0"><channel><title>OCC</title><item>'
        "<title>#81200</title><pubDate>Tue, 01 Jun 2021 14:00:00 GMT</pubDate><description>"
        f"<![CDATA[<p>{FURTHER} & more<br>Adjusted Option Symbol: OAK1 Date: 06/15/2021</p>]]>"
        "</description></item><item><title>#81201</title><descr"
    )
    book = book_of(SPIN_OFF, feed)
    assert on(book, "OAK1", "2021-06-02") == (AS_SPUN_OFF, "memo-missing")
    assert on(book, "OAK1", "2021-06-15") == (None, "memo-missing")


def rights(expiry, noun="Rights", symbol="OAK RT"):
    items = [shares(100, "OAK"), f"100 Oakway Corporation {noun} ({symbol})"]
    subject = f"Oakway Corporation - {noun} Distribution"
    return memo(81000, "2021-04-14", subject, "OAK", "2021-04-16", items, new="OAK1", prose=expiry)


@pytest.mark.parametrize(
    "paper",
    [
        rights("Expiration: 5:00 p.m. New York City time on May 14, 2021, unless extended"),
        rights("The Rights are expected to expire on Friday, May 14, 2021."),
        rights("The Warrants will expire at 5:00 p.m. ET on 5/14/21.", "Warrants", "OAK WS"),
    ],
)
def test_rights_and_warrants_expire(paper):
    book = book_of(paper)
    assert on(book, "OAK1", "2021-05-14")[1:] == ()
    assert on(book, "OAK1", "2021-05-15") == (None, "leg-expired")
    assert implied(book, "OAK1", "2021-05-15") == {"OAK": 1}


def test_an_offer_can_be_extended():
    prose = "The expiration of the Rights has been extended from May 14, 2021 to May 28, 2021."
    longer = notice(81100, "2021-05-12", "Oakway - Rights Offering Extended", "OAK1", prose)
    book = book_of(rights("The Rights will expire on May 14, 2021."), ignored(longer))
    assert on(book, "OAK1", "2021-05-28")[1:] == ()
    assert on(book, "OAK1", "2021-05-29") == (None, "leg-expired")


def test_the_months_notice_retires_a_cash_root_and_no_other():
    prose = (
        "These options will have their series expiration dates advanced to June 18, 2021.\nELM OAK1"
    )
    month = notice(
        81230, "2021-06-16", "Acceleration of Expirations/June 2021 Expiration", "", prose
    )
    book = book_of(SPIN_OFF, of_elm({}, "96"), FIRST, month)
    assert on(book, "ELM", "2021-06-18") == ({"cash": 96},)
    assert book.current_terms("ELM", at("2021-06-19")).firm.status == "retired"
    assert on(book, "OAK1", "2021-06-19") == (AS_SPLIT,)


def test_age_flags_a_price_and_leaves_it():
    book = book_of(terms("OAK1", "2021-03-01", {"OAK": "0.5"}, status="provisional"))
    days = ("2021-05-30", "2021-05-31", "2024-06-01", "2024-06-02")
    codes = [on(book, "OAK1", day)[1:] for day in days]
    assert codes == [(), ("overdue",), ("overdue",), ("overdue", "old-terms")]
    assert on(book, "OAK1", days[-1])[0] == {"OAK": 0.5}


def test_a_person_settles_a_doubt_and_new_evidence_raises_it_again():
    book = book_of(SPIN_OFF, SPLIT)
    reviewer = Reviewer(book, "ops", "the split was of another class", at("2021-07-01"))
    with pytest.raises(UnderlierError, match="no overdue doubt"):
        reviewer.dismiss("OAK1", "overdue")
    book.add(Decision.decode(reviewer.dismiss("oak1").encode()))
    assert on(book, "OAK1", "2021-07-01") == PLAIN
    book.add(
        of_elm({"ELM": "1"}, kinds=["split"], day="2021-09-01", memo=81400, dated="2021-08-20")
    )
    assert on(book, "OAK1", "2021-09-01") == (None, "leg-changed")


def test_a_person_gives_the_terms_of_the_memo_that_is_missing():
    book = book_of(SPIN_OFF, index(LACKED))
    given = {"root": "OAK1", "product": "option", "status": "final", "effective_date": "2021-06-15"}
    given["deliverable"] = [{"type": "security", "symbol": s, "quantity": 100} for s in AS_SPLIT]
    book.add(Reviewer(book, "ops", "from the exchange", at("2021-06-16")).accept("OAK1", [given]))
    assert on(book, "OAK1", "2021-06-16") == (AS_SPLIT,)


def test_a_stock_is_answered_with_the_roots_that_deliver_it():
    assert book_of(SPIN_OFF).delivery_hint("ELM", at("2021-07-01")) == ". ELM is delivered by OAK1"
    assert book_of(SPIN_OFF).delivery_hint("ELM", at("2021-01-01")) == ""


def test_the_real_index_raises_only_true_doubts_on_the_real_memos(shared):
    memos = [parse_memo(path.read_bytes()) for path in sorted(shared.glob("memos*/*.txt"))]
    alone = book_of(*memos)
    book = book_of(*memos, parse_memo((shared / "occ" / "memo-index.csv").read_bytes()))
    raised = set()
    for root in book.roots():
        now = 0
        while now < at("2030-01-01"):
            raised |= {
                (root, d.code) for d in set(book.doubts(root, now)) - set(alone.doubts(root, now))
            }
            now = book.current_terms(root, now).changes_at
    renamed_leg = {(root, "leg-changed") for root in ("WYND1", "WYN2D")}
    assert raised == renamed_leg | {(root, "memo-missing") for root in ("CATB1", "RRX1", "1RRX1")}
    assert on(book, "WYND1", "2018-06-04") == ({"WYND": 1, "WH": 1},)
    assert on(book, "WYND1", "2021-03-01") == (None, "leg-changed")
    assert on(book, "CATB1", "2021-09-01")[1:] == ()
    assert on(book, "CATB1", "2021-09-10") == (None, "memo-missing")
