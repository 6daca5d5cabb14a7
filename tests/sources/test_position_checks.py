"""Positions are held against the file's own figures, and other tables are not taken for them."""

import io
import json
from decimal import Decimal

import openpyxl
import pytest

from tests.sources.test_positions import CALL, HELD, PUT, held, rows_of
from underlier.model.errors import UnderlierError
from underlier.sources.positions.columns import divide_columns
from underlier.sources.positions.reader import read_positions

PRICED = "Symbol,Quantity,Price,Market Value\n"


def read(text, **options):
    return read_positions(text.encode(), "book.csv", **options)


def test_quantities_in_shares_become_contracts():
    found = read(f"{PRICED}{CALL},1000,0.1,100\n{PUT},-200,,\nUSO,1200,20.7,24840\n")
    assert [row.quantity for row in found.rows] == [10, -2, 1200]
    assert found.notes[0].startswith("Row 2 and 1 more: The quantity is in shares")
    assert found.rows[0].premium == Decimal("0.1")


def test_a_price_for_a_whole_contract_changes_no_quantity():
    found = read(f"{PRICED}{CALL},100,10,1000\n{PUT},-2,100,-200\n")
    assert [(row.quantity, row.premium) for row in found.rows] == [(100, Decimal("0.1")), (-2, 1)]


def test_a_negative_value_that_the_price_bears_out_is_short():
    assert held(f"{PRICED}{CALL},10,0.1,100\n{PUT},2,1,($200)\nUSO,1200,20.7,24840\n") == HELD


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("USO,120,20.70,24840", "its value is $24,840.00, but 120 x 20.7 is $2,484.00"),
        (f"{CALL},5,3.10,3100", "its value is $3,100.00, but 5 x 3.1 x 100 is $1,550.00"),
        (f"{CALL},5,3.10,-1550", "its value is -$1,550.00, but its quantity is 5"),
        (f"{CALL},-5,3.10,1550", "its value is $1,550.00, but its quantity is -5"),
        ("US Oil Fund,,20.70,24840", "it has no quantity"),
        ("USO,$24840,,", "is an amount of money"),
    ],
)
def test_a_row_that_disagrees_with_its_figures_names_both(line, why):
    bad, good = rows_of(f"{PRICED}{line}\n{PUT},-2,1.005,-201\n")
    assert why in (bad.problem or bad.mismatch.why)
    assert (good.quantity, good.problem, good.mismatch) == (-2, None, None)


def test_prices_that_fit_few_values_are_told_of_and_spoil_no_row():
    found = read(PRICED + "".join(f"USO,{n},{n + 6},{n * 20}\n" for n in range(1, 7)))
    assert not any(row.problem for row in found.rows)
    assert "in 6 of 6 rows" in found.notes[0]


@pytest.mark.parametrize(
    ("total", "is_told"), [("25840", False), ("24840", False), ("30000", True)]
)
def test_a_total_is_the_sum_of_its_rows(total, is_told):
    notes = read(f"{PRICED}USO,1200,20.7,24840\nCash,,,1000\nTotal,,,{total}\n").notes
    assert bool(notes) == is_told
    assert all("$30,000.00" in note and "$25,840.00" in note for note in notes)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Name,Qty\nUSO1200717C2500,USO1 200717 2.50C,10\n",
        "Root,Expiry,Right,Strike,Name,Qty\nUSO1,2020-07-17,C,2500,USO 7/17/20 2.5 call,10\n",
        f"Symbol,Strike,Qty\n{CALL},2500,10\n",
        "Symbol,Expiry,Qty\nUSO1200718C00002500,7/17/2020,10\n",
        "Symbol,Trading Class,Qty\nUSO 17JUL20 2.5 C,USO1,10\n",
    ],
)
def test_the_contract_is_the_one_on_which_the_cells_agree(text):
    assert held(text) == HELD[:1]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Description", "CALL US OIL $3 EXP 07/17/20"),
        ("Description", "USO1 JUL 17 2020 $2.50 PUT"),
        ("Description", "PUT USO1"),
        ("Strike", "3"),
        ("Expiry", "2020-08-21"),
    ],
)
def test_cells_that_name_two_contracts_are_a_problem(title, cell):
    [row] = rows_of(f"Symbol,{title},Qty\n{CALL},{cell},10\n")
    assert "2.5 call of 2020-07-17" in row.problem
    assert cell in row.problem


@pytest.mark.parametrize(
    "name",
    [
        "WYND1180720C110000",
        "WYND1:2018:7:20:CALL:110",
        "WYND1 20180720C00110000",
        "WYND1 $110 20 Jul 18 (W) Call 100",
        "Option(localSymbol='WYND1 180720C00110000')",
    ],
)
def test_more_brokers_spellings(name):
    assert held(f"Symbol,Qty\n{name},1\n") == [("WYND1180720C00110000", 1)]


def test_a_heading_gives_its_rows_their_account():
    table = "Symbol,Qty,Price\nUSO,1,20\n"
    rows = rows_of(f"Positions\nIndividual ...123\n{table}Roth IRA XXXX-4567\n{table}")
    accounts = [row.account for row in rows if row.symbol]
    assert accounts == ["Individual ...123", "Roth IRA XXXX-4567"]


@pytest.mark.parametrize("heading", ["Short-term holdings", "Short put spread", "Short stock"])
def test_a_heading_that_does_not_make_an_option_short(heading):
    assert held(f"{heading}\nSymbol,Qty\n{CALL},10\n") == HELD[:1]


def test_a_typed_holding_is_valued_or_left_out():
    rows = rows_of("My list 2020\n300 wynd\n10.5 WYND\nwh 7\n200 Wyndham Hotels\nPage 2\n")
    assert [(row.symbol, row.quantity) for row in rows if row.symbol] == [
        ("WYND", 300),
        ("WYND", Decimal("10.5")),
        ("WH", 7),
    ]
    assert [row.text for row in rows if row.problem] == ["Wyndham Hotels"]


@pytest.mark.parametrize(
    ("text", "what"),
    [
        (f"Date,Action,Symbol,Quantity\n7/1/20,Buy to Open,{CALL},5\n", "trades"),
        (f"Symbol,Action,Quantity\n{CALL},Sell to Close,5\n", "trades"),
        (f"Trade Date,B/S,Symbol,Qty,Price\n7/1/20,B,{CALL},5,1\n", "trades"),
        ("Date,Symbol,Qty,Price,Commission\n7/1/20,USO,-5,20,1\n", "trades"),
        ("Symbol,Quantity,Date Sold,Proceeds\nUSO,5,7/1/20,100\n", "trades"),
        ("Name,Symbol,Side,Status,Filled,Total Qty\nOil,USO,Buy,Filled,5,5\n", "trades"),
        ('[{"activity_type": "FILL", "symbol": "USO", "qty": "5", "side": "buy"}]', "trades"),
        ("<FlexQueryResponse><Trades/></FlexQueryResponse>", "trades"),
        ("As of,Symbol,Qty\n2020-07-01,USO,5\n2020-07-02,USO,5\n", "several days"),
        ("Date,Symbol,Qty,Market Value\n7/1/20,USO,5,100\n7/2/20,USO,5,105\n", "several days"),
        ("Symbol,Name\nUSO,US Oil\n", "no quantities"),
        ("Description,Amount\nRENT,-20\n", "bank statement"),
        ("Date,Description,Amount\n7/1/20,ATM,-20\n", "bank statement"),
        ("Posting Date;Payee;Debit;Credit\n7/1/20;IKEA;20;\n", "bank statement"),
        ("<OFX><STMTRS><STMTTRN><TRNAMT>-20</STMTTRN></STMTRS></OFX>", "bank statement"),
        ("Date,Open,High,Low,Close\n2020-07-01,1,1,1,1\n", "holds prices"),
        ("Symbol,Last,Change\nUSO,20,1\n", "no column of quantities"),
        (f"contractSymbol,strike,bid,ask,volume\n{CALL},2.5,1,2,3\n", "enrich"),
        ("root,strike,right,open,close,count\nUSO,20000,C,1,1,3\n", "enrich"),
        ("Strike,Call Bid,Call Ask,Put Bid,Put Ask\n20,1,2,1,2\n", "enrich"),
        (f"Symbol,Mark,Delta\n{CALL},1,0.5\n", "enrich"),
        (json.dumps({"symbol": "USO", "numberOfContracts": 1, "putExpDateMap": {}}), "enrich"),
        (
            json.dumps({"results": [{"details": {"ticker": CALL}, "day": {"open": 1, "low": 1}}]}),
            "enrich",
        ),
    ],
)
def test_a_file_that_is_not_positions_is_told_what_it_is(text, what):
    with pytest.raises(UnderlierError, match=what) as refusal:
        rows_of(text)
    assert "--columns" not in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("代码;现价;数量\n", "contract=代码,quantity=数量"),
        ("代码;现价;数量\n", {"symbol": 1, "qty": 3}),
        ("Symbol;Qty;Net\n", "quantity=net"),
        ("Symbol;Qty;Qty\n", "quantity=3"),
        ("", "contract=1,quantity=3"),
    ],
)
def test_the_user_can_name_the_columns(header, columns):
    assert held(header + "".join(f"{s};7;{n}\n" for s, n in HELD), columns=columns) == HELD


def test_columns_that_fit_nothing_are_refused():
    with pytest.raises(UnderlierError, match="no header has all of 'Held'"):
        read("Symbol,Qty\nUSO,1\n", columns="quantity=Held")


@pytest.mark.parametrize(
    ("given", "has_files", "ours", "theirs"),
    [
        ("symbol=A", False, {"symbol": "A"}, {}),
        ("symbol=A", True, {}, {"symbol": "A"}),
        ("symbol=A,qty=B", True, {"symbol": "A", "quantity": "B"}, {}),
        ("contract=A,price=B,date=C", True, {"contract": "A"}, {"last": "B", "date": "C"}),
    ],
)
def test_one_flag_names_the_columns_of_positions_and_of_quotes(given, has_files, ours, theirs):
    assert divide_columns(given, has_files) == (ours, theirs)


def test_it_says_which_column_was_read_as_what():
    [table] = read("Mine\nTicker,Cost,Pos,Txn\nUSO,3,1,Sell\n").read_as
    assert table.describe("book.csv") == (
        "Read book.csv as positions: symbol from Ticker, quantity from Pos, side from Txn; "
        "not used: Cost"
    )


def test_the_sheets_of_a_workbook():
    book = openpyxl.Workbook()
    sheets = {
        "Long": [("Symbol", "Qty"), (CALL, 10)],
        "Short options": [("Symbol", "Qty"), (PUT, 2)],
        "Ideas": [("Option", "Strike", "Strike", "Bid", "Ask"), (CALL, 1, 2, 3, 4)],
    }
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(saved := io.BytesIO())
    assert held(saved.getvalue()) == HELD[:2]
    assert held(saved.getvalue(), sheet="long") == HELD[:1]
    assert "'Ideas' is not read" in " ".join(read_positions(saved.getvalue(), "b").notes)
    with pytest.raises(UnderlierError, match=r"\[Ideas\] is not a file of positions"):
        rows_of(saved.getvalue(), sheet="Ideas")


@pytest.mark.parametrize(
    "text",
    [
        f"Symbol,Qty,Price,Amount\n{CALL},1000,0.1,100\n{PUT},-200,1,-200\nUSO,1200,20,24000\n",
        f"Symbol,Qty,Value\nLong options,,100\n{CALL},10,100\nShort options,,200\n{PUT},2,200\n"
        "Stocks,,24000\nUSO,1200,24000\n",
        f'Symbol,Qty\n{CALL},10\n"Short options (subtotal: $1,200.00)"\n{PUT},2\nUSO,1200\n',
        f"Long options,100\nShort options,200\nSymbol,Qty\n{CALL},10\n{PUT},-2\nUSO,1200\n",
        f"Value,Symbol,Qty,Desk\n100,{CALL},10,A\n2E+02,Short options,,A\n200,{PUT},2,A\n"
        "24000,USO,1200,A\n",
        f"Symbol,Qty,Moat\n{CALL},10,Short\n{PUT},-2,Long\nUSO,1200,Short\n",
        f"Symbol,Qty,Cost\n{CALL},10,-100\n{PUT},-2,200\nUSO,1200,-24000\n",
        f"Symbol,Qty,Last,Value\n{CALL},10,0.4,100\n{PUT},-2,0.5,-200\nUSO,1200,20,24000\n",
        f"Symbol,Qty,Asset Class\n{CALL},10,Option\n{PUT},-2,Option\nUSO,1200,Fixed Income\n",
        f"Mine\n- 10 {CALL}\n- short 2 {PUT}\n- USO 1200\n",
        f"- {CALL}, 10\n- {PUT}, -2\n- USO, 1200\n",
    ],
)
def test_layouts_that_show_their_reading(text):
    assert held(text) == HELD


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (f"Symbol,Shares\n{CALL},500\n", "may be in shares"),
        (f"Symbol,Qty,Cost Basis\n{PUT},2,(200)\nUSO,100,2000\n", "its cost is -$200.00"),
        (f"Symbol,Qty,Cost\n{PUT},2,200\nUSO,100,-2000\n", "its cost is $200.00"),
        (f"Symbol,Qty,Amount\n{PUT},2,-200\n{CALL},1,10\n", "minus sign"),
        ("Symbol,Qty,Bucket\nUSO,5,Short\nWH,5,Long\n", "--columns side=3"),
        ("Symbol,Qty,Exchange\nBA,5,LSE\nWH,5,NYSE\n", "'LSE' shows that it is listed abroad"),
        ("Symbol,Qty\nRY.TO,5\nBRK.B,5\n", "listed abroad"),
        ("Symbol,Qty,Price\nBA,5,£6.10\nWH,5,$61\n", "listed abroad"),
        ("Symbol,Name,Qty,Asset Class\nT,AT&T 4.5% 2035,5,Fixed Income\n", "only stocks"),
        (f"- 2 {PUT}\n10 {CALL}\n", ""),
    ],
)
def test_a_reading_that_cannot_be_proved_is_a_problem(text, why):
    first, *others = rows_of(text)
    assert why in first.problem
    assert not any(row.problem for row in others)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"Symbol,Qty\n{CALL},500\n{PUT},-200\n", "It is taken as contracts"),
        (f"Symbol,Qty,Cost\n{PUT},2,-200\n", "Every cost is negative"),
        (f"Symbol,Qty,Txn\n{PUT},2,Sell\n", "short from the column 'Txn'"),
        (f"Symbol,Qty,Value\n{PUT},2,200\nShort options,,200\nUSO,1,20\n", "sums the rows above"),
        ("Symbol,Shares,Dividend\nUSO,5,1.20\n", "a list of dividends"),
        ("Symbol,Qty,ISIN\nBA,5,GB0002634946\n", "taken as the US listing"),
        (f"Symbol,Qty\nShort options (1 position),200\n{PUT},2\n", "heading says that it is short"),
        ('[{"symbol": "USO", "qty": 5, "realized_pnl": 0}]', "may make it a list of realised"),
        ("Symbol,Qty,Wash Sale\nUSO,5,No\n", "may make it a list of realised"),
        ("Code,Qty\nBOLT,5\n", "no column is titled as symbols"),
        ("- 100 USO\n- 5 WH\n", "taken as a bullet"),
    ],
)
def test_a_likely_reading_that_is_not_proved_is_told(text, note):
    [told] = read(text).notes
    assert note in told


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("Symbol,Shares,Pay Date,Amount\nUSO,5,7/1/20,6\n", "dividends"),
        ("Symbol,Qty,Cost Basis,Realized Gain\nUSO,5,100,6\n", "realised gains"),
        ("Symbol,Short,Days to Cover\nUSO,500000,2.1\n", "short interest"),
        ("Code,Qty,Unit Price,Total Value,Warehouse\nBOLT,5,2,10,East\n", "inventory"),
    ],
)
def test_other_lists_of_symbols_and_counts_are_refused(text, what):
    with pytest.raises(UnderlierError, match=what):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "USO 100\nWH 200\n",
        '[{"symbol": "USO", "qty": 5, "last": 20, "realized_pnl": 0}]',
        "Symbol,Qty,Sector\nUSO,100,Energy\n",
        "Symbol,Qty,Market Value,Pay Date,Realized P&L\nUSO,100,2000,7/1/20,5\n",
        f"Symbol,Contracts\n{CALL},100\n",
    ],
)
def test_an_ordinary_list_needs_no_note(text):
    found = read(text)
    assert not found.notes
    assert all(row.quantity and not row.problem for row in found.rows)
