"""What one row of a table is: an option, a stock, cash, a total, or only words."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from underlier.contracts.row import PositionRow, RowKind, RowPlace
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.symbols import canonical, stock_of
from underlier.sources.positions.cells import BLANKS, RIGHTS, SIDES, DateReader, NumberReader
from underlier.sources.positions.columns import NAMING, PositionColumns

_TICKER = re.compile(r"[A-Za-z]{1,6}(?:[ ./-][A-Za-z]{1,3}(?:[ ./-][A-Za-z])?)?")
_ROOT = re.compile(r"(?=\d?[A-Z])[A-Z0-9]{1,6}")
_NO_MARKS = str.maketrans("", "", " ./")
_TOTAL = re.compile(r"(?i)(?:[\w&]+ ){0,3}(?:sub-?)?totals?:?|(?:sub-?)?totals?\b[^$]*|(?-i:Sum):?")
_CASH = re.compile(
    r"(?i)(?:(?:us|usd|total|net|free|settled|futures|margin) )?cash\b.*|\$?cash\$?|usd|us dollars?"
    r"|cur:usd|pending activity|[a-z]{3}xx|\w+\*\*|.*\b(?:money market|sweep)\b.*"
)
_OPTION_WORDS = re.compile(r"(?i)\b(?:call|put)s?\b.*(?:\$\d|\d/\d)|\d.*\b(?:call|put)$")
_HAS_RIGHT = re.compile(r"(?i)(?<![a-z])(?:c|p|calls?|puts?)(?![a-z])")
_ADJUSTED = re.compile(r" ADJ(?:USTED)?\b|NON-?ST(?:ANDAR)?D|\(NS\)")
# thinkorswim puts a stock's options under it, and starts each with what it delivers.
_UNDER_ITS_STOCK = re.compile(r"(?i)(\d+(?:/\d+)?) (?:\(.*\) )?\d\d? [a-z]{3} \d\d .*(?:call|put)")
_is_negative = re.compile(r"\$?[-(−][$ 0.,]*[1-9]").match
_CLASSES = {
    "other": re.compile(r"fut|fop|bond|bill|fixed|forex|\bfx\b|crypto|cfd"),
    "option": re.compile(r"opt"),
    "stock": re.compile(r"stock|stk|equit|etf|share"),
    "cash": re.compile(r"cash|money"),
}


class RowReader:
    """Reads the rows of one table, in order."""

    def __init__(
        self, columns: PositionColumns, numbers: NumberReader, dates: DateReader, sheet: str | None
    ) -> None:
        self._sheet = sheet
        self._columns = columns
        self._of = of = columns.of
        self._numbers = numbers
        self._dates = dates
        self._naming = [index for role in NAMING for index in of[role]]
        self._has_parts = any(of[role] for role in ("expiration", "strike", "right", "type"))
        self._is_nested = list(columns.header[:3]) == ["Instrument", "Qty", "Days"]
        self._rights = of["right"] + of["type"] + of["class"] + of["side"]
        self._sides = of["side"] + of["type"]
        self._counts = columns.counts
        self._above = self._heading = ""

    def read(self, number: int, cells: Sequence[str]) -> PositionRow:
        named = [cells[index] for index in self._naming if cells[index].lower() not in BLANKS]
        text = named[0] if named else " ".join(filter(None, cells))
        place = number, self._sheet, self._cell(cells, "account") or None, text[:200]
        heading, self._heading = self._heading, ""
        if why := self._columns.ignored or (self._of["detail"] and self._repeats(cells)):
            return PositionRow(*place, "text", problem=why)
        contract = None
        try:
            if contract := self._contract(cells, named):
                return self._option(place, contract, cells, named)
            return self._other(PositionRow(*place, "unknown"), cells, named, heading)
        except UnderlierError as error:
            kind: RowKind = "option" if contract else "unknown"
            return PositionRow(*place, kind, contract=contract, problem=str(error))

    def _cell(self, cells: Sequence[str], role: str) -> str:
        for index in self._of[role]:
            if cells[index].lower() not in BLANKS:
                return cells[index]
        return ""

    def _repeats(self, cells: Sequence[str]) -> str:
        is_lot = self._cell(cells, "detail").lower() == "lot"
        return "it is a lot of a position that has its own row" if is_lot else ""

    def _contract(self, cells: Sequence[str], named: list[str]) -> Contract | None:
        for text in named:
            if contract := Contract.find(text):
                # A description may name the stock where another column has the adjusted root.
                root = _most_exact(contract.root, named)
                return contract if root == contract.root else contract._replace(root=root)
        if self._above and named and (listed := _UNDER_ITS_STOCK.fullmatch(named[0])):
            if listed[1] != "100" or re.search(r"\(.*\d\W", named[0]):
                raise UnderlierError(
                    f"it is a non-standard option on {self._above}, and the file does not give "
                    "its root: add the Option Code column"
                )
            return Contract.read(f"{self._above} {named[0]}")
        return self._from_parts(cells, named) if self._has_parts else None

    def _from_parts(self, cells: Sequence[str], named: list[str]) -> Contract | None:
        expiry, figure = self._cell(cells, "expiration"), self._cell(cells, "strike")
        strike = self._numbers.read(figure, "strike")
        words = (cells[index].lower().rstrip(".") for index in self._rights)
        right = next(filter(None, map(RIGHTS.get, words)), None)
        if not right:
            if not (strike or expiry.strip("0")) or self._summary(cells, named[0] if named else ""):
                return None
            self._check_market(cells)
        roots = (text.upper().translate(_NO_MARKS) for text in named)
        root = next(filter(_ROOT.fullmatch, roots), None)
        if not (root and expiry and strike and right):
            parts = {"root": root, "expiration": expiry, "strike": strike, "call or put": right}
            lacks = " and no ".join(name for name, part in parts.items() if not part)
            raise UnderlierError(f"it looks like an option, but has no {lacks}")
        if len(figure) == 8 and figure[0] == "0" and figure.isdecimal():
            strike /= 1000
        if not 0 < strike < 100_000 or strike * 1000 % 1:
            raise UnderlierError(f"{figure[:40]!r} is not a strike")
        day = self._dates.read(expiry, "expiration")
        return Contract(_most_exact(root, named), day, right, strike)

    def _option(
        self, place: RowPlace, contract: Contract, cells: Sequence[str], named: list[str]
    ) -> PositionRow:
        self._check_market(cells)
        quantity = self._quantity(cells)
        if quantity is None:
            raise UnderlierError("it has no quantity")
        if quantity % 1:
            raise UnderlierError(f"{quantity} is not a whole number of contracts")
        held_on = self._cell(cells, "held_on")
        return PositionRow(
            *place,
            "option",
            quantity,
            contract,
            held_on=self._dates.read(held_on, "the day it was held") if held_on else None,
            multiplier=self._numbers.read(self._cell(cells, "multiplier"), "multiplier"),
            marked_adjusted=bool(_ADJUSTED.search(" ".join(named).upper())),
        )

    def _other(
        self, row: PositionRow, cells: Sequence[str], named: list[str], heading: str
    ) -> PositionRow:
        name = named[0] if named else ""
        if kind := self._summary(cells, name):
            return row._replace(kind=kind)
        self._check_market(cells)
        quantity = self._quantity(cells) if self._counts or _TICKER.fullmatch(name) else None
        if self._class(cells) == "option" or any(map(_OPTION_WORDS.search, named)):
            if quantity is None and not any(map(str.isdecimal, name)):
                return row._replace(kind="text")
            Contract.read(name)
        if quantity is None:
            return self._without_quantity(row, name)
        if heading and " " in name and not _TICKER.fullmatch(name):
            name = heading
        if _TICKER.fullmatch(name):
            # Case matters only where a feed's own spelling is used, as in WCCpA.
            symbol = canonical(name, "cqs") if name[0].isupper() and "p" in name[2:] else ""
            symbol = symbol if " PR" in symbol and symbol.isupper() else name.upper()
            symbol = canonical(re.sub(r"-(?=[A-Z]$)", ".", symbol))
            return row._replace(kind="stock", symbol=symbol, quantity=quantity)
        row = row._replace(quantity=quantity)
        if _ROOT.fullmatch(name.upper()):
            return row._replace(problem=f"{name} has no expiration, strike and right")
        if not name:
            return row._replace(problem="it has a quantity, but names nothing")
        return row._replace(problem=f"{name[:60]!r} is neither an option contract nor a ticker")

    def _without_quantity(self, row: PositionRow, name: str) -> PositionRow:
        if _TICKER.fullmatch(name) and name.isupper():
            if not self._is_nested:
                return row._replace(problem="it has no quantity")
            self._above = self._heading = name
        elif len(name) < 80 and _HAS_RIGHT.search(name) and len(re.findall(r"\d", name)) > 4:
            Contract.read(name)
        return row._replace(kind="text")

    def _summary(self, cells: Sequence[str], name: str) -> RowKind | None:
        """CASH and USD are tickers too, and a company's name may start with Total."""
        asset = self._class(cells)
        labels = [name] if name else [cell for cell in cells if cell][:3]
        if asset == "stock" and _TICKER.fullmatch(name):
            return None
        if any(len(label) < 60 and _TOTAL.fullmatch(label) for label in labels):
            return "total"
        if asset == "cash" or any(len(label) < 60 and _CASH.fullmatch(label) for label in labels):
            return "cash"
        return None

    def _class(self, cells: Sequence[str]) -> str:
        # Under "Type", Cash is the kind of account that holds a position.
        asset_class = (self._cell(cells, "class") or self._cell(cells, "type")).lower()
        if not asset_class or (asset_class == "cash" and not self._of["class"]):
            return ""
        return _class_named(asset_class)

    def _check_market(self, cells: Sequence[str]) -> None:
        if self._class(cells) == "other":
            asset_class = self._cell(cells, "class") or self._cell(cells, "type")
            raise UnderlierError(
                f"only stocks and their options are valued, not {asset_class[:40]!r}"
            )
        if (currency := self._cell(cells, "currency")).upper() not in ("", "USD", "$", "US$"):
            raise UnderlierError(f"it is in {currency[:10]}, and only US listings are valued")

    def _quantity(self, cells: Sequence[str]) -> Decimal | None:
        if not self._counts:
            return Decimal(1)
        read = self._numbers.read
        quantity = None
        # With columns for both contracts and shares, a row has a blank or a zero in one.
        for index in self._of["quantity"]:
            if cells[index].lower() not in BLANKS and (quantity := read(cells[index], "quantity")):
                break
        if quantity is None:
            long, short = (read(self._cell(cells, role), "quantity") for role in ("long", "short"))
            if long is None and short is None:
                return None
            return (long or Decimal(0)) - abs(short or Decimal(0))
        for index, marks in self._columns.short_marks:
            if cells[index].lower() in marks:
                return -abs(quantity)
        for index in self._sides:
            word = cells[index].lower()
            side = SIDES.get(word)
            if side == 1 and quantity < 0:
                raise UnderlierError(f"its side is {cells[index]}, but its quantity is {quantity}")
            if side:
                return side * abs(quantity) + 0
            if word not in BLANKS and word not in RIGHTS and self._is_side(index):
                raise UnderlierError(f"its side {cells[index][:40]!r} is neither long nor short")
        for index in self._columns.market_values:
            if quantity > 0 and _is_negative(cells[index]):
                raise UnderlierError(
                    f"its value is {cells[index][:40]}, but its quantity is {quantity}: give a "
                    "short position a minus sign"
                )
        return quantity

    def _is_side(self, index: int) -> bool:
        """Not a column such as "Position type", which may hold anything."""
        return index in self._of["side"] and "type" not in self._columns.header[index].lower()


@lru_cache(maxsize=256)
def _class_named(text: str) -> str:
    return next((name for name, words in _CLASSES.items() if words.search(text)), "")


def _most_exact(root: str, named: Sequence[str]) -> str:
    for text in named:
        if len(text) <= 6 and text[-1].isdecimal() and stock_of(text.upper()) == root:
            return text.upper()
    return root
