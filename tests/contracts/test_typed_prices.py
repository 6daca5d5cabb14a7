"""A price that a person types is used, refused, or named as unused."""

import json

import pytest

import underlier
from tests.support import in_process
from underlier.contracts.marks import typed_prices
from underlier.model.errors import UnderlierError
from underlier.samples import memo_paths

MEMOS = memo_paths()[0].parent
CONTRACT = "WYND1 07/20/2018 110 C"


@pytest.mark.parametrize(
    ("text", "prices"),
    [
        ("wynd=50, wh=70", {"WYND": "50", "WH": "70"}),
        ("WYND=50 WH = $70;", {"WYND": "50", "WH": "70"}),
        ("gme ws=3 BACpA=20", {"GME WS": "3", "BACpA": "20"}),
        ("BRK.A=701,475.50,WH=70", {"BRK.A": "701475.50", "WH": "70"}),
    ],
)
def test_prices_are_read_as_people_type_them(text, prices):
    assert typed_prices([text]) == prices


@pytest.mark.parametrize(
    "text", ["WH", "WH=61,40", "WH=61,400", "WH=1 WYND", "=5", "WH=", "WH=x", "WH=1, wh=2"]
)
def test_no_part_is_passed_over(text):
    with pytest.raises(UnderlierError, match=r"is not SYM=PRICE|two prices|WH: the price"):
        typed_prices([text])


def test_a_price_that_nothing_uses_is_named():
    flags = ["--memos", str(MEMOS), "--quote", "wynd=50 wh=70", "--quote", "WYN=5"]
    explained = json.loads(in_process("explain", CONTRACT, *flags, "--json").stdout)
    assert (explained["intrinsic_value"], explained["unused_quotes"]) == ("1000", ["WYN"])
    assert "Not used: the price given for WYN." in in_process("price", "WYND1", *flags).stderr
    valued = underlier.value(b"WH,2\n", memos=MEMOS, quotes={"wh": "70", "WYN": "5"})
    assert valued.totals.market_value == 140
    assert valued.totals.notes[0].startswith("Not used: the price given for WYN.")
