import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from underlier.model.errors import BadRecord
from underlier.model.quote import Quote, encode_tick, make_tick, read_tick
from underlier.model.symbols import Spelling, canonical, loose

T = 1527883200000


@pytest.mark.parametrize(
    ("raw", "read"),
    [
        (
            '"ts":1527883200000,"last":"61.40","bid":"61.39","ask":"61.41"',
            (T, "61.40", "61.39", "61.41"),
        ),
        ('"ts":"2018-06-01T16:00:00-04:00","last":61.40', (T, "61.40", None, None)),
        ('"ts":"2018-06-01T20:00:00.000999999Z","bid":61,"ask":6.2e1', (T, None, "61", "62")),
        ('"last":0.12345678901234567891', (T + 7, "0.12345678901234567891", None, None)),
        ('"last":"61.40","bid":"0","ask":"61.41","size":100', (T + 7, "61.40", None, None)),
        ('"last":"61.40","bid":"9.99","ask":"10.00"', (T + 7, "61.40", "9.99", "10.00")),
    ],
)
def test_usable_quotes(raw, read):
    tick = read_tick(f'{{"symbol":"WH",{raw}}}'.encode(), T + 7)
    assert tick[:5] == ("WH", *read)
    assert read_tick(encode_tick(tick), 0) == tick


@pytest.mark.parametrize(
    ("raw", "code"),
    [
        (None, "not-json"),
        (b"\xff\x00", "not-json"),
        (b"[1]", "not-json"),
        (b'{"symbol":"WH","last":NaN}', "not-json"),
        (b'{"symbol":"WH","pad":"' + b"x" * 70000 + b'"}', "too-large"),
        (b'{"last":"1"}', "bad-symbol"),
        (b'{"symbol":"W\\u001bH","last":"1"}', "bad-symbol"),
        (b'{"symbol":"WH","bid":"1"}', "no-price"),
        (b'{"symbol":"WH","last":"0.00"}', "no-price"),
        (b'{"symbol":"WH","last":"-1"}', "bad-price"),
        (b'{"symbol":"WH","last":"Infinity"}', "bad-price"),
        (b'{"symbol":"WH","last":"1_0"}', "bad-price"),
        (b'{"symbol":"WH","last":"1e300"}', "bad-price"),
        (b'{"symbol":"WH","last":true}', "bad-price"),
        (b'{"symbol":"WH","last":"1","bid":"10.00","ask":"9.99"}', "crossed"),
        (b'{"symbol":"WH","last":"1","ts":1527883200}', "bad-time"),
        (b'{"symbol":"WH","last":"1","ts":"2018-06-01T16:00:00"}', "bad-time"),
        (b'{"symbol":"WH","last":"1","schema":2}', "newer-schema"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_unusable_quotes(raw, code):
    with pytest.raises(BadRecord) as refused:
        read_tick(raw, T)
    assert refused.value.code == code


prices = st.one_of(
    st.none(),
    st.decimals(min_value=-2, max_value=20, places=2).map(str),
    st.integers(-1, 20),
    st.sampled_from(["NaN", "abc", "", "1e2", "1e40", True, [], 1.5]),
)
times = st.sampled_from(
    [None, T, 1527883200, -1, "2018-06-01T20:00:00Z", "2018-06-01T20:00", "x", []]
)
quotes = st.fixed_dictionaries(
    {"symbol": st.sampled_from(["WH", "WCC PR A", "", " ", "X" * 33, 5, None])},
    optional={"ts": times, "last": prices, "bid": prices, "ask": prices},
)


@given(quotes)
def test_the_lean_check_and_the_model_agree(fields):
    raw = json.dumps(fields).encode()
    try:
        tick = read_tick(raw, T)
    except BadRecord:
        with pytest.raises(ValidationError):
            Quote.model_validate_json(raw)
    else:
        quote = Quote.model_validate_json(raw)
        assert (quote.symbol, quote.last or None) == (tick.symbol, tick.last and Decimal(tick.last))


figures = st.from_regex(r"\A[019]{0,3}\.?[019]{0,3}\Z") | st.sampled_from(
    ["1\n1", "1 ", "٣", "1" * 13, "1." + "0" * 24 + "1", "1.00000000000000000001", None, 1]
)


@settings(max_examples=2000)
@given(
    st.sampled_from(["WH", "WCC PR A", " WH", "WH ", "W\n1", "É", "X" * 32, "X" * 33]),
    st.fixed_dictionaries({}, optional={"last": figures, "bid": figures, "ask": figures}),
)
def test_the_shortcut_for_tidy_quotes_changes_no_result(symbol, prices):
    def outcome(check, *arguments):
        try:
            return check(*arguments)
        except BadRecord as error:
            return error.code

    raw = json.dumps({"symbol": symbol, **prices}).encode()
    fields = (prices.get(name) for name in ("last", "bid", "ask"))
    assert outcome(read_tick, raw, T) == outcome(make_tick, symbol, T, *fields)


@pytest.mark.parametrize(
    ("convention", "preferred", "class_b"),
    [
        ("occ", "WCC PR A", "BRK.B"),
        ("cqs", "WCCpA", "BRK/B"),
        ("cms", "WCC PRA", "BRK B"),
        ("nasdaq", "WCC-A", "BRK.B"),
        ("polygon", "WCCpA", "BRK.B"),
        ("alpaca", "WCC.PRA", "BRK.B"),
        ("yahoo", "WCC-PA", "BRK-B"),
        ("stooq", "wcc_a.us", "BRK-B.US"),
    ],
)
def test_each_convention_meets_occs_spelling(convention, preferred, class_b):
    assert [canonical(s, convention) for s in (preferred, class_b)] == ["WCC PR A", "BRK.B"]
    assert loose(preferred) == loose("WCC PR A")


def test_spellings_that_collide_stay_apart():
    assert [canonical("BRK-B", c) for c in ("nasdaq", "yahoo", "occ")] == [
        "BRK PR B",
        "BRK.B",
        "BRK-B",
    ]
    assert [canonical(s, "cqs") for s in ("CpK", "CPK", "SRGr", "OXY/WS")] == [
        "C PR K",
        "CPK",
        "SRG RT",
        "OXY WS",
    ]
    assert Spelling("cqs", {"TNL": "WYND"})("TNL") == "WYND"


@pytest.mark.parametrize(
    ("symbol", "message"),
    [
        (None, "the quote has no symbol"),
        (" ", "the quote has no symbol"),
        (5, "symbol 5 is not text"),
        ("X" * 33, "is over 32 characters"),
    ],
)
def test_a_bad_symbol_is_refused_for_its_own_fault(symbol, message):
    with pytest.raises(BadRecord, match=message):
        make_tick(symbol, T, "1")
