"""Conditions, ids, cancels, halts and lost books, from every format that has them."""

import io
import json
from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.sources.reading import CLOSE, read, ticks
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import Detail, encode_tick, make_tick, read_tick, tick_of
from underlier.sources.quotes.messages import documents
from underlier.sources.quotes.messages.fast_path import usual_databento_rows
from underlier.sources.quotes.vendors import alpaca, massive
from underlier.sources.quotes.vendors.databento import DatabentoReader

NANOS = CLOSE * 10**6
ISO = "2018-06-01T20:00:00Z"


def said(last=None, bid=None, ask=None, **detail):
    return make_tick("WH", CLOSE, last, bid, ask, detail=Detail(**detail))


NO_BOOK = said(no_bid_ask=True)
MESSAGES = [
    (
        {"ev": "T", "p": 1.5, "x": 4, "i": "7", "c": [14, 37]},
        said("1.5", id="4:7", condition="odd-lot"),
    ),
    ({"ev": "T", "p": 1.5, "c": [4]}, said("1.5")),
    ({"ev": "Q", "bp": 1, "ap": 2, "c": 1, "i": [604]}, said(None, "1", "2")),
    ({"ev": "Q", "bp": 1, "ap": 2, "c": 20}, NO_BOOK),
    ({"ev": "Q", "bp": 1}, NO_BOOK),
    ({"ev": "Q", "bp": 0, "ap": 0}, NO_BOOK),
    ({"ev": "AM", "c": 1.5, "s": CLOSE - 60_000, "e": CLOSE}, said("1.5")),
    ({"ev": "LULD", "T": "WH", "i": [17], "t": CLOSE * 1000}, said(halted=True)),
    ({"ev": "LULD", "T": "WH", "i": [18]}, said(halted=False)),
    ({"T": "t", "p": 1, "c": ["@", "B"], "z": "C", "x": "V", "i": 5}, said("1", id="V:5")),
    ({"T": "t", "p": 1, "c": [" ", "B"], "z": "A"}, said("1", condition="average-price")),
    ({"T": "q", "bp": 1, "ap": 2, "c": ["N"]}, NO_BOOK),
    ({"T": "x", "x": "V", "i": 5, "p": 1}, said(cancels="V:5")),
    ({"T": "c", "x": "V", "oi": 5, "ci": 6, "op": 1, "cp": 2}, said("2", id="V:6", cancels="V:5")),
    ({"T": "s", "sc": "H"}, said(halted=True)),
    ({"T": "s", "sc": "3"}, said(halted=False)),
    ({"T": "b", "o": 9, "c": 1.5, "t": "2018-06-01T19:59:00Z"}, said("1.5")),
]
OURS = [
    said("1", id="7", condition="derivative-price"),
    said("1", condition="extended-hours", delay_ms=900_000),
    said(cancels="7"),
    said("2", id="8", cancels="7"),
    said(halted=True),
    said(halted=False),
    NO_BOOK,
    said("1"),
]


def whole(message):
    usual = {"sym": "WH", "t": CLOSE} if "ev" in message else {"S": "WH", "t": ISO}
    return usual | message


@pytest.fixture(params=["decoded", "cut"])
def either_way(request, monkeypatch):
    if request.param == "cut":
        monkeypatch.setattr(documents, "_MIN_FLAT_BLOCK", 0)


@pytest.mark.parametrize(("message", "tick"), MESSAGES)
def test_a_message(saved, either_way, message, tick):
    assert ticks(saved(json.dumps([whole(message)]) + "\n", "feed.json")) == [tick]


def test_our_records_come_back_as_they_were_sent(saved, either_way):
    assert ticks(saved(b"\n".join(map(encode_tick, OURS)) + b"\n", "feed.jsonl")) == OURS


@pytest.mark.parametrize("conditions", [[4], ["4"], "4", 4, [5], ["5"], "@ TI"])
def test_a_number_is_not_a_letter(saved, either_way, conditions):
    line = json.dumps({"symbol": "WH", "ts": CLOSE, "last": "1", "conditions": conditions})
    assert ticks(saved(line + "\n", "feed.jsonl")) == [read_tick(line.encode(), 0)]


def test_our_records_as_csv(saved):
    rows = ["1,7,4,,,,", "1,,T,,,,900000", ",,,7.0,,,", "2,8,,7,,,", ",,,,TRUE,,", ",,,,false,,"]
    rows += [",,,,,False,", "1,,,,,true,"]
    header = "symbol,ts,last,id,conditions,cancels,halted,firm,delay_ms\n"
    assert ticks(saved(header + "".join(f"WH,{CLOSE},{row}\n" for row in rows))) == OURS


@pytest.mark.parametrize(
    ("header", "row", "conditions"),
    [
        ("sip_timestamp,price,conditions", f"{NANOS},1,%s", ["4", '"14,37"', "2", ""]),
        (
            "timestamp,price,conditions,tape",
            f'{ISO},1,"%s",A',
            ["[' ', '5']", "[' ', 'I']", "['B']", "[]"],
        ),
        (
            "DATE,TIME_M,SYM_ROOT,PRICE,TR_SCOND,TR_SOURCE",
            "20180601,16:00:00.000000001,WH,1,%s",
            ["@  B,N", "F  I,C", "   B,C", ",C"],
        ),
        (
            "date,ms_of_day,price,condition,ext_condition1",
            "20180601,57600000,1,%s",
            ["0,255", "0,115", "4,255", "95,255"],
        ),
    ],
)
def test_conditions_in_tables(saved, header, row, conditions):
    found = ticks(saved("\n".join([header, *(row % each for each in conditions)])))
    assert found == [said("1", condition=cause) for cause in ("", "odd-lot", "average-price", "")]


def test_conditions_in_parquet_and_in_rest_answers(saved, tmp_path):
    trade = {"t": ISO, "p": 1.5, "x": "V", "i": 5, "c": ["@", "I"], "z": "C"}
    answer = {"trades": {"WH": [trade, {**trade, "u": "canceled"}]}}
    assert ticks(saved(json.dumps(answer))) == [said("1.5", id="V:5", condition="odd-lot")]
    table = pa.table({"sip_timestamp": [NANOS], "price": [1.5], "conditions": [[12, 37]]})
    pyarrow.parquet.write_table(table, tmp_path / "WH.parquet")
    assert ticks(tmp_path / "WH.parquet") == [said("1.5", condition="odd-lot")]


def test_only_trades_that_stand_are_read_from_the_tapes(saved):
    codes = ["", "0", "00", "01", "7", "08", "10", "11", "12"]
    rows = "".join(f"{NANOS},1,{code}\n" for code in codes)
    found, skips = read(saved("sip_timestamp,price,correction\n" + rows))
    assert (len(found), skips.passed) == (4, {"cancelled trades": 5})


def test_quotes_in_tables_that_end_the_book(saved):
    rows = "".join(f"{NANOS},{row}\n" for row in ("1,2,1", '1,2,"1,20"', "0.0,2,", ",2,"))
    found = ticks(saved("sip_timestamp,bid_price,ask_price,conditions\n" + rows))
    assert found == [said(None, "1", "2"), NO_BOOK, NO_BOOK, NO_BOOK]


def as_dbn(schema, records):
    days = SimpleNamespace(start_date=date(2018, 6, 1), end_date=date(2018, 6, 2), symbol="7")
    mappings = [SimpleNamespace(raw_symbol="WH", intervals=[days])]
    kinds = dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID
    about = dbn.Metadata("XNAS.ITCH", NANOS, *kinds, schema, ["WH"], mappings=mappings)
    # A live capture names its instruments as it goes.
    named = dbn.SymbolMappingMsg(0, 7, NANOS, kinds[0], "WH", kinds[0], "WH", NANOS, NANOS + 1)
    records = records if schema is not None else [named, *records]
    return about.encode() + b"".join(map(bytes, records))


def book(bid, flags=0):
    levels = dbn.BidAskPair(bid_px=bid, ask_px=2 * 10**9)
    order = 10**9, 1, dbn.Action.ADD, dbn.Side.BID, 0
    return dbn.MBP1Msg(1, 7, NANOS, *order, ts_recv=NANOS, flags=flags, levels=levels)


def status(action, trading):
    return dbn.StatusMsg(1, 7, NANOS, NANOS, action=action, is_trading=trading)


TRADE = dbn.TradeMsg(1, 7, NANOS, 61_400_000_000, 1, dbn.Action.TRADE, dbn.Side.NONE, 0, NANOS)
BOOKS = [book(10**9), book(dbn.UNDEF_PRICE), book(10**9, dbn.F_MAYBE_BAD_BOOK)]
STATUSES = [
    status(dbn.StatusAction.HALT, dbn.TriState.NO),
    status(dbn.StatusAction.TRADING, dbn.TriState.YES),
    status(dbn.StatusAction.CLOSE, dbn.TriState.NO),
]


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(
    ("schema", "records", "expected"),
    [
        (dbn.Schema.TRADES, [TRADE], [said("61.40")]),
        (dbn.Schema.MBP_1, BOOKS, [said(None, "1.00", "2.00"), NO_BOOK, NO_BOOK]),
        (dbn.Schema.STATUS, STATUSES, [said(halted=True), said(halted=False)]),
    ],
)
def test_dbn(saved, schema, records, expected, mixed):
    data = as_dbn(None if mixed else schema, records)
    assert ticks(saved(pa.compress(data, "zstd", asbytes=True), "export.dbn.zst")) == expected
    with pytest.raises(UnderlierError, match="cut short"):
        read(saved(data[:-3], "export.dbn"))


PRICES = st.sampled_from([None, 0, 1, 2.5, "2.50", "0.0", True, [1]])
FIELDS = {
    **dict.fromkeys(["p", "bp", "ap"], PRICES),
    "c": st.sampled_from([None, 0, 20, [], [4], [12, 37], ["@", "B"], ["N"], "I", ["]", ","]]),
    "i": st.sampled_from([None, 5, "5", "", "a b", "x" * 40, [604]]),
    "x": st.sampled_from([None, 4, "V"]),
    "z": st.sampled_from([None, 1, 3, "A", "C"]),
    "u": st.sampled_from([None, "canceled"]),
}


@pytest.mark.parametrize(
    ("vendor", "key", "kinds"), [(massive, "ev", ["T", "Q", "NOI"]), (alpaca, "T", ["t", "q", "x"])]
)
@pytest.mark.parametrize("cut_from", [0, 2**30])
@given(data=st.data(), gaps=st.sampled_from([(",", ":"), (", ", ": ")]))
def test_columns_say_what_the_vendors_reader_does(
    tmp_path_factory, vendor, key, kinds, cut_from, data, gaps
):
    message = st.fixed_dictionaries({key: st.sampled_from(kinds)}, optional=FIELDS).map(whole)
    lines = data.draw(st.lists(st.lists(message, min_size=1, max_size=3), min_size=1, max_size=4))
    lines.append([whole({key: kinds[0], "p": 1})])
    text = "".join(json.dumps(line, separators=gaps) + "\n" for line in lines)
    expected = []
    for line in io.StringIO(text):
        for each in json.loads(line, parse_float=str, parse_int=str):
            try:
                found = vendor.read(each)
                expected += [] if isinstance(found, str) else [tick_of(found, 0)]
            except BadRecord:
                continue
    (path := tmp_path_factory.getbasetemp() / "feed.json").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(documents, "_MIN_FLAT_BLOCK", cut_from)
        assert ticks(path, sound=False) == expected


def test_a_fault_among_flat_messages_names_its_line(saved, either_way):
    good, bad = (json.dumps(whole({"ev": "T", "p": price})) for price in (1, -1))
    _, skips = read(saved(f"[{good},{good}]\n{good}\n[{good},{bad}]\n"))
    assert " line 3: " in skips.examples["bad-price"][0]


FIGURES = st.sampled_from(["", str(2**63 - 1), "61.4", "61", "500000000"]) | st.builds(
    "{}{}{:0<9}".format, st.integers(1, 999_999), st.sampled_from(["", "."]), st.integers(0, 99_999)
)


@given(
    st.fixed_dictionaries(
        {
            "rtype": st.sampled_from(["0", "1", "1", "22", "33"]),
            "symbol": st.sampled_from(["WH", "WH", ""]),
            "ts_recv": st.just(str(NANOS)),
        },
        optional={
            "action": st.sampled_from("TA"),
            "flags": st.sampled_from(["0", "128", "132", "8"]),
            **dict.fromkeys(["price", "bid_px", "ask_px"], FIGURES),
        },
    )
)
def test_the_shortcut_reads_a_databento_row_as_its_vendor_does(row):
    usual, columns, _ = usual_databento_rows({name: pa.array([cell]) for name, cell in row.items()})
    if usual[0].as_py():
        names = "symbol", "ts", "last", "bid", "ask"
        found = dict(zip(names, (column[0].as_py() for column in columns), strict=True))
        assert found == dict.fromkeys(names) | DatabentoReader()(row)


@pytest.mark.parametrize(
    ("condition", "cause"),
    [("0,255", ""), ("95,32", ""), ("148,255", "extended-hours"), ("0,104", "marked-ineligible")],
)
def test_only_a_thetadata_trade_that_is_known_to_be_fit_marks(saved, condition, cause):
    text = f"root,date,ms_of_day,price,condition,ext_condition1\nWH,20180601,1,61.4,{condition}\n"
    [tick] = ticks(saved(text, "trades.csv"))
    assert (tick.symbol, tick.detail.condition) == ("WH", cause)


@pytest.mark.parametrize(("code", "bid"), [(0, "61.3"), (50, "61.3"), (21, None), (99, None)])
def test_only_a_thetadata_quote_that_is_known_to_be_firm_marks(saved, code, bid):
    text = f"date,ms_of_day,bid,bid_condition,ask,ask_condition\n20180601,1,61.3,0,61.5,{code}\n"
    assert [tick.bid for tick in ticks(saved(text, "WH.csv"))] == [bid]


@pytest.mark.parametrize("times", [1, 400])
def test_a_massive_condition_that_is_not_known_sets_no_mark(saved, times):
    trade = '{"ev":"T","sym":"WH","p":61.4,"c":[14,200],"t":1527865200000}\n'
    quote = '{"ev":"Q","sym":"WH","bp":61.3,"ap":61.5,"c":99,"t":1527865200000}\n'
    marks = ticks(saved((trade + quote) * times, "feed.jsonl"))
    assert {(tick.detail.condition, tick.bid) for tick in marks} == {
        ("marked-ineligible", None),
        ("", None),
    }


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "root,strike,right,date,close\nWH,60000,C,20180601,3.4\n"),
        ("a.csv", "ticker,date,close\nO:WH180720C00060000,2018-06-01,3.4\n"),
        ("a.csv", "contractSymbol,date,close\nWH180720C00060000,2018-06-01,3.4\n"),
        ("WH180720C00060000.csv", "date,close\n2018-06-01,3.4\n"),
        ("a.json", '{"ticker":"O:WH180720C00060000","results":[{"t":1527825600000,"o":3,"c":3}]}'),
    ],
)
def test_a_premium_never_marks_a_stock(saved, name, text):
    with pytest.raises(UnderlierError, match="prices of options"):
        ticks(f"WH={saved(text, name)}")


def test_the_options_among_a_stocks_rows_are_passed_over(saved):
    text = "symbol,strike,date,close\nWH,60,2018-06-01,3.4\nWH,,2018-06-01,61.4\n"
    assert [tick.last for tick in ticks(saved(text))] == ["61.40"]


@pytest.mark.parametrize("ids", [[26], [14, 99], [900, 12]])
def test_an_unknown_id_in_our_own_record_sets_no_mark(saved, ids):
    line = json.dumps({"symbol": "WH", "ts": CLOSE, "last": "1", "conditions": ids})
    assert [tick.detail.condition for tick in ticks(saved(line))] == ["marked-ineligible"]
