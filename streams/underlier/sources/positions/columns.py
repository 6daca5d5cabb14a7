"""Which columns of a table say what, from the names in its header."""

import re
from collections.abc import Sequence
from functools import lru_cache

from underlier.model.errors import UnderlierError
from underlier.sources.positions.cells import BLANKS, RIGHTS, SIDES, is_number

# For each role, the names that it goes by, the most telling first.
_NAMES = {
    "contract": (
        "osi osisymbol osikey occ occsymbol occcode optioncode optionsymbol optionticker "
        "contractsymbol contract localsymbol option optioncontract series"
    ),
    "root": "root optionroot rootsymbol tradingclass chainsymbol",
    "symbol": (
        "symbol ticker tickersymbol symbolcusip sym instrument financialinstrument security "
        "securityid holding stock code"
    ),
    "underlying": "underlying underlyingsymbol underlyingticker underlier",
    "description": (
        "description securitydescription contractdesc contractdescription investmentname "
        "securityname name"
    ),
    "expiration": (
        "expiration expiry expirationdate expirydate exp expdate expires expiresat maturity "
        "maturitydate lasttradedateorcontractmonth"
    ),
    "strike": "strike strikeprice strikepx exerciseprice k",
    "right": "right putcall callput cp pc callorput putorcall optiontype opttype cpflag",
    "quantity": (
        "quantity qty netquantity netqty netposition position pos positionqty positionquantity "
        "positionsize contracts numberofcontracts noofcontracts numcontracts ofcontracts "
        "shares sharescontracts units lots size signedquantity openquantity openqty "
        "currentquantity quantityheld held count"
    ),
    "long": "longquantity longqty quantitylong qtylong long",
    "short": "shortquantity shortqty quantityshort qtyshort short",
    "side": "side longshort ls direction quantitydirection buysell bs positiontype action",
    "class": (
        "assetclass assetcategory assettype securitytype sectype instrumenttype product producttype"
    ),
    # Call or put, long or short, option or stock, cash or margin: only its values say.
    "type": "type kind",
    "account": "account accountnumber accountid accountno acct clientaccountid accountname book",
    "currency": "currency currencyprimary ccy",
    "multiplier": "multiplier mult contractmultiplier",
    "held_on": "heldon asof asofdate reportdate positiondate",
    "detail": "datadiscriminator levelofdetail",
    "trades": ("transactiontype transcode exectime timeplaced poseffect activitydate rundate"),
    # Some files call the quantity this, and others the money.
    "amount": "amount",
}
_ROLES = {
    name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())
}
NAMING = ("contract", "root", "symbol", "description", "underlying")
_ALSO_VALUES = frozenset({"option", "stock"})
_COUNTING = ("quantity", "long", "short")
_YES = frozenset({"y", "yes", "true", "t", "x"})
# Columns that mark a short position beside a quantity with no sign, and how.
_SHORT_MARKS = {
    "short": _YES,
    **dict.fromkeys(("isshort", "shortflag", "shortindicator"), _YES | {"1"}),
    "sign": frozenset({"-", "-1"}),
}
_is_market_value = re.compile(r"(?:market|mkt|current|position)val(?!.*(?:change|chg))").match
_names_both_sides = re.compile(r"long(?:or)?short|shortlong|buy(?:or)?sell").search


class PositionColumns:
    """Each role's columns, best first. `ignored` says why its rows are not positions."""

    def __init__(self, header: Sequence[str]) -> None:
        self.header = header
        ranked: dict[str, list[tuple[int, int]]] = {role: [] for role in _NAMES}
        self.others = []
        for index, cell in enumerate(header):
            if role_and_rank := _role(cell[:80]):
                ranked[role_and_rank[0]].append((role_and_rank[1], index))
            elif cell:
                self.others.append(index)
        self.of = {
            role: [index for _, index in sorted(candidates)] for role, candidates in ranked.items()
        }
        names = list(enumerate(_plain(cell[:80]) for cell in header))
        self.short_marks = [(at, _SHORT_MARKS[name]) for at, name in names if name in _SHORT_MARKS]
        self.market_values = [at for at, name in names if _is_market_value(name)]
        if not self.counts:
            self.of["quantity"] = self.of["amount"]
        self.ignored = "it is in a table of trades, not of positions" if self.of["trades"] else ""
        # Interactive Brokers' statements hold many tables, each named at the start of its lines.
        if len(header) > 2 and header[1] == "Header" and header[0] != "Open Positions":
            self.ignored = f"it is in the table {header[0][:40]!r}, not in 'Open Positions'"

    @property
    def names(self) -> bool:
        return any(self.of[role] for role in NAMING)

    @property
    def counts(self) -> bool:
        return any(self.of[role] for role in _COUNTING)

    def recognise(self, rows: Sequence[Sequence[str]]) -> None:
        """A column of Long and Short, or of Call and Put, says so under any name."""
        for index in (*self.others, *self.of["quantity"], *self.of["symbol"][1:]):
            words = {row[index].lower() for row in rows} - BLANKS
            if (
                words
                and words <= SIDES.keys()
                and (words == {"l", "s"} or min(map(len, words)) > 1)
            ):
                self.of["side"].append(index)
                self.of["quantity"] = [other for other in self.of["quantity"] if other != index]
            elif words and words <= RIGHTS.keys() and words != {"c"}:
                self.of["right"].append(index)

    def check(self, name: str) -> None:
        """Two columns of one name may hold different things, and neither is the likelier."""
        for role in (*_COUNTING, "strike", "expiration"):
            roles = [_role(self.header[index][:80]) for index in self.of[role][:2]]
            if len(roles) == 2 and roles[0] == roles[1]:
                twice = self.header[self.of[role][0]]
                raise UnderlierError(f"{name} has two columns named {twice!r}: remove one")


def header_in(cells: Sequence[str], *, first: bool = True) -> PositionColumns | None:
    """A row of data may hold a column's name too, so a header after the `first` must be plainer."""
    if len(cells) > 2 and cells[1] == "Header":
        return PositionColumns(cells)
    if not any(_role(cell[:80]) for cell in cells):
        return None
    columns = PositionColumns(cells)
    naming = {cells[index].lower() for role in NAMING for index in columns.of[role]}
    if naming - _ALSO_VALUES and columns.counts:
        return columns
    if not naming or any(map(is_number, cells)):
        return None
    recognised = sum(map(len, columns.of.values()))
    if not first:
        return columns if naming - _ALSO_VALUES and recognised + len(columns.others) > 1 else None
    by_symbol = naming - _ALSO_VALUES and (columns.of["contract"] or columns.of["symbol"])
    return columns if columns.counts or by_symbol or not columns.others or recognised > 2 else None


@lru_cache(maxsize=4096)
def _role(cell: str) -> tuple[str, int] | None:
    # Schwab writes "Qty (Quantity)", and flattened JSON has "instrument.symbol".
    for text in (cell, re.sub(r"[(\[].*", "", cell), cell.rpartition(".")[2]):
        if known := _ROLES.get(_plain(text)):
            return known
    if _names_both_sides(name := _plain(cell)) and len(name) < 24:
        return ("quantity" if re.search("qty|quantity", name) else "side"), len(_ROLES)
    return None


@lru_cache(maxsize=4096)
def _plain(title: str) -> str:
    return re.sub(r"[^a-z0-9]", "", title.lower())
