"""Tables that look like positions and are not: trades, bank statements, chains and prices."""

import re
from collections.abc import Sequence
from functools import lru_cache

from underlier.model.osi import Contract
from underlier.sources.positions.cells import BLANKS, is_number
from underlier.sources.positions.columns import COUNTING, NAMING, PositionColumns, plain_title

TRADES = "holds trades or other activity"
_SEVERAL_DAYS = "holds trades, or the positions of several days"
_BANK = "is a bank statement or a ledger of cash"
_PRICES = "holds prices, which --quotes takes"
_CHAIN = "is an option chain, which `underlier enrich` takes"

# Names of columns that show what a table is.
_SIGNS = {
    "trade": (
        "transactiontype transcode activitytype poseffect positioneffect opencloseindicator "
        "exectime executiontime execid timeplaced placedtime filledtime filled filledqty "
        "timeinforce ordertype orderid ordernumber activitydate rundate transactiondate "
        "transactiontime proceeds totalproceeds datesold solddate closeddate dateclosed closedate "
        "netamount principalamount ibcommission filledat executed executedat limitprice tif "
        "exitdate exittime saledate selldate dateofsale disposaldate datedisposed salesproceeds "
        "saleproceeds grossproceeds netproceeds"
    ),
    "date": "date tradedate datetime time timestamp postingdate postdate posteddate bookingdate",
    "cost": "commission commissions comm fees fee feescomm commissionsfees commfee amount",
    "ledger": "amount balance runningbal runningbalance debit credit withdrawals deposits",
    "market": (
        "bid ask bestbid bestoffer bidprice askprice bidsize asksize bideod askeod open high low "
        "close volume tradevolume openinterest openint oi impliedvolatility implvolatility iv "
        "vwap msofday condition sequence cbidpx caskpx lastprice lastsale siptimestamp"
    ),
    "chain": "callexpdatemap putexpdatemap",
}
_SIGN_SETS = {sign: frozenset(names.split()) for sign, names in _SIGNS.items()}
# In market data these count trades or their shares.
_VAGUE_COUNTS = ("count", "size", "amount")
_shows_holdings = re.compile(r"unreali[sz]ed|(?:market|mkt|current|position|mark)val").search
_is_open_positions = re.compile(r"(?:Long |Short )?Open Position(?:s| Summary)").fullmatch
_is_dealing = re.compile(r"(?:you )?(?:buy|sell|bought|sold|bot|sld|[bs]to|[bs])\b").match
_is_activity = re.compile(
    r".*\bto.clos|[bs]tc$|expir|assign|exercis|.*dividend|reinvest|deposit|withdraw|journal"
).match
_is_count = re.compile(r"\D*\d{1,3}(?:\D?\d{3}){0,2}(?:[.,]0+)?\D*").fullmatch
_is_no_quantity = re.compile(
    r"price|cost|gain|loss|pl$|pnl|change|chg|percent|pct|yield|delta|gamma|theta|vega|days|dte"
    r"|date|year|cusip|id$|number|ratio|weight|rate|cap$|premium|fee|margin|percontract|contractsize|bought|sold"
    r"|interest|float|volume|dividend|^\d*$|^[a-z]{1,2}$"
).search
# Lists that have symbols and counts too: titles that prove one, and titles that only suggest it.
_LISTS = [
    (what, re.compile(proof).search, re.compile(hint).search)
    for what, proof, hint in (
        (
            "dividends",
            r"^(?:div(?:idend)?)?(?:pay(?:able|ment)?date|datepaid|recorddate)|withh[eo]ld"
            r"|(?:div(?:idend)?s?|amount)(?:paid|received)|(?:gross|net)div",
            r"dividend|^div(?!er)|^exdate|^exdiv|distribution",
        ),
        (
            "realised gains",
            r"(?<!un)reali[sz]ed|^(?:sale|sold|exit)price|(?:qty|quantity|shares)sold|washsale",
            r"^sellprice|^(?:short|long)term",
        ),
        (
            "short interest",
            r"daystocover|shortvol|shortexempt|(?:previous|prior)\w*short|shortable|rebate",
            r"shortint|shortratio|float$|sharesshort|borrow",
        ),
        ("goods", r"^backorder", r"^location$|^item(?:name)?$|onhand$"),
    )
]
_is_of_goods = re.compile(
    r"^(?:sku|upc|ean|barcode|bin|aisle|shelf|uom)$|warehouse|reorder|supplier|instock"
    r"|^part(?:no|number)"
).search
_is_of_holding = re.compile(r"cost|basis|avg|average|pricepaid|purchase|entry|acquir").search
_VAGUE_NAMES = frozenset({"code", "key", "name", "fullname", "description"})


def what_else(columns: PositionColumns, rows: Sequence[Sequence[str]] | None = None) -> str:
    """What the table is if not positions, to follow "it"; or "". Without `rows`, by its header."""
    header = columns.header
    # Interactive Brokers' statements hold many tables, each named at the start of its lines.
    if len(header) > 2 and header[1] == "Header":
        return "" if _is_open_positions(header[0]) else TRADES
    signs = _signs(header)
    counts = [index for part in COUNTING for index in columns.of[part]]
    is_counted = any(columns.names[index] not in _VAGUE_COUNTS for index in counts)
    if signs["chain"]:
        return _CHAIN
    if not is_counted and not columns.chosen.keys() & COUNTING:
        if len(signs["market"]) > 1 or "openinterest" in columns.names:
            return _CHAIN if _lists_options(columns, rows or ()) else _PRICES
        is_named = columns.has("symbol", "contract", "root", "underlying")
        if signs["ledger"] and not is_named and not _lists_options(columns, rows or ()):
            return _BANK
    if not columns.chosen and (listed := _other_list(columns, rows or ())):
        return listed
    if not any(map(_shows_holdings, columns.names)):
        filled = (i for i in signs["trade"] if not rows or any(_filled(row[i]) for row in rows))
        if next(filled, None) is not None:
            return TRADES
        if rows and not columns.chosen and _reads_as_trades(columns, rows, signs):
            return TRADES
    days = [index for index in columns.of["held_on"] if columns.names[index] != "heldon"]
    if rows and days and _repeats_by_day(columns, rows, days[0], are_lots=False):
        return _SEVERAL_DAYS
    if rows and signs["date"] and not columns.chosen:
        are_lots = columns.has("value")
        return _SEVERAL_DAYS * _repeats_by_day(columns, rows, signs["date"][0], are_lots)
    return ""


def doubt_of(columns: PositionColumns) -> str:
    """A note for a table of stocks whose titles leave it open whether they are held; or ""."""
    if columns.chosen or any(map(_shows_holdings, columns.names)):
        return ""
    taken = "Nothing shows that the rows are positions held, but they are taken as such"
    if {columns.names[at] for part in NAMING for at in columns.of[part]} <= _VAGUE_NAMES:
        return f"{taken}: no column is titled as symbols are."
    if not columns.has("value", "last"):
        for what, proves, suggests in _LISTS:
            for at in columns.others:
                if proves(columns.names[at]) or suggests(columns.names[at]):
                    return f"{taken}: {columns.header[at][:40]!r} may make it a list of {what}."
    return ""


def _other_list(columns: PositionColumns, rows: Sequence[Sequence[str]]) -> str:
    """A list of holdings may have a column of dividends too, but then it prices what is held."""
    names = [columns.names[at] for at in columns.others]
    if any(map(_is_of_goods, names)) and not _lists_options(columns, rows):
        return "is an inventory of goods"
    if columns.has("value", "last") or any(map(_shows_holdings, columns.names)):
        return ""
    is_priced = columns.has("price") or any(map(_is_of_holding, names))
    for what, proves, _ in _LISTS:
        for at in columns.others:
            if not proves(columns.names[at]):
                continue
            # What is sold has a cost too, but then every row has its gain.
            gains = [row[at] for row in rows if is_number(columns.cell(row, "quantity"))]
            is_sold = gains and all(is_number(gain) and gain.strip("$0.,-") for gain in gains)
            if is_sold if what == "realised gains" else not is_priced:
                return f"is a list of {what}, as {columns.header[at][:40]!r} shows"
    return ""


def is_other_header(cells: Sequence[str]) -> bool:
    """Whether a row that names no security is the header of a ledger, of trades or of prices."""
    signs = _signs(cells)
    if sum(map(len, signs.values())) < 2 or any(map(is_number, cells)):
        return False
    return bool(what_else(PositionColumns(cells)))


def why_uncounted(columns: PositionColumns, rows: Sequence[Sequence[str]]) -> str:
    """Why a table with no quantities is no plain list of what is held, to follow "it"; or ""."""
    figures = {}
    for index in (*columns.others, *columns.of["price"], *columns.of["last"], *columns.of["value"]):
        cells = [row[index] for row in rows[:100] if _filled(row[index])]
        if cells and 2 * sum(map(is_number, cells)) > len(cells):
            figures[index] = cells
    known = {index for indexes in _signs(columns.header).values() for index in indexes}
    likely = [
        repr(columns.header[index][:40])
        for index, cells in figures.items()
        if index in columns.others
        and index not in known
        and not _is_no_quantity(columns.names[index])
        and not re.search(r"[$%]", columns.header[index] + "".join(cells))
        and 2 * sum(bool(_is_count(cell)) for cell in cells) >= len(cells)
    ]
    if likely:
        return (
            f"has no column that is known as the quantity held. If one of {', '.join(likely[:8])} "
            "is, name it with --columns quantity=COLUMN"
        )
    if figures and _lists_options(columns, rows):
        return f"has no quantities. If it {_CHAIN}, use that"
    if figures:
        return "has figures, and no column of quantities"
    is_list = not rows or columns.has("strike") or _spells_a_contract(columns, rows)
    return "" if is_list else "has no quantities and no options"


def _signs(header: Sequence[str]) -> dict[str, list[int]]:
    signs: dict[str, list[int]] = {sign: [] for sign in _SIGNS}
    for index, title in enumerate(header):
        for sign in _signs_of(title[:80]):
            signs[sign].append(index)
    return signs


@lru_cache(maxsize=4096)
def _signs_of(title: str) -> list[str]:
    if title.startswith("parent."):
        return []
    name = plain_title(re.sub(r"\(.*", "", title).rstrip(". ").rpartition(".")[2])
    # A chain may have the calls and the puts of a strike side by side.
    names = {name, re.sub(r"^(?:call|put)s?", "", name)}
    return [sign for sign, known in _SIGN_SETS.items() if names & known]


def _lists_options(columns: PositionColumns, rows: Sequence[Sequence[str]]) -> bool:
    return columns.has("strike", "contract") or _spells_a_contract(columns, rows)


def _spells_a_contract(columns: PositionColumns, rows: Sequence[Sequence[str]]) -> bool:
    names = (columns.cell(row, part) for row in rows[:1000] for part in NAMING)
    return any(map(Contract.is_named_by, names))


def _reads_as_trades(
    columns: PositionColumns, rows: Sequence[Sequence[str]], signs: dict[str, list[int]]
) -> bool:
    """Whether a row closes a position, or the rows are dated purchases, sales or prints."""
    sides = {row[index].lower() for row in rows for index in columns.of["side"]}
    if any(map(_is_activity, sides)):
        return True
    kinds = {row[index].lower() for row in rows for index in columns.of["type"]}
    costs = [index for index in signs["cost"] if index not in columns.of["quantity"]]
    # Beside today's price, a date and a commission are those of a lot.
    is_charged = costs and "currentprice" not in columns.names
    if signs["date"] and (is_charged or any(map(_is_dealing, sides | kinds))):
        return True
    clocks = (at for at in signs["date"] if "time" in columns.names[at])
    is_tape = "price" in columns.names and not columns.has("value", "account")
    return is_tape and any(len({row[at] for row in rows}) > 1 for at in clocks)


def _repeats_by_day(
    columns: PositionColumns, rows: Sequence[Sequence[str]], day: int, are_lots: bool
) -> bool:
    """Whether one account's holding of one thing has rows of two days.

    If those may be the days on which lots were bought, one quantity must also have two values.
    """
    parts = (*NAMING, "account", "expiration", "strike", "right", *["quantity"] * are_lots)
    indexes = [index for part in parts for index in columns.of[part]]
    first: dict[tuple[str, ...], Sequence[str]] = {}
    for row in rows:
        other = first.setdefault(tuple(row[i] for i in indexes), row) if _filled(row[day]) else row
        if other[day][:10] != row[day][:10] and not (
            are_lots and columns.cell(other, "value") == columns.cell(row, "value")
        ):
            return True
    return False


def _filled(cell: str) -> bool:
    return cell.lower() not in BLANKS
