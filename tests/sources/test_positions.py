"""Files of positions. The brokers' layouts are written from memory, and are not their own files."""

import io
import json
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

from underlier.model.errors import UnderlierError
from underlier.sources.positions.reader import read_positions
from underlier.sources.tables.grids import MAX_ROWS

CALL, PUT = "USO1200717C00002500", "USO200717P00020000"
# What each of the files below holds, besides its cash, totals and words.
HELD = [(CALL, 10), (PUT, -2), ("USO", 1200)]

FILES = {
    "fidelity": """\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Current Value,Type
X123,Individual,SPAXX**,HELD IN MONEY MARKET,,,$1000.00,Cash,
X123,Individual, -USO1200717C2.5,USO1 JUL 17 2020 $2.50 CALL,10,$0.10,$100.00,Cash,
X123,Individual, -USO200717P20,USO JUL 17 2020 $20 PUT,-2,$1.00,-$200.00,Margin,
X123,Individual,USO,UNITED STATES OIL FUND,1200.000,$20.70,$24840.00,Cash,
X123,Individual,Pending Activity,,,,$5.00,

"The data in this spreadsheet is provided to you solely for your use, and is not for sale."
"Date downloaded Jul-01-2020 9:30 a.m ET"
""",
    "schwab": """\
"Positions for account Individual ...123 as of 09:00 PM ET, 2020/07/01"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
"USO1 07/17/2020 2.50 C","CALL US OIL $2.5 EXP 07/17/20 ADJ","10","$0.10","$100.00","Option",
"USO 07/17/2020 20.00 P","PUT US OIL $20 EXP 07/17/20","-2","$1.00","-$200.00","Option",
"USO","UNITED STATES OIL","1,200","$20.70","$24,840.00","ETFs & Closed End Funds",
"Cash & Cash Investments","--","--","--","$1,000.00","Cash and Money Market",
"Account Total","--","--","--","$25,740.00","--",
""",
    "ibkr statement": """\
Statement,Header,Field Name,Field Value
Statement,Data,Title,Activity Statement
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Mark-to-Market Performance Summary,Data,Stocks,USO,0,1200
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult
Open Positions,Data,Summary,Equity and Index Options,USD,USO1 17JUL20 2.5 C,10,100
Open Positions,Data,Lot,Equity and Index Options,USD,USO1 17JUL20 2.5 C,10,100
Open Positions,Data,Summary,Equity and Index Options,USD,USO 17JUL20 20 P,-2,100
Open Positions,Total,,Equity and Index Options,USD,,,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult
Open Positions,Data,Summary,Stocks,USD,USO,"1,200",1
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity
Trades,Data,Order,Stocks,USD,USO,"2020-06-01, 10:00:00",1200
""",
    "ibkr flex": """\
"ClientAccountID","AssetClass","Symbol","UnderlyingSymbol","Strike","Expiry","Put/Call","Quantity","Side"
"U1","OPT","USO1  200717C00002500","USO","2.5","20200717","C","10","Long"
"U1","OPT","USO   200717P00020000","USO","20","20200717","P","-2","Short"
"U1","STK","USO","","","","","1200","Long"
""",
    "etrade": """\
Account Summary
Account,Net Account Value,Total Gain $
Brokerage -1234,25740.00,12.00

View Summary - All Positions
Symbol,Last Price $,Change $,Quantity,Price Paid $,Value $
USO1 Jul 17 '20 $2.50 Call,0.10,0.00,10,0.20,100.00
USO Jul 17 '20 $20 Put,1.00,0.00,-2,1.10,-200.00
USO,20.70,0.10,1200,20.00,24840.00
CASH,,,,,1000.00
TOTAL,,,,,25740.00
Generated at Jul 1 2020 09:00 PM ET
""",
    "tastytrade": """\
Account,Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put,Trade Price
5WT1,USO1  200717C00002500,OPTION,10,"Jul 17, 2020",16d,2.5,Call,0.2
5WT1,USO   200717P00020000,OPTION,-2,"Jul 17, 2020",16d,20,Put,1.1
5WT1,USO,STOCK,"1,200",,,,,20
""",
    "thinkorswim statement": """\
Account Statement for 123 since 6/1/20 through 7/1/20

Account Trade History
,Exec Time,Spread,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type,Price
,6/1/20 10:00:00,SINGLE,SELL,-2,TO OPEN,USO,17 JUL 20,20,PUT,1.10

Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price
USO,USO1200717C2.5,17 JUL 20,2.5,CALL,+10,.20
USO,USO200717P20,17 JUL 20,20,PUT,-2,1.10
,OVERALL TOTALS,,,,,

Equities
Symbol,Description,Qty,Trade Price
USO,UNITED STATES OIL,"+1,200",20

Profits and Losses
Symbol,Description,P/L Open
USO,UNITED STATES OIL,$840.00
""",
    "vanguard": """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
1,CALL US OIL $2.50 EXP 07/17/20,USO1 200717 C 2.50,10,0.1,100,
1,PUT US OIL $20 EXP 07/17/20,USO 200717 P 20.00,-2,1,-200,
1,UNITED STATES OIL,USO,1200,20.7,24840,
1,VANGUARD FEDERAL MONEY MARKET,VMFXX,1000,1,1000,

Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,
1,2020-06-01,Buy,UNITED STATES OIL,USO,1200,20,
""",
    "thinkorswim positions": """\
Position Statement for 123 (ira) on 7/1/20 17:00:00

Group "None"
Instrument,Qty,Days,Trade Price,Mark,P/L Open,Net Liq,Option Code
USO,,,,,$10.00,"$24,740.00",
12/100 (US$ 8.18) 17 JUL 20 2.5 CALL,+10,16,.20,.10,($100.00),$100.00,USO1200717C2.5
100 (Weeklys) 17 JUL 20 20 PUT,-2,16,1.10,1.00,$20.00,($200.00),
SPX,,,,,$0.00,$0.00,
S&P 500 INDEX,0,,.00,3115.86,$0.00,$0.00,
USO,,,,,$10.00,,
US OIL,"+1,200",,20,20.70,$840.00,"$24,840.00",
Subtotals:,,,,,$760.00,"$24,740.00",

Cash & Sweep Vehicle,"$1,000.00"
OVERALL P/L YTD,$60.00
BP ADJUSTMENT,$0.00
AVAILABLE DOLLARS,"$9,000.00"
""",
    "thinkorswim with its ledger": f"""\
Cash Balance
DATE,TIME,TYPE,REF #,DESCRIPTION,Misc Fees,Commissions & Fees,AMOUNT,BALANCE
6/1/20,10:00:00,TRD,1,SOLD -2 USO 100 17 JUL 20 20 PUT @1.10,,-1.30,220.00,"1,000.00"

Options
Symbol,Option Code,Qty,Mark,Mark Value
USO,{CALL},+10,.10,$100.00
USO,{PUT},-2,1.00,($200.00)
,OVERALL TOTALS,,,($100.00)

Equities
Symbol,Description,Qty,Mark,Mark Value
USO,UNITED STATES OIL,+1200,20.70,"$24,840.00"
,OVERALL TOTALS,,,"$24,840.00"

Account Summary
Net Liquidating Value,"$25,740.00"
Stock Buying Power,"$2,000.00"
Equity Commissions & Fees YTD,$1.30
""",
    "ibkr tws": """\
Portfolio
Financial Instrument Description,Position,Currency,Market Price,Market Value,Security Type
USO (USO1) Jul17'20 2.5 CALL @SMART,10,USD,0.1,100.00,OPT
USO    JUL2020 20 P [USO   200717P00020000 100],-2,USD,0.9999999,-200.00,OPT
USO ARCA,"1,200",USD,20.7000008,24840.00,STK

Cash Balances
USD,1000
""",
    "ibkr flex with lots only": f"""\
"BOF","U1","Positions","1","20200701","20200701"
"HEADER","POST","ClientAccountID","Symbol","ReportDate","Quantity","LevelOfDetail"
"DATA","POST","U1","{CALL}","20200701","10","LOT"
"DATA","POST","U1","{PUT}","20200701","-2","LOT"
"DATA","POST","U1","USO","20200701","1200","LOT"
"EOS","POST","3","24740"
"HEADER","TRNT","ClientAccountID","Symbol","TradeDate","Quantity","Proceeds","IBCommission"
"DATA","TRNT","U1","USO","20200701","100","-2070","-1"
""",
    "ibkr flex xml": "<FlexQueryResponse><FlexStatement accountId='U1'><OpenPositions>"
    + "".join(f"<OpenPosition symbol='{s}' position='{n}'/>" for s, n in HELD)
    + "</OpenPositions><Trade symbol='USO' quantity='5'/></FlexStatement></FlexQueryResponse>",
    "ofx": """\
OFXHEADER:100

<OFX><INVSTMTRS><DTASOF>20200701160000.000[-5:EST]<CURDEF>USD<INVACCTFROM><ACCTID>1</INVACCTFROM>
<INVTRANLIST><BUYSTOCK><SECID><UNIQUEID>3</SECID><UNITS>5</BUYSTOCK></INVTRANLIST><INVPOSLIST>
<POSOPT><SECID><UNIQUEID>1</SECID><POSTYPE>LONG<UNITS>10<UNITPRICE>.1<MKTVAL>100</POSOPT>
<POSOPT><SECID><UNIQUEID>2</SECID><POSTYPE>SHORT<UNITS>2<UNITPRICE>1<MKTVAL>-200</POSOPT>
<POSSTOCK><SECID><UNIQUEID>3</SECID><POSTYPE>LONG<UNITS>1200</POSSTOCK></INVPOSLIST></INVSTMTRS>
<OPTINFO><UNIQUEID>1<TICKER>USO1200717C2.5<SHPERCTRCT>12</OPTINFO>
<OPTINFO><UNIQUEID>2<SECNAME>Oil<OPTTYPE>PUT<STRIKEPRICE>20<DTEXPIRE>20200717<UNIQUEID>3</OPTINFO>
<STOCKINFO><UNIQUEID>3<SECNAME>US Oil &amp; Co<TICKER>USO</STOCKINFO></OFX>
""",
    "merrill": """\
"COB Date","Symbol","Security Description","Account #","Quantity","Price ($)","Value ($)"
"7/1/2020","USO1#G1720E250000","CALL USO1","1","10","0.10","100.00"
"7/1/2020","USO#S1720D200000","PUT USO","1","(2)","1.00","(200.00)"
"7/1/2020","USO","UNITED STATES OIL","1","1,200","20.70","24,840.00"
"7/1/2020","--","ML DIRECT DEPOSIT PROGRM","1","1,000","1.00","1,000.00"
"","Balances"
"","Money accounts","","","1,000","$1.00","$1,000.00"
""",
    "tradestation": """\
Symbol,Description,Position,Last,Market Value
USO1 200717C2.5,USO1 Jul 2020 2.500 Call,10 Long,0.12,$100.00
USO 200717P20,USO Jul 2020 20.000 Put,2 Short,1.00,$200.00
USO,United States Oil,1200 Long,20.70,"$24,840.00"
""",
    "robinhood statement": """\
Securities Held in Account,Sym/Cusip,Acct Type,Qty,Price,Mkt Value,Description
,USO1,Margin,10,$0.10,$100.00,USO 07/17/2020 Call $2.50
,USO,Margin,2S,$1.00,($200.00),USO 07/17/2020 Put $20.00
,USO,Margin,1200,$20.70,"$24,840.00",United States Oil
Total Securities,,,,,"$24,740.00",
""",
    "clearing firm": """\
ACCT_NO|SYMBOL|OPTION_SYMBOL_ROOT|EXP_YEAR|EXP_MONTH|EXP_DAY|P_C|STRIKE_DOLLAR|STRIKE_DECIMAL|\
TD_QTY|SD_QTY|POS_IND
1|USO|USO1|20|07|17|C|00002|500|000010|000000|B
1|USO|USO|20|07|17|P|00020|000|000002|000000|S
1|USO||00|00|00||00000|000|001200|001200|B
""",
    "a description with no root": """\
Symbol,Description,Quantity
USO1,CALL US OIL $2.50 EXP 07/17/20,10
USO,Jul 17 2020 20 Put,-2
USO,GLOBAL 100 COVERED CALL,1200
"Prices are delayed", and may not be those at which you can trade, or close a position.
""",
    "printed": f"""\
ACCOUNT  SYMBOL                  LONG  SHORT   PRICE
A1       {CALL}       10           0.10
A1       {PUT}               2    1.00
A1       USO                     1200          20.70
""",
    "a total with no label": f"Symbol,Qty\n{CALL},10\n{PUT},-2\nUSO,1200\n,1208\n",
    "strategies": "Ticker,Type,Strike,Expiry,Qty\nUSO1,Long Call,2.5,7/17/20,10\n"
    "USO,Cash-Secured Put,20,7/17/20,2\nUSO,Stocks / Options,,,1200\n",
    "tax lots": f"Symbol,Qty,Trade Date,Term,Market Value\n{CALL},10,6/1/20,Short,100\n"
    f"{PUT},-2,6/1/20,Short,-200\nUSO,1200,6/1/18,Long,24840\n",
    "sides in the names": f"Symbol,Qty\nLong {CALL},10\nShort USO 7/17/20 20 put,2\nuso,1200\n",
    "headings": f"Symbol,Qty\nLong options\n{CALL},10\nOptions written:\nPuts\n{PUT},2\n"
    "STOCKS\nUSO,1200\n",
    "tastytrade api": json.dumps(
        {
            "data": {
                "items": [
                    {"symbol": s, "quantity": abs(n), "quantity-direction": side}
                    for (s, n), side in zip(HELD, ("Long", "Short", "Long"), strict=True)
                ]
            }
        }
    ),
    "an api's orders beside its positions": json.dumps(
        {
            "name": "IRA",
            "count": 3,
            "positions": {"position": [{"symbol": s, "quantity": n} for s, n in HELD]},
            "orders": [{"symbol": "USO", "quantity": 5, "orderType": "LIMIT"}],
        }
    ),
    "columns": "Root;Expiry;C/P;Strike;Qty;Side\nUSO1;17.07.2020;c;2,5;10;Long\n"
    "uso;17.07.2020;Put;20;2;Short\nUSO;;;;1.200;Long\n",
    "accountant's": "Ticker\tExp. date\tType\tStrike ($)\t# of contracts\n"
    "USO1\t7/17/20\tCall\t$2.50\t+10\nUSO\t44029\tPut\t$20.00\t(2)\nUSO\t\tStock\t\t1,200\n",
    "typed": "Mine\n10 USO1 Jul 17, 2020 2.5 call\nshort 2 USO 20p 7/17/20\n1,200 shares USO\n",
    "spaces": f"Symbol Qty\n{CALL} 10\nUSO 07/17/2020 20 P -2\nUSO 1200\n",
    "a journal": "bought 10 USO1 7/17/20 2.5c @ .2\nsold 2 USO 7/17/20 20p for $1.10\nUSO: 1200\n",
    "no header": f"{CALL},10\n{PUT},−2\nUSO,1200\n",
    "aligned": f"Symbol   Qty\n------   ---\nUSO1  200717C00002500   10\n{PUT}   2-\nUSO   1200\n",
    "markdown": f"| Contract | Long | Short |\n|---|---|---|\n| {CALL} | 10 | |\n| {PUT} | | 2 |\n"
    "| USO | 1200 | 0 |\n",
    "side by another name": f"Symbol,Position,Contracts,Shares,2019\n{CALL},Long,10,0,\n"
    f"{PUT},Short,2,0,\nUSO,Long,0,1200,\n",
    "names as values": f"Symbol,Qty,Type,Side\n{CALL},10,Option,Long\n{PUT},(2),Option,Short\n"
    "USO,1200 sh,Stock,Long\n",
    "mapping": json.dumps(dict(HELD)),
    "json lines": "".join(json.dumps({"symbol": s, "qty": str(n)}) + "\n" for s, n in HELD),
    "schwab api": json.dumps(
        [
            {
                "securitiesAccount": {
                    "accountNumber": "1",
                    "positions": [
                        {
                            "longQuantity": max(n, 0.0),
                            "shortQuantity": max(-n, 0.0),
                            "instrument": {"symbol": s, "optionDeliverables": [{"symbol": "USO"}]},
                        }
                        for s, n in HELD
                    ],
                }
            }
        ]
    ),
    "robinhood api": """{"next": null, "results": [
{"chain_symbol": "USO1", "expiration_date": "2020-07-17", "strike_price": "2.5000",
 "option_type": "call", "type": "long", "quantity": "10.0000"},
{"chain_symbol": "USO", "expiration_date": "2020-07-17", "strike_price": "20.0000",
 "option_type": "put", "type": "short", "quantity": "2.0000"},
{"symbol": "USO", "quantity": "1200.0000"}]}""",
}
FRAME = pd.DataFrame(
    {
        "root": ["USO1", "USO", "USO"],
        "expiry": [datetime(2020, 7, 17)] * 2 + [None],
        "right": ["C", "P", None],
        "strike": [2.5, 20.0, None],
        "quantity": [10, -2, 1200],
    }
)


def rows_of(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_positions(data, "positions", **options).rows


def held(content, **options):
    rows = rows_of(content, **options)
    assert not [row for row in rows if row.problem and row.kind != "text"]
    named = [row for row in rows if row.kind in ("option", "stock")]
    return [(row.symbol or row.contract.symbol, row.quantity) for row in named]


@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_its_positions_and_nothing_else(name):
    assert held(FILES[name]) == HELD
    assert held(FILES[name].replace("\n", "\r\n").encode("utf-16")) == HELD


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_from_pandas(orient):
    assert held(FRAME.to_json(orient=orient, date_format="iso")) == HELD


def test_parquet_with_single_precision_strikes():
    frame = FRAME.assign(strike=pd.Series([60.76, 20, None], dtype="float32"))
    assert held(frame.to_parquet()) == [("USO1200717C00060760", 10), *HELD[1:]]


def test_a_workbook_with_a_cover_and_a_title():
    book = openpyxl.Workbook()
    book.active.append(["Month-end pack"])
    sheet = book.create_sheet("Options")
    cells = FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()
    for row in [["Desk 4"], [], list(FRAME), *cells, ["Total", None, None, None, 1208]]:
        sheet.append(row)
    book.save(saved := io.BytesIO())
    assert held(saved.getvalue()) == HELD
    assert [row.number for row in rows_of(saved.getvalue())] == [4, 5, 6, 7]


def test_every_row_under_the_header_is_kept_with_its_line_and_kind():
    found = read_positions(FILES["fidelity"].encode(), "positions")
    kinds = ["cash", "option", "option", "stock", "cash", "text", "text"]
    assert [(row.number, row.kind) for row in found.rows] == [
        *zip([2, 3, 4, 5, 6, 8, 9], kinds, strict=True)
    ]
    assert found.dated == date(2020, 7, 1)


def test_thinkorswim_lists_options_under_their_stock():
    text = (
        "Instrument,Qty,Days\nUSO,,\nUNITED STATES OIL,+1200,\n100 17 JUL 20 20 PUT,-2,16\n"
        "12/100 (US$ 8.18) 17 JUL 20 2.5 CALL,+10,16\n"
    )
    _, stock, put, call = rows_of(text)
    assert (stock.symbol, put.contract.symbol, put.delivers) == ("USO", PUT, None)
    assert call.delivers == ({"USO": 12}, Decimal("8.18"))


def test_an_adjusted_root_outranks_the_stock_in_a_description():
    assert held("Symbol,Description,Qty\nUSO1,USO 7/17/2020 Call $2.50,10\n") == HELD[:1]


def test_a_ticker_is_not_taken_for_cash_or_a_total():
    text = "Symbol,Name,Qty,Asset class\nCASH,Pathward,5,Stock\nTTE,Total Energies,7,\nbrk/b,,1,\n"
    assert held(text) == [("CASH", 5), ("TTE", 7), ("BRK.B", 1)]


@pytest.mark.parametrize(
    ("line", "why"),
    [
        (f"{CALL},ten", "quantity 'ten' is not a number"),
        (f"{CALL},", "no quantity"),
        (f"{CALL},1.5", "not a whole number"),
        (f"{CALL},1e99", "out of range"),
        (f"{CALL},-1,Long", "its side is Long, but"),
        (f"{CALL},1,Hedge", "neither long nor short"),
        (f"{CALL},1,,,EUR", "only US listings"),
        (f"{CALL},1,,,,,000", "more cells than the header"),
        ("USO1200717C0000250,1", "neither an option contract nor a ticker"),
        ("USO1201317C00002500,1", "not an expiration date"),
        ("- 2 USO1 7/17/20 2.5c", "not an OSI symbol"),
        ("USO1,1", "no expiration, strike and right"),
        ("USO,1,,Option", "USO has no expiration, strike and right"),
        ("ES,1,,Future", "only stocks and their options"),
        ("USO,1,,,,2.5", "has no expiration and no call or put"),
    ],
)
def test_a_bad_row_says_why_and_spoils_no_other(line, why):
    bad, good = rows_of(f"Symbol,Qty,Side,Asset Class,Currency,Strike\n{line}\n{PUT},-2\n")
    assert why in bad.problem
    assert (good.quantity, good.problem) == (-2, None)


def test_an_option_in_columns_that_are_not_known_is_not_taken_for_stock():
    (row,) = rows_of("Symbol,Verfall,Art,Basis,Qty\nUSO,2020-07-17,Call,20,1\n")
    assert row.problem == "it looks like an option, but has no expiration and no strike"


def test_an_unclosed_quotation_mark_swallows_nothing():
    assert held(f'Symbol,Qty,Note\n{CALL},10,"roll\n{PUT},-2,\nUSO,1200,\n') == HELD


def test_what_reads_two_ways_is_not_guessed():
    text = "Root;Expiry;Right;Strike;Qty\nUSO;%s;C;20;%s\n"
    assert rows_of(text % ("07/08/2020", 1))[0].contract.expiration == date(2020, 8, 7)  # a Friday
    assert "--date-order" in rows_of(text % ("06/08/2020", 1))[0].problem
    assert held(text % ("06/08/2020", 1), date_order="mdy") == [("USO200608C00020000", 1)]
    assert "--decimal" in rows_of(text % ("2020-07-17", "1.000"))[0].problem
    assert rows_of(text % ("2020-07-17", "1.000"), decimal="comma")[0].quantity == Decimal(1000)


@pytest.mark.parametrize("text", [f"{CALL}\n{PUT}\n", f"Contract,Desk\n{CALL},A\n{PUT},B\n"])
def test_a_bare_list_is_one_of_each(text):
    assert held(text) == [(CALL, 1), (PUT, 1)]
    assert "no quantities" in read_positions(text.encode(), "list").notes[0]


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("", "is empty"),
        ("Dear holder,\nthank you.\n", "holds no positions"),
        (f"Symbol,Stück\n{CALL},10\n", "one of 'Stück' is, name it with --columns"),
        (f"Symbol,Qty,Qty\n{CALL},10,20\n", "two columns named 'Qty'"),
        ("Activity Date,Instrument,Trans Code,Quantity\n7/1/2020,USO,Buy,5\n", "holds trades"),
        ('[{"symbol": "USO", ', "not valid JSON"),
        (b"PAR1 and no more", "damaged"),
        (b"%PDF-1.7", "is a PDF"),
        pytest.param("Symbol,Qty\n" + "A,1\n" * (MAX_ROWS + 500), "250,000 rows", id="too long"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, why):
    with pytest.raises(UnderlierError, match=why):
        rows_of(content)


@pytest.mark.parametrize(
    ("title", "cell", "quantity"),
    [
        ("Holding", "Written", -2),
        ("Long/Short Indicator", "S", -2),
        ("BuySellCode", "B", 2),
        ("Is Short", "TRUE", -2),
        ("Is Short", "FALSE", 2),
        ("Short", "Y", -2),
        ("Sign", "-", -2),
        ("Strategy", "Short Call", -2),
        ("Market Value", "($200.00)", None),
        ("Market Value", "-0.00", 2),
        ("Market Value Change", "-5", 2),
    ],
)
def test_a_short_position_whose_quantity_has_no_sign(title, cell, quantity):
    [row] = read_positions(f"Symbol,Qty,{title}\n{CALL},2,{cell}\n".encode(), "book.csv").rows
    assert (row.quantity, bool(row.problem)) == (quantity, quantity is None)
