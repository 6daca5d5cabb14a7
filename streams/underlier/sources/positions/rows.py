"""What one row of a table is: an option, a stock, cash, a total, or only words."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from underlier.contracts.row import PositionRow, RowKind
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.symbols import canonical
from underlier.sources.positions.cells import (
    BLANKS,
    RIGHTS,
    DateReader,
    NumberReader,
    is_number,
    side_of,
)
from underlier.sources.positions.columns import COUNTING, NAMING, PositionColumns
from underlier.sources.positions.figures import Figures
from underlier.sources.positions.headings import Headings, with_subtotal
from underlier.sources.positions.markets import Markets
from underlier.sources.positions.option_reader import (
    ROOT,
    UNDER_ITS_STOCK,
    NamedOption,
    OptionReader,
)
from underlier.sources.positions.repeats import LOT

_NO_FIGURES = Figures()
_SHORT_BY_HEADING = "The quantity has no sign, and its heading says that it is short."
_TICKER = re.compile(r"[A-Za-z]{1,6}(?:[ ./-][A-Za-z]{1,3}(?:[ ./-][A-Za-z])?)?")
# The market that Interactive Brokers, Bloomberg, moomoo and Longbridge put beside a ticker.
_MARKET = re.compile(r"^US\.|\.US$| US(?i: Equity)?$| (?:NYSE|NASDAQ(?:\.\w+)?|ARCA|AMEX|BATS)$")
_TOTAL = re.compile(
    r"(?i)(?:[\w&]+ ){0,3}(?:sub-? ?)?totals?:?|(?:sub-? ?)?totals?\b[^$]*|(?-i:Sum):?"
)
_is_plainly_total = re.compile(
    r"(?i)(?:.* |sub-?)?totals?:?|sub-?total.*|total (?:for|of) .*"
).fullmatch
_CASH = re.compile(
    r"(?i)(?:(?:us|usd|total|net|free|settled|futures|margin) )?cash\b.*|\$?cash\$?|usd|us dollars?"
    r"|cur:usd|pending activity|[a-z]{3}xx|\w+\*\*|mmda\d+|.*\b(?:money market|sweep)\b.*"
)
_is_sweep = re.compile(
    r"(?i)\b(?:money (?:market|mkt|fund|accounts?)|sweep|fdic|cash reserves?"
    r"|(?:bank|insured|direct) deposit|deposit (?:account|progra?m))"
).search
_is_balance = re.compile(
    r"(?i)\b(?:balances?|buying power|purchasing power|net liq\w*|p[/&]l|available|accrued"
    r"|(?:account|market|portfolio|net asset) value|(?:margin|account) (?:equity|requirement)"
    r"|maintenance|unsettled|net worth)\b"
).search
_OPTION_WORDS = re.compile(
    r"(?i)\b(?:call|put)s?\b.*(?:\$\d|\d/\d)|\d ?(?:call|put)s?$|^(?:call|put) .*\d"
    r"|(?:\d/\d+|\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\d*) [\d $.']*\d ?[cp]$"
)
_is_series = re.compile(
    r"(?i)(?=.*\d\d\W+\$?\d)\w{1,3}\W[\w /'$.,-]{4,22}\d ?(?:c|p|call|put)"
).fullmatch
_speaks_of = {
    "option": re.compile(r"call|put|option|csp").search,
    "stock": re.compile(r"stock|shares").search,
}
# The last records of Interactive Brokers' Flex files and of clearing firms'.
_TRAILERS = frozenset({"EOS", "EOA", "EOF", "TRL", "TRAILER"})
_is_sentence = re.compile(r"\S+ (?:\S+ ){0,8}(?:[a-z]+,? ){3}").match
_HAS_RIGHT = re.compile(r"(?i)(?<![a-z])(?:c|p|calls?|puts?)(?![a-z])")
_ADJUSTED = re.compile(r" ADJ(?:USTED)?\b|NON-?ST(?:ANDAR)?D|\(NS\)")
_is_fund = re.compile(r"(?i)\b(?:etfs?|etn|funds?|ishares|spdr)\b").search
_has_coupon = re.compile(r"(?i)\d ?%|\d[./]\d|\b(?:due|20[2-9]\d)\b").search
# A title that is not known, but that a side may go by.
_hints_at_side = re.compile(
    r"txn|trans|trade|order|side|dir|pos|type|action|open|buy|sell|long|short|leg|^(?:column\d+)?$"
).search
_is_only_a_side = re.compile(
    r"(?i)call|put|csp|option|stock|shares|position|to.open|writ|wrote|\bsto\b|s\w+.?short|short.sale"
).search
_CLASSES = {
    # A section of a statement, which may hold either.
    "": re.compile(r"(?:stocks|equities)\b.* options"),
    "other": re.compile(r"fut|fop|bond|bill|fixed|forex|\bfx\b|crypto|cfd|^war$"),
    "option": re.compile(r"opt|derivative"),
    "stock": re.compile(r"stock|stk|equit|etf|share|^eq$"),
    "cash": re.compile(r"cash|money"),
}


class RowReader:
    """Reads the rows of one table, in order."""

    def __init__(
        self,
        columns: PositionColumns,
        rows: Sequence[Sequence[str]],
        numbers: NumberReader,
        dates: DateReader,
        headings: Headings,
    ) -> None:
        self._columns, self._numbers, self._dates = columns, numbers, dates
        self._headings = headings
        self._cell, self._of = columns.cell, columns.of
        self._options = OptionReader(columns, numbers, dates)
        self._markets = Markets(columns)
        self._naming = [index for part in NAMING for index in columns.of[part]]
        self._sides = columns.of["side"] + columns.of["type"]
        self._is_counted = columns.has(*COUNTING)
        self._has_summaries = columns.has("detail") and any(
            self._cell(row, "detail").lower() == "summary" for row in rows
        )
        self._counts = [index for part in COUNTING for index in columns.of[part]]
        self._book = [at for at, name in enumerate(columns.names) if name in ("bid", "ask")]
        self._has_market = columns.has("class", "type", "currency")
        self._has_figures = columns.has("price", "last", "value") or bool(columns.costs)
        self._has_minus = bool(columns.guessed_sides) and any(
            self._figure(self._cell(row, "quantity")) < 0 for row in rows
        )
        # Where Long is written out too, a blank under Short may be a ditto.
        self._spells_long = any(side_of(row[at]) > 0 for at in columns.of["side"] for row in rows)
        self._is_under_short = False
        # thinkorswim gives each stock a line, and under it those of its shares and its options.
        self._is_nested = columns.header[0] == "Instrument" and (
            "Days" in columns.header or any(UNDER_ITS_STOCK.fullmatch(row[0]) for row in rows)
        )
        self._stock_above, self._is_first_under_it = "", False
        # The sum of the quantities so far, by which a total with no label is known.
        self._held, self._count = Decimal(0), 0
        # The value of the rows since the last subtotal, by which one under its rows is known.
        self._section_value = Decimal(0)

    def read(
        self, number: int, sheet: str | None, cells: Sequence[str]
    ) -> tuple[PositionRow, Figures]:
        names = [
            cells[index]
            for index in self._naming
            if cells[index].lower() not in BLANKS and not cells[index].startswith("http")
        ]
        text = names[0] if names else " ".join(filter(None, cells))
        account = self._cell(cells, "account") or self._headings.account
        row = PositionRow(number, sheet, account, text[:200], "unknown")
        figures = _NO_FIGURES
        if self._has_figures:
            read, cell = self._numbers.read_or_none, self._cell
            price, last = read(cell(cells, "price")), read(cell(cells, "last"))
            cost = min((self._figure(cells[at]) for at in self._columns.costs), default=None)
            figures = Figures(price, last, read(cell(cells, "value")), cost)
        if cells[0] in _TRAILERS and not names:
            return row._replace(kind="text"), _NO_FIGURES
        is_first_under_stock, self._is_first_under_it = self._is_first_under_it, False
        if self._has_summaries and self._cell(cells, "detail").lower() == "lot":
            return row._replace(kind="text", problem=LOT), figures
        try:
            if option := self._option_in(cells, names, figures):
                row = PositionRow(number, sheet, account, row.text, "option", None, option.contract)
                return self._option(row, option, cells, names, figures)
            if is_first_under_stock and self._cell(cells, "quantity"):
                names = [self._stock_above]
            return self._other(row, cells, names, figures)
        except UnderlierError as error:
            return row._replace(problem=str(error)), figures

    def _option_in(
        self, cells: Sequence[str], names: list[str], figures: Figures
    ) -> NamedOption | None:
        if option := self._options.named_in(cells, names, self._stock_above):
            return option
        if not self._options.has_parts(cells):
            return None
        if not self._options.right(cells) and self._summary(cells, names, figures):
            return None
        self._check_market(cells)
        return self._options.from_parts(cells, names)

    def _option(
        self,
        row: PositionRow,
        option: NamedOption,
        cells: Sequence[str],
        names: list[str],
        figures: Figures,
    ) -> tuple[PositionRow, Figures]:
        self._check_market(cells)
        quantity = self._quantity(cells, is_option=True)
        if quantity is None:
            raise UnderlierError("it has no quantity")
        if quantity % 1:
            raise UnderlierError(f"{quantity} is not a whole number of contracts")
        if len(self._book) == 2 and quantity and figures.value and not figures.price:
            # The last trade may be weeks old. A value between the bid and the ask gives the mark.
            bid, ask = sorted(self._figure(cells[at]) for at in self._book)
            if bid <= (mark := round(abs(figures.value / quantity / 100), 4)) <= ask:
                figures = figures._replace(price=mark if bid or mark * 10 > ask else None)
        row = row._replace(
            quantity=quantity,
            held_on=self._held_on(cells),
            multiplier=self._numbers.read(self._cell(cells, "multiplier"), "multiplier"),
            marked_adjusted=bool(_ADJUSTED.search(" ".join(names).upper())),
            delivers=option.delivers,
            notes=option.notes,
            premium=abs(figures.price or figures.last or Decimal(0)) or None,
        )
        return self._signed(row, cells, figures, option.side)

    def _figure(self, cell: str) -> Decimal:
        return self._numbers.read_or_none(cell) or Decimal(0)

    def _held_on(self, cells: Sequence[str]) -> date | None:
        """A report's date that is unclear is done without. One that the user wrote is not."""
        try:
            day = self._cell(cells, "held_on")
            return self._dates.read(day, "the day it was held") if day else None
        except UnderlierError:
            if "heldon" in self._columns.names or "held_on" in self._columns.chosen:
                raise
            return None

    def _other(
        self, row: PositionRow, cells: Sequence[str], names: list[str], figures: Figures
    ) -> tuple[PositionRow, Figures]:
        name = self._stock_name(cells, names)
        is_holding = any(map(is_number, names)) or (figures.price or figures.last)
        line = cells
        if len(names) == 1 and figures.value and not self._cell(cells, "quantity"):
            # Whatever the order of the columns, and whatever the others hold.
            line = [names[0], f"{figures.value:.0f}"]
        if not is_holding and (heading := with_subtotal(line) or with_subtotal(cells)):
            return self._subtotal(row, *heading), figures
        if kind := self._summary(cells, [name, *names] if name else [], figures):
            if kind == "total":
                self._headings.end_section(row.text)
                self._section_value = Decimal(0)
            stated = self._numbers.read_or_none(self._cell(cells, "quantity"))
            is_count = "$" not in self._cell(cells, "quantity") and self._columns.has("value")
            return row._replace(kind=kind), figures._replace(
                total_quantity=stated if is_count else None
            )
        # Beside a column of symbols, one short word may be a company's name.
        is_company = self._of["symbol"] and name == self._cell(cells, "description")
        is_ticker = bool(_TICKER.fullmatch(name)) and (name.isupper() or not is_company)
        filled = [cell for cell in cells if cell]
        if (len(filled) == 1 and self._headings.read(filled[0])) or self._is_prose(cells, name):
            return row._replace(kind="text"), figures
        self._check_market(cells, is_fund=is_ticker and self._is_bond_fund(cells, names, figures))
        quantity = self._quantity(cells) if self._is_counted or is_ticker else None
        if self._is_option(cells, names):
            if quantity is None and not any(map(str.isdecimal, name)):
                return row._replace(kind="text"), figures
            if not ROOT.fullmatch(name.upper()):
                Contract.read(name)
            raise UnderlierError(f"it is an option, but {name} has no expiration, strike and right")
        if quantity is None:
            return self._without_quantity(row, name, figures), figures
        if self._is_nested and not quantity:
            return row._replace(kind="text"), figures
        row = row._replace(quantity=quantity)
        if is_ticker:
            row = row._replace(notes=self._markets.check_stock(cells, name))
            self._check_is_stock(cells, figures)
            return self._signed(row._replace(kind="stock", symbol=_ticker(name)), cells, figures)
        why = f"{name[:60]!r} is neither an option contract nor a ticker"
        if ROOT.fullmatch(name):
            why = f"{name} has no expiration, strike and right"
        if not name and quantity == self._held and self._count > 1:
            return row._replace(kind="total", quantity=None), figures
        why = why if name else "it has a quantity, but names nothing"
        return row._replace(problem=why), figures

    def _subtotal(self, row: PositionRow, heading: str, figure: str) -> PositionRow:
        """A heading with a subtotal heads the rows under it, unless it adds up those above."""
        above, self._section_value = self._section_value, Decimal(0)
        if (
            not above
            or abs(abs(self._figure(figure)) - above) >= 1
            or self._headings.subtotals_lead
        ):
            self._headings.read_with_subtotal(heading, is_first=not self._count)
        elif self._headings.close_with_subtotal(heading):
            note = (
                f"It sums the rows above it as {heading!r}, but they have no sign: they are long."
            )
            row = row._replace(notes=(note,))
        return row._replace(kind="total")

    def _is_bond_fund(self, cells: Sequence[str], names: list[str], figures: Figures) -> bool:
        """Whether a ticker that is classed with bonds is a fund's, and not an issuer's."""
        stated = (self._cell(cells, "class") or self._cell(cells, "type")).lower()
        if not re.search("fixed|bond|bill", stated) or "fut" in stated:
            return False
        is_priced = figures.value and (figures.price or figures.last)
        is_plain = (is_priced or "fixed" in stated) and not any(map(_has_coupon, names))
        return bool(is_plain) or any(map(_is_fund, [stated, *names]))

    def _check_is_stock(self, cells: Sequence[str], figures: Figures) -> None:
        """The ticker may be an option's underlying. A price and a value would show that."""
        if self._class(cells) == "stock" or (figures.value and (figures.price or figures.last)):
            return
        if self._numbers.read_or_none(self._cell(cells, "multiplier")) == 100:
            raise UnderlierError("it has a multiplier of 100, but no expiration, strike and right")
        for at in self._columns.others:
            if len(cell := cells[at]) > 9 and (Contract.is_named_by(cell) or _is_series(cell)):
                title = self._columns.header[at][:40]
                if not re.search(r"(?i)note|comment|memo|hedge|cover", title):
                    raise UnderlierError(
                        f"it may be the option {cell[:60]!r}: if {title!r} says what is held, "
                        f"give --columns description={at + 1}"
                    )

    def _stock_name(self, cells: Sequence[str], names: list[str]) -> str:
        """The row's ticker, or else its first name. A stock's trading class is a market tier."""
        if names == [self._stock_above]:
            return self._stock_above
        symbols = (cells[index] for part in ("contract", "symbol") for index in self._of[part])
        bare = [_MARKET.sub("", symbol) for symbol in symbols if symbol in names]
        bare = [symbol for symbol in bare if not symbol.isdecimal()]
        return next(filter(_TICKER.fullmatch, bare[:2]), "") or next(iter(bare or names), "")

    def _is_option(self, cells: Sequence[str], names: list[str]) -> bool:
        return (
            self._class(cells) == "option"
            or any(map(_OPTION_WORDS.search, names))
            or bool(names and self._cell(cells, "option_root") and not self._cell(cells, "symbol"))
        )

    def _is_prose(self, cells: Sequence[str], name: str) -> bool:
        """Whether the row is a footnote, whose commas may have spread it over the columns."""
        if _is_sentence(cells[0]) and cells[0] != name and not _TICKER.fullmatch(name):
            return True
        counts = (self._cell(cells, part) for part in COUNTING)
        return (
            len(" ".join(cells).split()) > 5
            and (" " in name or not name)
            and not name.isupper()
            and not any(map(is_number, counts))
            and not any(map(_is_figure, cells))
            and not _OPTION_WORDS.search(name[:60])
        )

    def _without_quantity(self, row: PositionRow, name: str, figures: Figures) -> PositionRow:
        is_ticker = _TICKER.fullmatch(name) and (name.isupper() or name.islower())
        if self._is_nested:
            self._stock_above = name if is_ticker else ""
            self._is_first_under_it = bool(is_ticker)
        elif is_ticker or (name and figures.value and (name.isupper() or figures.price)):
            return row._replace(problem="it has no quantity")
        if len(name) < 80 and _HAS_RIGHT.search(name) and len(re.findall(r"\d", name)) > 4:
            Contract.read(name)
        return row._replace(kind="text")

    def _summary(self, cells: Sequence[str], names: list[str], figures: Figures) -> RowKind | None:
        """CASH and USD are tickers too, and a company's name may start with Total."""
        # Cash may be listed as so many units at 1, or as one unit at its amount.
        asset, price = self._class(cells), figures.price or figures.last
        is_ticker = bool(names and _TICKER.fullmatch(names[0]))
        count = self._cell(cells, "quantity")
        if (asset == "stock" and is_ticker) or (
            price not in (None, 1) and count not in ("", "1") and asset != "cash"
        ):
            is_total = names and _is_plainly_total(names[0][:60])
            return "total" if is_total or (not names and _TOTAL.fullmatch(cells[0])) else None
        labels = [label for label in names[:1] or [c for c in cells if c][:3] if len(label) < 60]
        if any(map(_TOTAL.fullmatch, labels)):
            return "total"
        if asset == "cash" or any(map(_CASH.fullmatch, labels)):
            return "cash"
        if (price == 1 or not is_ticker) and any(_is_sweep(name[:80]) for name in names):
            return "cash"
        if not is_ticker and ("$" in count or any(map(_is_balance, labels))):
            return "cash" if any(map(_is_figure, cells)) else None
        return None

    def _class(self, cells: Sequence[str]) -> str:
        # Under "Type", Cash is the kind of account that holds a position.
        stated = self._cell(cells, "class")
        asset_class = (stated or self._cell(cells, "type")).lower()
        return _class_named(asset_class) if stated or asset_class != "cash" else ""

    def _check_market(self, cells: Sequence[str], *, is_fund: bool = False) -> None:
        if not self._has_market:
            return
        if self._class(cells) == "other" and not is_fund:
            asset_class = self._cell(cells, "class") or self._cell(cells, "type")
            raise UnderlierError(
                f"only stocks and their options are valued, not {asset_class[:40]!r}"
            )
        if (currency := self._cell(cells, "currency")).upper() not in ("", "USD", "$", "US$"):
            raise UnderlierError(f"it is in {currency[:10]}, and only US listings are valued")

    def _quantity(self, cells: Sequence[str], *, is_option: bool = False) -> Decimal | None:
        if not self._is_counted:
            return Decimal(1)
        read = self._numbers.read
        quantity = None
        # With columns for both contracts and shares, a row has a blank or a zero in one.
        for index in self._of["quantity"]:
            if "$" in cells[index]:
                raise UnderlierError(f"its quantity {cells[index][:40]!r} is an amount of money")
            if cells[index].lower() not in BLANKS and (quantity := read(cells[index], "quantity")):
                break
        if quantity is None:
            long, short = (read(self._cell(cells, part), "quantity") for part in ("long", "short"))
            if long is None and short is None:
                return None
            return (long or Decimal(0)) - abs(short or Decimal(0))
        return self._with_other_counts(quantity, cells, is_option) if self._counts[1:] else quantity

    def _with_other_counts(self, count: Decimal, cells: Sequence[str], is_option: bool) -> Decimal:
        """Another column may have the same count with its sign, or in contracts and not shares."""
        for at in self._counts:
            other, title = self._figure(cells[at]), self._columns.names[at]
            if is_option and "contracts" in title and abs(other) * 100 == abs(count):
                count /= 100
            if at in self._of["short"]:
                other = self._figure(self._cell(cells, "long")) - abs(other)
            if other == -count < 0 and "trade" not in title:
                count = -count
        return count

    def _signed(
        self, row: PositionRow, cells: Sequence[str], figures: Figures, side: int = 0
    ) -> tuple[PositionRow, Figures]:
        """The row with the side that its cells or its heading give."""
        quantity = row.quantity or Decimal(0)
        words = {side: "long" if side > 0 else "short"} if side else {}
        for index, marks in self._columns.short_marks:
            if cells[index].lower() in marks:
                words[-1] = "short"
        for index in self._sides:
            word = cells[index].lower()
            if stated := side_of(word):
                # The stock of a covered call is not short.
                if not _speaks_of["stock" if row.contract else "option"](word):
                    words[stated] = cells[index]
                    if stated < 0 < quantity and index in self._columns.guessed_sides:
                        row = self._short_by_guess(row, cells, figures, index)
            elif quantity and word not in BLANKS and word not in RIGHTS and self._is_side(index):
                raise UnderlierError(f"its side {cells[index][:40]!r} is neither long nor short")
        if len(words) > 1:
            raise UnderlierError(f"it says both {words[1]!r} and {words[-1]!r}")
        if row.contract and quantity > 0 and not words and self._is_under_short:
            raise UnderlierError("its side is blank, under a row that is short: fill it in")
        self._is_under_short = self._spells_long and -1 in words and quantity > 0
        self._headings.count_row(quantity < 0)
        if 1 in words and quantity < 0:
            raise UnderlierError(f"its side is {words[1]}, but its quantity is {quantity}")
        if quantity > 0 and -1 in words:
            row = row._replace(quantity=-quantity)
        elif quantity > 0 and self._headings.is_short(row.kind):
            has_signs = self._headings.has_minus or self._cell(cells, "quantity").startswith("+")
            if words or has_signs or self._of["long"]:
                raise UnderlierError("it is long, but under a heading of short positions")
            row = row._replace(quantity=-quantity, notes=(*row.notes, _SHORT_BY_HEADING))
        self._held, self._count = self._held + (row.quantity or 0), self._count + 1
        self._section_value += abs(figures.value or Decimal(0))
        return row, figures._replace(has_side=True) if words else figures

    def _short_by_guess(
        self, row: PositionRow, cells: Sequence[str], figures: Figures, index: int
    ) -> PositionRow:
        """Under a title that we do not know, Short may be a term and Sell a plan."""
        stated = (at for at in self._sides if at not in self._columns.guessed_sides)
        if (
            min(figures.value or 0, figures.cost or 0) < 0
            or _is_only_a_side(cells[index])
            or any(side_of(cells[at]) < 0 for at in stated)
        ):
            return row
        title = self._columns.header[index][:40]
        if self._has_minus or not _hints_at_side(self._columns.names[index]):
            raise UnderlierError(
                f"it has {cells[index][:40]!r} under {title!r}: if that is its side, give "
                f"--columns side={index + 1}, and if not, remove the column"
            )
        note = f"The quantity has no sign, and it is taken as short from the column {title!r}."
        return row._replace(notes=(*row.notes, note))

    def _is_side(self, index: int) -> bool:
        """Not a column such as "Position type", which may hold anything."""
        return index in self._of["side"] and "type" not in self._columns.names[index]


def _ticker(name: str) -> str:
    # Case matters only where a feed's own spelling is used, as in WCCpA.
    symbol = canonical(name, "cqs") if name[0].isupper() and "p" in name[2:] else ""
    symbol = symbol if " PR" in symbol and symbol.isupper() else name.upper()
    return canonical(re.sub(r"-(?=[A-Z]$)", ".", symbol))


def _is_figure(cell: str) -> bool:
    return is_number(cell) and not re.fullmatch(r"(?:19|20)\d\d\.?", cell)


@lru_cache(maxsize=256)
def _class_named(text: str) -> str:
    return next((name for name, words in _CLASSES.items() if words.search(text)), "")
