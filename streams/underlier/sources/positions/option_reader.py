"""The option contract in a row, from every cell that says something of it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from underlier.contracts.row import Deliverable
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract, Right
from underlier.model.record import plain
from underlier.model.symbols import canonical, stock_of
from underlier.sources.positions.cells import RIGHTS, DateReader, NumberReader, side_of
from underlier.sources.positions.columns import PositionColumns

ROOT = re.compile(r"(?=\d?[A-Z])[A-Z0-9]{1,6}")
# thinkorswim puts a stock's options under it, and starts each with what it delivers.
UNDER_ITS_STOCK = re.compile(
    r"(?i)(\d+)(?:/\d+)? ((?:\([^()]*\) )*)(\d\d? [a-z]{3} \d\d .*(?:call|put))"
)
_IN_THOUSANDTHS = "The strike is written in thousandths, as another of the row's cells shows."
_NO_MARKS = str.maketrans("", "", " ./")
_SERIES_KIND = re.compile(
    r"(?i)(?:weekly|quarterly|monthly|eom|wk|am|pm|mon|tue|wed|thu|fri)\w* ?\d?"
)
_DELIVERED = re.compile(r"(US\$|\$|[A-Z][A-Z./]{0,7}) ?(\d[\d,]*(?:\.\d+)?)")
_SIDED = re.compile(r"(?i)(long|short|buy|sell|bought|sold|written) (.+)|(.+) \(?(long|short)\)?")
_INNER_OSI = re.compile(r"\b[A-Z][A-Z0-9]{0,5}[ -]*\d{6}[CP]\d{8}\b")
# Schwab's and Vanguard's description has a company's name where the root would be.
_DESCRIBED = re.compile(r"(?i)(call|put) .*\$(\d[\d,]*(?:\.\d+)?) +EXP +(\d\d?/\d\d?/\d{2,4})\b.*")
_may_name_option = re.compile(r"(?i)\d ?[cp]\b|\b[cp] ?\$?[\d.]|\d[cp]\d|call|put|#").search
# A symbol may have the Saturday after the last day of trading, which a holiday may bring forward.
_EXPIRY_SLACK_DAYS = 2


class NamedOption(NamedTuple):
    """A row's contract. With `delivers`, its root is only the stock's, and the book must say.

    `side` is 1 or -1 where the contract's own cell says long or short.
    """

    contract: Contract
    notes: tuple[str, ...] = ()
    side: int = 0
    delivers: Deliverable | None = None


class _Claim(NamedTuple):
    """What one cell says of the contract."""

    cell: str
    expiration: date | None = None
    right: Right | None = None
    strike: Decimal | None = None


class OptionReader:
    """Reads the contracts of one table."""

    def __init__(self, columns: PositionColumns, numbers: NumberReader, dates: DateReader) -> None:
        self._columns, self._numbers, self._dates = columns, numbers, dates
        self._rights = [
            at for part in ("right", "type", "class", "side") for at in columns.of[part]
        ]
        self._has_series = columns.has("expiration", "year", "strike")
        self._has_parts = columns.has("expiration", "year", "strike", "right", "type")

    def named_in(self, cells: Sequence[str], names: list[str], stock: str) -> NamedOption | None:
        """The contract that one of `names` spells out. `stock` is the one that heads the row."""
        for name in names:
            if option := _spelled(name) or (stock and _under_its_stock(stock, name)):
                is_alone = len(names) == 1 and not (self._has_series or self._rights)
                return option if is_alone else self._checked(option, name, cells, names)
        root = self._root(cells, names)
        for name in names if root else ():
            if _may_name_option(name):
                parts = _DESCRIBED.fullmatch(name)
                series = f"{parts[3]} {parts[2]} {parts[1]}" if parts else name
                if contract := Contract.find(f"{root} {series}"):
                    return self._checked(NamedOption(contract), name, cells, names)
        return None

    def has_parts(self, cells: Sequence[str]) -> bool:
        """Whether the row has a right, a strike or an expiration in a column of its own."""
        return self._has_parts and bool(
            self.right(cells) or self._strike(cells) or self._expiry(cells).strip("0-/")
        )

    def from_parts(self, cells: Sequence[str], names: list[str]) -> NamedOption:
        root, expiry = self._root(cells, names), self._expiry(cells)
        strike, right = self._strike(cells), self.right(cells)
        if not (root and expiry and strike and right):
            parts = {"root": root, "expiration": expiry, "strike": strike, "call or put": right}
            lacks = " and no ".join(name for name, part in parts.items() if not part)
            raise UnderlierError(f"it looks like an option, but has no {lacks}")
        contract = Contract(root, self._dates.read(expiry, "expiration"), right, strike)
        option = self._checked(NamedOption(contract), "", cells, names)
        if not 0 < option.contract.strike < 100_000 or option.contract.strike * 1000 % 1:
            raise UnderlierError(
                f"{plain(strike)} is not a strike in dollars. If it is in thousandths, write it "
                "with eight digits"
            )
        return option

    def right(self, cells: Sequence[str]) -> Right | None:
        words = (cells[index].lower().rstrip(".").replace("-", " ") for index in self._rights)
        return next(filter(None, map(RIGHTS.get, words)), None)

    def _root(self, cells: Sequence[str], names: list[str]) -> str | None:
        # A company's name may be one short word.
        names = sorted(names, key=self._columns.cell(cells, "description").__eq__)
        return next(filter(ROOT.fullmatch, (n.upper().translate(_NO_MARKS) for n in names)), None)

    def _expiry(self, cells: Sequence[str]) -> str:
        cell = self._columns.cell
        if whole := cell(cells, "expiration"):
            return whole
        year, month, day = (cell(cells, part).lstrip("0") for part in ("year", "month", "day"))
        return f"{'20' * (len(year) == 2)}{year}-{month}-{day}" if year else ""

    def _strike(self, cells: Sequence[str]) -> Decimal | None:
        figure = self._columns.cell(cells, "strike")
        if len(figure) == 8 and figure[0] == "0" and figure.isdecimal():
            return Decimal(figure) / 1000
        if (decimals := self._columns.cell(cells, "strike_decimals")).isdecimal():
            return Decimal(f"{self._numbers.read(figure or '0', 'strike') or 0:.0f}.{decimals:0>3}")
        return self._numbers.read(figure, "strike") if figure else None

    def _checked(
        self, option: NamedOption, source: str, cells: Sequence[str], names: list[str]
    ) -> NamedOption:
        """The option as all of the row's cells agree on it. Cells that disagree are an error."""
        contract, notes = option.contract, option.notes
        others = [name for name in names if name != source]
        for cell, expiration, right, strike in self._claims(cells if source else (), others):
            if strike and strike * 1000 == contract.strike and not _INNER_OSI.search(source):
                contract, notes = contract._replace(strike=strike), (_IN_THOUSANDTHS,)
            days = abs((expiration or contract.expiration) - contract.expiration).days
            if (
                days > _EXPIRY_SLACK_DAYS
                or right not in (None, contract.right)
                or strike not in (None, contract.strike, contract.strike * 1000)
            ):
                ours = f"{source[:60]!r} is" if source else "its columns say"
                raise UnderlierError(
                    f"{ours} the {contract} of {contract.expiration}, but the row also says "
                    f"{cell[:80]!r}"
                )
            # Nothing has expired on a Saturday since 2015.
            if expiration and contract.expiration.weekday() == 5 and expiration.year > 2015:
                contract = contract._replace(expiration=expiration)
        if others and not contract.root[-1].isdecimal():
            contract = contract._replace(root=self._exact_root(contract.root, cells, others))
        return option._replace(contract=contract, notes=notes)

    def _claims(self, cells: Sequence[str], names: list[str]) -> Iterator[_Claim]:
        """What the names and the columns say. A cell that cannot be read says nothing."""
        for name in filter(_may_name_option, names):
            parts = _DESCRIBED.fullmatch(name)
            with suppress(UnderlierError):
                if other := Contract.find(f"A {parts[3]} {parts[2]} {parts[1]}" if parts else name):
                    yield _Claim(name, *other[1:])
                elif (word := name.partition(" ")[0].lower()) in ("call", "put"):
                    yield _Claim(name, right=RIGHTS[word])
        if cells and (right := self.right(cells)):
            yield _Claim(right, right=right)
        if cells and self._has_series:
            with suppress(UnderlierError):
                if strike := self._strike(cells):
                    yield _Claim(f"strike {plain(strike)}", strike=strike)
            with suppress(UnderlierError):
                # Six digits may be a year and a month.
                if len(expiry := self._expiry(cells)) > 6:
                    yield _Claim(expiry, self._dates.read(expiry, "expiration"))

    def _exact_root(self, root: str, cells: Sequence[str], names: list[str]) -> str:
        """A description may name the stock where another cell has the option's own root."""
        own = self._columns.cell(cells, "option_root") or self._columns.cell(cells, "root")
        if ROOT.fullmatch(own := own.upper()) and own[-1].isdecimal():
            return own
        for name in map(str.upper, names):
            for word in re.findall(r"\b[A-Z]{1,5}\d(?=\d{6}[CP]|[ _#)-]|$)", name):
                if stock_of(word) == root:
                    return str(word)
        return root


def _spelled(name: str) -> NamedOption | None:
    if contract := Contract.find(name):
        return NamedOption(contract)
    if len(name) < 14 or not _may_name_option(name):
        return None
    if (sided := _SIDED.fullmatch(name)) and (contract := Contract.find(sided[2] or sided[3])):
        return NamedOption(contract, side=side_of(sided[1] or sided[4]))
    # Only after a name: a quantity or a second contract in the cell must not be lost.
    inner = re.findall(rf"[(='] ?({_INNER_OSI.pattern})", name)
    return NamedOption(Contract.read(inner[0])) if len(inner) == 1 else None


def _under_its_stock(stock: str, name: str) -> NamedOption | None:
    """Reads "100 (Weeklys) 8 JUN 18 60 CALL", and "19/100 (CDL 7; US$ 4.06) 20 JUL 18 5 PUT"."""
    if not (listed := UNDER_ITS_STOCK.fullmatch(name)):
        return None
    contract = Contract.read(f"{stock} {listed[3]}")
    items = (item.strip() for item in re.split(r"[();]|, ", listed[2]))
    extras = [item for item in items if item and not _SERIES_KIND.fullmatch(item)]
    if name.startswith("100 ") and not extras:
        return NamedOption(contract)
    shares = {canonical(stock): Decimal(listed[1])}
    for item in extras:
        if not (delivered := _DELIVERED.fullmatch(item)):
            raise UnderlierError(
                f"it is a non-standard option on {stock}, and {item[:40]!r} does not say what it "
                "delivers: add the Option Code column"
            )
        symbol = "$" if "$" in delivered[1] else canonical(delivered[1])
        shares[symbol] = Decimal(delivered[2].replace(",", ""))
    cash = shares.pop("$", Decimal(0))
    return NamedOption(contract, delivers=Deliverable(shares, cash))
