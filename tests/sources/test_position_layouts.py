"""Layouts in which a side, a unit or a repeated row is easy to miss."""

import pytest

from tests.sources.test_positions import CALL, HELD, PUT, held, rows_of
from underlier.model.errors import UnderlierError

OPTIONS, STOCK = HELD[:2], HELD[2:]
STATEMENT = "Open Positions,Header,Symbol,Quantity\nOpen Positions,Data,"


@pytest.mark.parametrize(
    ("titles", "long", "short"),
    [
        ("Quantity,Position", "10,10 Long", "2,2 Short"),
        ("Quantity,Net Position", "10,10", "2,-2"),
        ("Quantity,Long,Short", "10,20,10", "2,0,2"),
        ("Quantity,Trade Quantity", "10,-10", "-2,0"),
        ("Quantity,Contracts", "1000,10", "-200,-2"),
        ("Position ($),Units", "100,10", "200,-2"),
        ("Long/Short", "10", "-2"),
        ("Qty,Analysts,Argus", "10,Sell,Sell", "-2,Buy,Hold"),
        ("Qty,Sold?", "10,N", "2,Y"),
        ("Qty,Dir", "10,1", "2,-1"),
        ("Qty,Opened as", "10,Bought to Open", "2,Sold to Open"),
        ("Qty,Section", "10,Long options", "2,Short options"),
        ("Qty,Price,Net Value", "10,0.1,100", "2,1,-200"),
        ("Units,Price USD,Value USD", "1000,0.1,100", "-200,1,-200"),
        ("Qty,Last,Current Market Value", "1000,0.02,20", "-200,1,-200"),
        ("Qty,Multiplier,Price,Value", "1000,1,0.1,100", "-200,1,1,-200"),
        ("Qty,Last,Bid,Ask,Value", "10,0.85,0.05,0.25,150", "-2,1,0.9,1.1,-200"),
    ],
)
def test_every_column_that_gives_a_side_or_a_unit_is_heeded(titles, long, short):
    text = f"Symbol,{titles}\n{CALL},{long}\n{PUT},{short}\n"
    assert held(text) == OPTIONS
    assert not any(row.mismatch or row.multiplier for row in rows_of(text))


def test_calls_are_not_short_because_they_follow_short_puts():
    assert held(f"Symbol,Qty\nShort puts,\n{PUT},2\nCalls,\n{CALL},10\n") == OPTIONS[::-1]


def test_the_stock_of_a_covered_call_is_long():
    text = f"Symbol,Qty,Strategy\nUSO,1200,Covered Call\n{CALL},12,Covered Call\n"
    assert held(text) == [*STOCK, (CALL, -12)]


@pytest.mark.parametrize(
    "heading",
    [
        "Short calls and puts",
        "SHORT POSITIONS (USD)",
        "Written Put Options (0.5)%",
        "Short Options (continued)",
        "Puts I sold",
        "Short options,\nUnited States Oil",
    ],
)
def test_more_headings_of_short_options(heading):
    assert held(f"Symbol,Qty\n{CALL},10\n{heading},\n{PUT},2\n") == OPTIONS


@pytest.mark.parametrize(
    "text",
    [
        "Account,Symbol,Qty\nA,USO,500\nB,USO,700\nTotal,USO,1200\n",
        "Symbol,Description,Qty\nUSO,Total,1200\nUSO,Oil,500\nUSO,Oil,700\n",
        "Symbol,Open Date,Qty\nUSO,,1200\nUSO,5/1/2020,500\nUSO,5/2/2020,700\n",
        "Symbol,Qty\nUSO,1200\n05/01/2020,500\n05/02/2020,700\n",
        "Symbol,Open Date,Qty\nUSO,4/1/2020,600\nUSO,5/1/2020,200\nUSO,5/2/2020,400\n",
        "Symbol,Description,Qty\nUSO,TOTAL,1200\n",
        "Symbol,Qty,Status\nUSO,1200,Open\nUSO,5,Closed\n",
        "Kind of line,Currency,Symbol,Qty\nDATA,USD,USO,1200\nEOS,24840\n",
        "Symbol,Current Price,Trade Date,Quantity,Commission\nUSO,20,20200501,1200,1\n",
        f"{STATEMENT}USO,1200\n".replace("Open", "Long Open"),
        "Position,Symbol,Shares\n1,USO,400\n2,USO,400\n3,USO,400\n",
        "Closed positions\nSymbol,Qty\nUSO,5\nOpen positions\nSymbol,Qty\nUSO,1200\n",
        "Symbol,Qty\nUSO,1200\nWatchlist,\nUSO,5\n",
        "1. own 1200 $USO\n",
    ],
)
def test_a_holding_counts_once(text):
    rows = [row for row in rows_of(text) if row.kind not in ("text", "total")]
    assert {(row.symbol, row.problem) for row in rows} == {("USO", None)}
    assert sum(row.quantity for row in rows) == 1200


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (f"Ticker,Identifier,Qty\nUSO,{CALL},10\n", "description=2"),
        ("Ticker,Details,Qty\nUSO,Jul 17 2020 25 Call,10\n", "description=2"),
        ("Ticker,Description,Qty\nUSO,7/17 25c,10\n", "it is an option"),
        (f"Symbol,Qty\nShort options,\n{PUT},-2\n{CALL},10\n", "under a heading"),
        ("Ticker,Multiplier,Qty\nUSO,100,10\n", "multiplier of 100"),
        (f"Side,Symbol,Qty\nLong,{CALL},1\nShort,{PUT},2\n,{CALL},3\n", "side is blank"),
        ("Symbol,Qty,Price,Value\n" + "USO,10,20,2000\n" * 6, "$2,000.00, but 10 x 20 is $200.00"),
    ],
)
def test_a_row_in_doubt_is_not_valued(text, why):
    assert why in rows_of(text)[-1].problem


def test_a_statements_list_of_instruments_gives_the_adjusted_root():
    listed = "Financial Instrument Information"
    text = (
        f"{STATEMENT}USO 17JUL20 2.5 C,10\n{listed},Header,Symbol,Description\n"
        f"{listed},Data,{CALL},USO 17JUL20 2.5 C\n"
    )
    assert held(text) == HELD[:1]


@pytest.mark.parametrize(
    ("text", "what"),
    [
        (f"symbol,side,qty,filled_at\n{CALL},sell,5,2020-07-01\n", "trades"),
        (f"Symbol,Action,Qty,Limit Price\n{CALL},Sell,5,1\n", "trades"),
        (f"Symbol,Qty,Exit Date\n{CALL},5,7/1/2020\n", "trades"),
        (f"Time,Symbol,Price,Size\n10:00,{CALL},1,5\n10:01,{CALL},1,2\n", "trades"),
        (f"Symbol,Qty,Process Date\n{CALL},5,7/1/2020\n{CALL},5,7/2/2020\n", "several days"),
        (f"symbol,size,open_interest\n{CALL},100,5\n", "enrich"),
        (f"ticker,shares_per_contract\n{CALL},100\n", "enrich"),
    ],
)
def test_more_files_that_are_not_positions(text, what):
    with pytest.raises(UnderlierError, match=what):
        rows_of(text)
