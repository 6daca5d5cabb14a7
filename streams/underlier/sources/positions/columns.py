"""Which columns of a table of positions say what, from the names in its header."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

from underlier.model.errors import UnderlierError
from underlier.sources.positions.cells import BLANKS, RIGHTS, is_number, side_of
from underlier.sources.quotes.options import QUOTE_PARTS, ColumnMap, column_map
from underlier.sources.tables.nested_json import PARENT

# For each part of a position, the names that it goes by, the most telling first.
_NAMES = {
    "contract": (
        "osi osisymbol osikey osicode occ occsymbol occcode occoptionsymbol optioncode "
        "optionsymbol optionticker contractsymbol contract localsymbol option optioncontract series"
    ),
    "root": "root rootsymbol tradingclass optionclass",
    # Unlike the others, these never name a stock.
    "option_root": "optionroot optionsymbolroot optionrootsymbol osiroot chainsymbol",
    "symbol": (
        "symbol ticker tickersymbol symbolcusip symcusip cusipsymbol symbolticker securitysymbol "
        "stocksymbol tradingsymbol displaysymbol instrumentsymbol sym instrument "
        "financialinstrument financialinstrumentdescription security securityid "
        "securityidentifier stockticker tradesymbol holding stock code key"
    ),
    "underlying": "underlying underlyingsymbol underlyingticker underlier undsym undsymbol",
    "description": (
        "description securitydescription symboldescription contractdesc contractdescription "
        "instrumentdescription productdescription investmentname securityname secname stockname "
        "securitiesheldinaccount fullname name"
    ),
    "expiration": (
        "expiration expiry expirationdate expirydate exp expdate expires expiresat expiredate "
        "optionexpiredate optionexpirationdate optionexpiry expirationdeliverydate dtexpire "
        "maturity maturitydate lasttradedateorcontractmonth expn expdt expirydt seriesdate"
    ),
    "year": "expiryyear expirationyear expyear expyr",
    "month": "expirymonth expirationmonth expmonth expmo",
    "day": "expiryday expirationday expday",
    "strike": (
        "strike strikeprice strikepx exerciseprice optionstrike optionstrikeprice "
        "optionexerciseprice strikedollar strikeprc strk k"
    ),
    "strike_decimals": "strikedecimal strikefraction",
    "right": (
        "right putcall callput cp pc callorput putorcall optiontype opttype cpflag putcallcode "
        "putcallindicator callputindicator"
    ),
    "quantity": (
        "quantity qty netquantity netqty netposition netpos position pos positionqty "
        "positionquantity positionsize contracts numberofcontracts noofcontracts numcontracts "
        "ofcontracts shares sharescontracts sharesheld numberofshares sharequantity units lots "
        "signedquantity openquantity openqty currentquantity currentqty currentposition "
        "endingquantity closingquantity tradedatequantity tradedateqty tradedateposition "
        "tdquantity tdqty tradequantity quantityheld held size count"
    ),
    "long": "longquantity longqty quantitylong qtylong longposition longcontracts long",
    "short": "shortquantity shortqty quantityshort qtyshort shortposition shortcontracts short",
    "side": (
        "side longshort ls direction quantitydirection positionside buysell bs positiontype "
        "postype posind lsind lsflag bsind bscode sidecode action"
    ),
    "class": (
        "assetclass assetcategory assettype securitytype sectype instrumenttype product producttype"
    ),
    # Call or put, long or short, option or stock, cash or margin: only its values say.
    "type": "type kind",
    "account": (
        "account accountnumber accountid accountno acct acctid acctno acctnumber clientaccountid "
        "accountname accountnamenumber book"
    ),
    "currency": "currency currencyprimary currencycode isocurrencycode ccy cursym curdef",
    "multiplier": "multiplier mult contractmultiplier tradevaluemultiplier shperctrct",
    "held_on": (
        "heldon asof asofdate reportdate positiondate cobdate businessdate dtasof snapshotdate "
        "valuationdate statementdate processdate"
    ),
    "detail": "datadiscriminator levelofdetail",
    "price": (
        "price mark markprice marketprice mktprice closeprice closingprice close shareprice "
        "unitprice institutionprice"
    ),
    # A broker may value a position at another price than these.
    "last": "last lastprice lasttrade lasttradeprice currentprice mostrecentprice",
    "value": (
        "marketvalue mktvalue mktval marketval mv currentvalue positionvalue markvalue "
        "endingvalue endingmarketvalue mostrecentvalue institutionvalue netliq totalvalue value"
    ),
    # Some files call the quantity this, and others the money.
    "amount": "amount",
}
_PARTS = {
    name: (part, rank) for part, names in _NAMES.items() for rank, name in enumerate(names.split())
}
NAMING = ("contract", "option_root", "root", "symbol", "description", "underlying")
COUNTING = ("quantity", "long", "short")
_USER_PARTS = (
    "contract", "symbol", "root", "underlying", "description", "expiration", "strike", "right",
    "quantity", "long", "short", "side", "account", "price", "value", "multiplier", "held_on",
)  # fmt: skip
_SAME_PARTS = {"ticker": "symbol", "expiry": "expiration", "qty": "quantity"}
_ALSO_VALUES = frozenset({"option", "stock"})
_RATINGS = frozenset({"hold", "neutral", "outperform", "underperform", "strong buy"})
_YES = frozenset({"y", "yes", "true", "t", "x"})
# Columns that mark a short position beside a quantity with no sign, and how.
_SHORT_MARKS = {
    **dict.fromkeys(("short", "sold", "written"), _YES),
    **dict.fromkeys(("isshort", "shortflag", "shortindicator"), _YES | {"1"}),
    **dict.fromkeys(("sign", "quantitysign", "dir"), frozenset({"-", "-1"})),
}
_names_both_sides = re.compile(r"long(?:or)?short|shortlong|buy(?:or)?sell").search
# Long, Short, Buy and Sell are also a tax lot's age and an analyst's view.
_is_no_side = re.compile(
    r"term|period|tax|gain|rating|analyst|recommend|opinion|consensus|signal|outlook|bias|view"
    r"|duration|horizon|research|score|target|suggest|advice|next|plan|trend|sentiment"
).search
_is_cost = re.compile(
    r"(?!.*(?:gain|loss|pl$|pnl|change|chg|return|adj)).*(?:cost|basis|bookval)|(?:net|total)?premium$"
).match
_is_no_count = re.compile(r"(?i)\$|\busd\b|000|thousands|millions").search
_is_market_value = re.compile(r"(?:market|mkt)val(?!.*(?:change|chg|pct|percent))").match
_QUALIFIER = re.compile(r"^(?:current|latest|net(?=.*val))|(?:in)?(?:usd|local)$")


class PositionColumns:
    """A header's columns. `of` has each part's, best first, and `others` are those of no part."""

    def __init__(self, header: Sequence[str], chosen: Mapping[str, int] | None = None) -> None:
        self.header = header
        self.chosen = chosen = chosen or {}
        self.names = [plain_title(cell[:80]) for cell in header]
        ranked: dict[str, list[tuple[int, int]]] = {part: [] for part in _NAMES}
        self.others = []
        for index, cell in enumerate(header):
            if index in chosen.values():
                continue
            if (known := _part_of(cell[:80])) and known[0] not in chosen:
                ranked[known[0]].append((known[1], index))
            elif cell:
                self.others.append(index)
        self.of = {part: [index for _, index in sorted(ranked[part])] for part in ranked}
        self.of |= {part: [index] for part, index in chosen.items()}
        self.short_marks = [
            (at, _SHORT_MARKS[name]) for at, name in enumerate(self.names) if name in _SHORT_MARKS
        ]
        self.costs = [
            at for at in self.others if _is_cost(self.names[at]) and "%" not in header[at]
        ]
        # Columns that only their cells show to be sides.
        self.guessed_sides: set[int] = set()
        if not self.has(*COUNTING):
            self.of["quantity"], self.of["amount"] = self.of["amount"], []
        # An amount beside a quantity may be a cost, and its sign matters as much.
        self.costs = self.costs or list(self.of["amount"])

    def has(self, *parts: str) -> bool:
        return any(self.of[part] for part in parts)

    def cell(self, cells: Sequence[str], part: str) -> str:
        """The first of a part's cells in this row that is not blank."""
        for index in self.of[part]:
            if cells[index].lower() not in BLANKS:
                return cells[index]
        return ""

    def recognise_by_cells(self, rows: Sequence[Sequence[str]]) -> None:
        """A column of Long and Short, or of Call and Put, says so under any name."""
        self._recognise_counts(rows)
        counts = [index for part in COUNTING for index in self.of[part]]
        rows = [row for row in rows if any(is_number(row[index]) for index in counts)] or rows
        for index in (*self.others, *self.of["quantity"], *self.of["symbol"][1:]):
            words = Counter(row[index].lower() for row in rows if row[index].lower() not in BLANKS)
            sides = {word for word in words if side_of(word)}
            if _is_no_side(self.names[index]) or not words or words.keys() & _RATINGS:
                continue
            if sides and index in self.others:
                if "side" in self.chosen or self._has_long_minus(rows, index):
                    continue
                self.guessed_sides.add(index)
            if len(sides) == len(words) and (len(sides) > 1 or len(min(sides)) > 1):
                self.of["side"].append(index)
                self.of["quantity"] = [other for other in self.of["quantity"] if other != index]
            elif any(len(word) > 2 for word in sides):
                self.of["type"].append(index)
            elif words.keys() <= RIGHTS.keys() and words.keys() != {"c"}:
                self.of["right"].append(index)

    def _has_long_minus(self, rows: Sequence[Sequence[str]], index: int) -> bool:
        """Whether the column says Long beside a negative quantity, and so is no side."""
        longs = (self.cell(row, "quantity") for row in rows if side_of(row[index]) > 0)
        return any(count.startswith(("-", "(")) for count in longs)

    def _recognise_counts(self, rows: Sequence[Sequence[str]]) -> None:
        """Position may be a row's rank, and Long/Short a signed quantity."""
        counts, sides = self.of["quantity"], self.of["side"]
        ranks = list(map(str, range(1, len(rows[:20]) + 1)))
        if counts[1:] and ranks[2:] and [row[counts[0]] for row in rows[:20]] == ranks:
            if self.names[counts[0]] in ("position", "pos"):
                self.others.append(counts.pop(0))
        elif sides and not self.has(*COUNTING) and any(is_number(row[sides[0]]) for row in rows):
            counts.append(sides.pop(0))

    def refuse_twins(self, name: str) -> None:
        """Two columns of one name may hold different things, and neither is the likelier."""
        for part in (*COUNTING, "strike", "expiration"):
            titles = [self.header[index] for index in self.of[part][:2]]
            if len(titles) == 2 and _part_of(titles[0][:80]) == _part_of(titles[1][:80]):
                first, second = (index + 1 for index in self.of[part][:2])
                raise UnderlierError(
                    f"{name} has two columns named {titles[0]!r}: choose one with --columns "
                    f"{part}={first} or {part}={second}"
                )

    def titles_used(self) -> tuple[dict[str, str], tuple[str, ...]]:
        """For the user: the title that each part is read from, and the titles that are not read."""
        of = {part: self.of[part] for part in _NAMES if part not in ("amount", "detail")}
        of["side"] = of["side"] + [index for index, _ in self.short_marks if index in self.others]
        merged = {"root": ("option_root",), "price": ("last",), "strike": ("strike_decimals",)}
        for part, others in (merged | {"expiration": ("year", "month", "day")}).items():
            of[part] = of[part] + [index for other in others for index in of.pop(other)]
        used = {index for indexes in of.values() for index in indexes}
        titles = {
            part: " and ".join(
                self.header[index][:80] or f"column {index + 1}" for index in indexes
            )
            for part, indexes in of.items()
            if indexes
        }
        unused = (title[:80] for at, title in enumerate(self.header) if title and at not in used)
        return titles, tuple(unused)


def header_in(
    cells: Sequence[str], user_columns: ColumnMap, *, first: bool = True
) -> PositionColumns | None:
    """A row of data may hold a column's name too, so a header after the `first` must be plainer."""
    if len(cells) > 2 and cells[1] == "Header":
        return PositionColumns(cells)
    chosen = _chosen(cells, user_columns)
    if chosen and not all(map(str.isdecimal, user_columns.values())):
        return PositionColumns(cells, chosen)
    if not any(_part_of(cell[:80]) for cell in cells):
        is_words = chosen and first and all(cells[at] for at in chosen.values())
        return (
            PositionColumns(cells, chosen) if is_words and not any(map(is_number, cells)) else None
        )
    columns = PositionColumns(cells, chosen)
    naming = {cells[index].lower() for part in NAMING for index in columns.of[part]}
    if naming - _ALSO_VALUES and columns.has(*COUNTING) and not chosen:
        return columns
    if not naming or any(map(is_number, cells)):
        return None
    recognised = sum(map(len, columns.of.values()))
    if not first:
        return columns if naming - _ALSO_VALUES and recognised + len(columns.others) > 1 else None
    by_symbol = naming - _ALSO_VALUES and columns.has("contract", "symbol")
    is_plain = columns.has(*COUNTING) or by_symbol or not columns.others or recognised > 2
    return columns if is_plain else None


def position_column_map(given: str | Mapping[str, str | int] | None) -> ColumnMap:
    """Parses --columns for positions, such as `contract=Code,quantity=3`."""
    return column_map(given, _USER_PARTS, _SAME_PARTS, "contract=Code,quantity=3")


def divide_columns(
    given: str | Mapping[str, str | int] | None, has_quote_files: bool
) -> tuple[ColumnMap, ColumnMap]:
    """One --columns, as the parts for the positions and the parts for the quote files.

    `symbol` and `price` are the quote files', unless every other part is a position's.
    """
    either = (*_USER_PARTS, *(part for part in QUOTE_PARTS if part not in _USER_PARTS))
    same = {"ts": "time", "timestamp": "time", **_SAME_PARTS}
    columns = column_map(given, either, same, "contract=Code,quantity=3")
    shared = columns.keys() & {"symbol", "price"}
    ours = columns.keys() & _USER_PARTS
    if (has_quote_files and ours == shared) or ours != columns.keys():
        ours -= shared
    theirs = {part: title for part, title in columns.items() if part not in ours}
    return {part: columns[part] for part in columns if part in ours}, column_map(theirs)


def _chosen(cells: Sequence[str], user_columns: ColumnMap) -> dict[str, int]:
    """The column of each part that the user named. Empty unless this row has them all."""
    chosen = {}
    titles = [cell.casefold() for cell in cells] if user_columns else []
    for part, title in user_columns.items():
        if title.isdecimal() and int(title) <= len(cells):
            chosen[part] = int(title) - 1
        elif title.casefold() in titles:
            chosen[part] = titles.index(title.casefold())
        else:
            return {}
    return chosen


@lru_cache(maxsize=4096)
def _part_of(title: str) -> tuple[str, int] | None:
    """The part that a title names, and how telling a name it is."""
    # Schwab writes "Qty (Quantity)", and flattened JSON has "instrument.symbol".
    path, _, field = title.rpartition(".")
    spellings = (title, re.sub(r"[(\[].*", "", title), field)
    known = next(filter(None, (_PARTS.get(plain_title(text)) for text in spellings)), None)
    if title.startswith(PARENT):
        return known if known and known[0] in ("account", "held_on") else None
    if known and "underlying" in path.lower():
        return ("underlying", len(_PARTS)) if known[0] == "symbol" else None
    if known and known[0] in COUNTING and _is_no_count(title):
        return None
    if known:
        return None if "%" in title else known
    name = plain_title(title)
    if _names_both_sides(name) and len(name) < 24 and not _is_no_side(name):
        return ("quantity" if re.search("qty|quantity", name) else "side"), len(_PARTS)
    bare = _QUALIFIER.sub("", name)
    part = "value" if _is_market_value(bare) else _PARTS.get(bare, ("", 0))[0]
    return (part, len(_PARTS)) if part in ("price", "last", "value") and "%" not in title else None


@lru_cache(maxsize=4096)
def plain_title(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())
