import json
from datetime import date
from decimal import Decimal

import pytest

from tests.contracts.books import DIVIDEND, MDU1, MERGER, SPLIT, USO1, terms
from tests.support import underlier
from underlier.book.archive import Archive
from underlier.contracts.explain import explain_contract
from underlier.model.errors import UnderlierError
from underlier.model.memo import Memo, Reading
from underlier.model.osi import Contract
from underlier.parser import parse_memo
from underlier.samples import memo_paths


def explain(facts, symbol, quotes=None, today="2026-01-02", premium=None, **days):
    days = {name: date.fromisoformat(day) for name, day in {"today": today, **days}.items()}
    return explain_contract(Archive(facts), symbol, quotes or {}, premium=premium, **days)


def became(found):
    return found.root, found.strike, found.contracts


def says(lines, words):
    return any(words in line for line in lines)


class TestWhatHoldersGetWrong:
    def test_forgetting_the_cash(self):
        found = explain([USO1], "USO1  200717C00002500", {"USO": "20.70"})
        assert found.underlying_price == Decimal("2.5658")
        assert found.in_the_money is True
        assert found.intrinsic_value == Decimal("6.58")
        assert found.break_even == Decimal("20.1517")
        assert says(found.summary, "costs $250.00 and delivers 12 USO and $8.18 in cash")

    def test_taking_the_share_count_for_the_multiplier(self):
        sprint = terms("S1", "2013-07-11", {"S": 26}, "566.10", was="S")
        found = explain([sprint], "S1140118C00004500", {"S": "6.48"}, premium="2.97")
        assert found.underlying_price == Decimal("7.3458")
        assert found.premium_cost == 297
        assert found.break_even is None
        assert says(found.summary, "in the money at any price of S")

    def test_comparing_the_strike_with_the_stock(self):
        elp = terms("ELP1", "2021-04-28", {"ELP": 20}, was="ELP")
        found = explain([elp], "ELP1210716C00002000", {"ELP": "5.43"})
        assert found.underlying_price == Decimal("1.086")
        assert (found.in_the_money, found.intrinsic_value, found.exercise_cost) == (False, 0, 200)
        assert says(found.summary, "$108.60 a contract")

    def test_taking_a_root_with_a_digit_for_malformed(self):
        assert Contract.read("O:SDS1220204C00003000") == ("SDS1", date(2022, 2, 4), "call", 3)

    def test_not_finding_a_renamed_contract(self):
        found = explain([MDU1], "MDU250117C00030000")
        assert became(found) == ("MDU1", 30, 1)
        assert found.contract == "MDU1250117C00030000"
        assert says(found.notes, "Taken as a contract from before 2024-11-01")


@pytest.mark.parametrize(
    "spelling",
    [
        "1ABT1130119P00062500",
        "1ABT1 130119P00062500",
        "1ABT1_130119P00062500",
        "1ABT1 130119 P 00062500",
        " o:1abt1130119p00062500\n",
        ".1ABT1130119P62.5",
        "-1ABT1130119P62.50",
        "1ABT1130119P62.5",
        "1ABT1-130119P00062500",
        "1ABT1_011913P62.5",
        "1ABT1 01/19/2013 62.50 P",
        "1ABT1 19JAN13 62.5 P",
        "1ABT1 19 Jan 13 62.5 P",
        "1ABT1 100 (Weeklys) 19 JAN 13 62.5 PUT",
        "1ABT1 Jan 19 '13 $62.50 Put",
        "1ABT1 Jan19'13 62.5 PUT @CBOE",
        "1ABT1 1/19/2013 Put $62.50",
        "1ABT1 $62.5 Put 1/19/13",
        "1ABT1 130119 P 62.50",
        "1ABT1 US 01/19/13 P62.5 Equity",
        "PUT 1ABT1 01/19/13 62.500",
        "PUT (1ABT1) ABBOTT LABS JAN 19 13 $62.5 (100 SHS)",
        "ABT JAN2013 62.5 P [1ABT1 130119P00062500 100]",
        "US.1ABT1130119P62500",
        "OPRA:1ABT1130119P62.5",
        "1ABT1|20130119|62.50P",
        "1abt1 62.5p exp 2013-01-19",
        "1ABT1 January 19th, 2013 62.5 puts",
    ],
)
def test_spellings(spelling):
    found = Contract.read(spelling)
    assert found == ("1ABT1", date(2013, 1, 19), "put", Decimal("62.5"))
    assert found.symbol == "1ABT1130119P00062500"


@pytest.mark.parametrize(
    ("symbol", "why"),
    [
        ("WYND1", "not an OSI symbol"),
        ("WYND1180720C00110", "not an OSI symbol"),
        ("WYND1180720C11000", "not an OSI symbol"),
        ("WYND1 Jul 2018 110 C", "a whole date"),
        ("WYND1 02/30/2018 110 C", "02/30/2018 in .* is not an expiration date"),
        (".WYND1180720C00110", "not an OSI symbol"),
        (".WYND1180720C", "not an OSI symbol"),
        ("WYND1181320C00110000", "181320 in .* is not an expiration date"),
        ("WYND1180720C00000000", "strike of zero"),
    ],
)
def test_bad_symbols(symbol, why):
    with pytest.raises(UnderlierError, match=why):
        Contract.read(symbol)


def test_only_a_third_digit_before_the_month_is_the_roots():
    assert Contract.read("USO17Jul20C2.50")[:2] == ("USO", date(2020, 7, 17))
    assert Contract.read("USO117Jul20C2.50")[:2] == ("USO1", date(2020, 7, 17))


def test_a_put_and_the_strike_itself():
    put = explain([USO1], "USO1200717P00003000", {"USO": "20.70"})
    assert (put.in_the_money, put.intrinsic_value) == (True, Decimal("43.42"))
    assert says(put.summary, "brings $300.00 and gives up 12 USO and $8.18 in cash")
    assert says(put.summary, "USO below 24.3183")
    level = explain([MDU1], "MDU1250117C00030000", {"MDU": "15", "ECG": "60"})
    assert (level.in_the_money, level.break_even) == (False, None)
    assert says(level.summary, "at the money")


def test_a_missing_leg_gives_no_value():
    found = explain([MDU1], "MDU1250117C00030000", {"MDU": "15"})
    assert (found.underlying_price, found.in_the_money, found.intrinsic_value) == (None,) * 3
    assert (found.waiting, found.exercise_cost) == (("ECG",), 3000)


def test_cash_only():
    found = explain([terms("XYZ", "2022-03-01", {}, "5420")], "XYZ220318C00050000")
    assert (found.underlying_price, found.intrinsic_value) == (Decimal("54.2"), 420)


def test_an_odd_split_changes_the_strike_and_the_multiplier():
    odd = terms("XYZ1", "2021-05-14", {"XYZ": 150}, was="XYZ", multiplier=150, strike_divisor="1.5")
    settled = odd.changed(effective_date="2021-05-20", previous_root=None, kinds=["settlement"])
    found = explain([odd, settled], "XYZ210618C00050000", {"XYZ": "40"})
    assert became(found) == ("XYZ1", Decimal("33.33"), 1)
    assert (found.exercise_cost, found.intrinsic_value) == (Decimal("4999.5"), Decimal("1000.5"))
    assert says(found.notes, "rounded to the cent")
    assert became(explain([odd], "XYZ1210618C00033330")) == ("XYZ1", Decimal("33.33"), 1)


def test_a_special_dividend_reduces_the_strike():
    dividend = terms("XYZ", "2021-05-14", {"XYZ": 100}, strike_reduction="2.25")
    assert became(explain([dividend], "XYZ210618C00050000")) == ("XYZ", Decimal("47.75"), 1)


def test_a_whole_split_keeps_the_root():
    older = explain([SPLIT], "XYZ210618C00400000", {"XYZ": "101"})
    assert (became(older), older.assumed_before) == (("XYZ", 100, 4), date(2021, 5, 14))
    assert says(older.summary, "$100.00 of intrinsic value a contract, or $400.00 for all 4")
    assert says(older.notes, "may already be the adjusted symbol, with its strike of 400")
    opened_since = explain([SPLIT], "XYZ210618C00400000", held_on="2021-05-14")
    assert (became(opened_since), opened_since.assumed_before) == (("XYZ", 400, 1), None)


def test_an_odd_strike_is_already_adjusted():
    found = explain([DIVIDEND], "JD220701P00060760", {"JD": "60"})
    assert (became(found), found.intrinsic_value) == (("JD", Decimal("60.76"), 1), 76)
    assert (found.assumed_before, found.alternatives) == (None, ())
    assert became(explain([SPLIT], "XYZ210618C00101250")) == ("XYZ", Decimal("101.25"), 1)
    # Exchanges list no such strike, but a flex option may have any.
    flex = DIVIDEND.changed(root="2JD")
    assert explain([flex], "2JD220701P00060760").strike == Decimal("59.52")


@pytest.mark.parametrize("strike", ["15", "14.35", "14.17"])
def test_an_odd_strike_says_which_of_two_adjustments_it_has_had(strike):
    first = terms("F", "2023-02-10", {"F": 100}, strike_reduction="0.65")
    second = terms("F", "2024-02-15", {"F": 100}, strike_reduction="0.18")
    found = explain([first, second], f"F 2025-01-17 {strike} C")
    if strike == "15":
        others = [other.contract[-5:] for other in found.alternatives]
        assert (found.strike, others) == (Decimal("14.82"), ["15000", "14170"])
    else:
        assert (found.strike, found.alternatives) == (Decimal("14.17"), ())


@pytest.mark.parametrize(
    ("facts", "symbol", "quotes", "values"),
    [
        ([DIVIDEND], "JD220701P00062000", {"JD": "60"}, (76, 200)),
        ([SPLIT], "XYZ210618C00100000", {"XYZ": "101"}, (7600, 100)),
        ([USO1], "USO200717C00002500", {"USO": "20.70"}, (Decimal("6.58"), 1820)),
    ],
)
def test_a_symbol_that_reads_two_ways_gets_both_and_the_flag(facts, symbol, quotes, values):
    found = explain(facts, symbol, quotes)
    (other,) = found.alternatives
    assert (found.intrinsic_value, other.intrinsic_value, other.contract) == (*values, symbol)
    assert says(found.notes, f"give {other.held_on} as the day it was held (--held-on)")


def test_an_accelerated_expiration(shared):
    cashed = parse_memo((shared / "cases" / "memos" / "czr.txt").read_bytes())
    for today, expired in (("2020-08-03", False), ("2020-09-01", True)):
        found = explain([cashed], "CZR210115P00015000", today=today)
        assert (found.expiration, found.intrinsic_value) == (date(2020, 8, 21), Decimal("258.97"))
        assert says(found.notes, "It expired on 2020-08-21") == expired
    assert explain([cashed], "CZR200731P00015000").expiration == date(2020, 7, 31)


def test_a_reverse_split_shrinks_only_the_deliverable():
    found = explain([USO1], "USO200717P00002500", {"USO": "18"})
    assert became(found) == ("USO1", Decimal("2.5"), 1)
    assert (found.multiplier, found.intrinsic_value) == (100, Decimal("25.82"))


def test_a_fee_comes_off_the_deliverable():
    adr = terms("ADR1", "2021-05-14", {"ADR": 10}, "-0.50", was="ADR")
    found = explain([adr], "ADR1210618C00001000", {"ADR": "20"})
    assert (found.intrinsic_value, found.break_even) == (Decimal("99.5"), Decimal("10.05"))
    assert says(found.summary, "delivers 10 ADR, less a fee of $0.50")


def test_of_two_adjustments_the_later_is_taken_and_the_other_named():
    found = explain([SPLIT, MERGER], "XYZ220617C00400000")
    assert became(found) == ("ABC1", 400, 1)
    assert says(found.notes, "before 2021-05-14, it is 4 ABC1 100 calls instead: give 2021-05-13")
    older = explain([SPLIT, MERGER], "XYZ220617C00400000", held_on="2021-05-13")
    assert became(older) == ("ABC1", 100, 4)


def test_as_of_stops_at_that_day():
    found = explain([SPLIT, MERGER], "XYZ220617C00400000", as_of="2021-12-01")
    assert became(found) == ("XYZ", 100, 4)
    assert says(found.notes, "adjusted again on 2022-03-01")


def test_a_reused_root_is_on_the_terms_of_its_expiration():
    again = terms("USO1", "2025-03-03", {"USO": 50}, was="USO")
    assert explain([USO1, again], "USO1200717C00002500").adjustment_id == USO1.id
    assert explain([USO1, again], "USO1250620C00002500").adjustment_id == again.id
    assert says(explain([USO1], "USO1250620C00002500").notes, "may have been reused")


def test_a_name_that_passes_on_the_same_day():
    moved = terms("USO2", "2021-01-04", {"USO": 6}, "8.18", was="USO1")
    arrived = terms("USO1", "2021-01-04", {"USO": 50}, was="USO")
    found = explain([USO1, moved, arrived], "USO1210618C00002500")
    assert found.adjustment_id == arrived.id
    assert says(found.notes, "it is 1 USO2 2.5 call instead")
    assert explain([USO1, moved], "USO1210618C00002500").root == "USO2"


def test_terms_that_have_not_begun_say_so():
    soon = explain([MDU1], "MDU250117C00030000", today="2024-10-28")
    assert soon.root == "MDU1"
    assert says(soon.notes, "start on 2024-11-01. They are not in force")
    hoped = MDU1.changed(status="anticipated", effective_date=None)
    for symbol in ("MDU250117C00030000", "MDU1250117C00030000"):
        found = explain([hoped], symbol, {"MDU": "15", "ECG": "64"})
        assert (found.root, found.terms, found.underlying_price) == ("MDU1", "anticipated", 31)
        assert says(found.notes, "only anticipated")
    assert says(explain([hoped], "MDU250117C00030000").summary, "If it is adjusted as anticipated")


HELD = Reading(memo=Memo(id="held", number=7, roots=("MDU1",)), outcome="review")
RETIRED = MDU1.changed(status="retired", previous_root=None, effective_date="2024-12-02")
RIVAL = terms("MDU1", "2024-11-01", {"MDU": 100, "ECG": 20}, was="MDU")


def test_a_held_memo_is_a_warning():
    assert says(explain([MDU1, HELD], "MDU1250117C00030000").notes, "held for review")
    on_the_old_root = Reading(memo=Memo(id="old", roots=("MDU",)), outcome="review")
    assert says(explain([MDU1, on_the_old_root], "MDU250117C00030000").notes, "names MDU, so")


@pytest.mark.parametrize(
    ("facts", "symbol", "days", "why"),
    [
        ([MDU1], "O:SDS1220204C00003000", {}, "no accepted memo gives terms for SDS1"),
        ([HELD], "MDU1250117C00030000", {}, "memo 7 names MDU1, but it is held"),
        ([MDU1], "MDU241018C00030000", {}, "expires on 2024-10-18, .* never adjusted"),
        ([MDU1], "MDU250117C00030000", {"as_of": "2024-10-31"}, "not yet adjusted"),
        ([MDU1], "MDU1241018C00030000", {}, "first known terms of MDU1 are from 2024-11-01"),
        ([MDU1], "MDU250117C00030000", {"held_on": "2024-11-04"}, "no memo applies"),
        ([MDU1], "MDU300118C00030000", {}, "expires too late"),
        ([MDU1], "MDU250117C00030000", {"held_on": "2025-02-03"}, "cannot be held"),
        ([MDU1, RETIRED], "MDU1250117C00030000", {}, "retired on 2024-12-02"),
        ([MDU1, RIVAL], "MDU1250117C00030000", {}, "memos disagree"),
        ([MDU1.changed(product="future")], "MDU1250117C00030000", {}, "futures root"),
        ([MDU1], "MDU1250117C00030000", {"premium": "-1"}, "premium '-1' is not a price"),
    ],
)
def test_it_does_not_guess(facts, symbol, days, why):
    with pytest.raises(UnderlierError, match=why):
        explain(facts, symbol, **days)


def test_the_command():
    given = ("--memos", memo_paths()[0].parent, "--quote", "WYND=48.71", "--quote", "WH=61.40")
    found = json.loads(underlier("explain", "WYN   180720C00110000", *given, "--json").stdout)
    expected = {
        "root": "WYND1",
        "expiration": "2018-07-20",
        "right": "call",
        "strike": "110",
        "underlying_price": "110.11",
        "in_the_money": True,
        "intrinsic_value": "11",
        "exercise_cost": "11000",
    }
    assert found.items() >= expected.items()
    words = underlier("explain", "WYND1", "180720C00110000", *given).stdout
    assert "costs $11,000.00 and delivers 100 WYND and 100 WH" in words


def test_a_real_split(shared):
    split = parse_memo((shared / "memos" / "48649.txt").read_bytes())
    assert became(explain([split], "CP210618P00400000")) == ("CP", 80, 5)
