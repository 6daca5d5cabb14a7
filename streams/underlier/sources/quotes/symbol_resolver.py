"""Works out which security a quote file, or a symbol in it, is about."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import cast, get_args
from urllib.parse import unquote

from underlier.model.errors import UnderlierError
from underlier.model.symbols import Convention, Spelling, canonical
from underlier.sources.files import plain_name
from underlier.sources.quotes.options import QuoteOptions

_VENDORS = "yahoo|nasdaq|alpha_?vantage|stooq|polygon|alpaca|databento"
# What vendors' downloads add to a symbol: FirstRate's, Barchart's, Investing.com's, MetaTrader's,
# NinjaTrader's and MarketWatch's among them.
_FILE_NAME_SUFFIXES = (
    r"daily|quotes|trades|prices|history|intraday|full|sample|\d+ ?(?:min|hour|day|[mhd])"
    r"|unadjusted|adjusted|adj_?split(?:_?div)?|historical[ -]data(?:-\d\d-\d\d-\d{4})?"
    r"|stock price history|(?:[MH]\d\d?|daily)_\d{12}_\d{12}"
)
_FILE_NAME_EXTRAS = re.compile(
    rf"^(?:(?:{_VENDORS}|daily|adjusted|NYSE|AMEX|BATS)[_ -])+|, \d+[DWM]?(?:_\w+)?$"
    r"|^Download Data - (?:STOCK|FUND)_US_[A-Z]{4}_"
    rf"|(?:[_ -](?:{_VENDORS}|{_FILE_NAME_SUFFIXES})|[._]us(?:_d)?|\.Last| \(\d+\))+$",
    re.IGNORECASE,
)
_STOOQ_NAME = re.compile(r"(?:\.us|_us_d)(?: \(\d+\))?$", re.IGNORECASE)
_TICKER = re.compile(r"[A-Z]{1,5}(?: (?:PR|WS)(?: [A-Z])?| RT| WI| U|[.-][A-Z]{1,2})?")
# In lower case these are what people call any file. DATA.csv is still Tableau.
_GENERIC_FILE_NAMES = frozenset(
    {"data", "price", "quote", "ticks", "daily", "close", "stock", "table", "input", "stdin"}
    | {"test", "file", "out", "tmp", "temp", "feed", "bars", "all", "yahoo", "stooq"}
)

_ANY_SPELLING = re.compile(r"\^?[A-Z][A-Z0-9]{0,5}(?:[ ./_=-]?p?[A-Z]{0,3}){0,2}[+^#rw]?")
# The market that Bloomberg, TradingView, Reuters and EODHD add. WH.N could be a class.
_MARKET = re.compile(r"^(?:NYSE|NASDAQ|AMEX|NYSEARCA|BATS|OTC):|(?i: U[A-Z] Equity)$|\.(?:US|OQ)$")
# In a heading, these are blanks and units.
_NOT_SYMBOLS = frozenset({"NULL", "NONE", "NAN", "NA", "N/A", "N/D", "USD"})


def looks_like_symbol(text: str) -> bool:
    return text not in _NOT_SYMBOLS and bool(_ANY_SPELLING.fullmatch(_MARKET.sub("", text)))


def without_market(ric: str) -> str:
    """The ticker in a Reuters code, which has a share class in lower case: BRKb.N is BRK.B."""
    ticker = re.sub(r"\.[A-Z]{1,2}(?:\^[A-L]\d\d)?$", "", ric.strip())
    return re.sub(r"(?<=[A-Z])[a-z]$", lambda letter: f".{letter[0].upper()}", ticker)


def partitions_of(file: str) -> dict[str, str]:
    """The columns that folders such as symbol=WH give to the files in them."""
    pairs = (folder.partition("=") for folder in PurePath(file).parts[:-1])
    return {key: unquote(value) for key, _, value in pairs if key and value}


class SymbolResolver:
    """Gives the canonical symbol for the rows of one file.

    `given` is the user's SYM in SYM=FILE. A method's `vendor` is the vendor whose format the file
    turned out to have, and whose symbol convention applies.
    """

    def __init__(self, file: str, given: str | None, options: QuoteOptions) -> None:
        self._file = file
        self.given = given
        self._options = options
        self.renames = given is not None or bool(options.aliases)
        self._only_symbol: str | None = None
        self._spellings: dict[str | None, Spelling] = {}

    def of_row(self, symbol: str, vendor: str | None) -> str:
        """The symbol for a row that names one."""
        # Fixed-width exports pad with NULs.
        symbol = symbol.strip("\0").strip()
        if self.given is None or not symbol:
            return self._canonical(symbol, vendor)
        self._only_symbol = self._only_symbol or symbol
        if symbol != self._only_symbol:
            raise UnderlierError(
                f"{self._file} holds {self._only_symbol} and {symbol}, "
                f"so it cannot all be {self.given}: rename one symbol with --aliases"
            )
        return self.of_file(vendor)

    def stated(self, metadata: Mapping[str, str], titled: bool) -> str | None:
        """The symbol that a title, a sheet, the JSON around the rows or a folder's name gives."""
        folders = {key.lower(): value for key, value in partitions_of(self._file).items()}
        for key in ("symbol", "ticker", "sym"):
            if symbol := folders.get(key):
                return symbol
        stated_symbols = (
            metadata.get(key, "") for key in ("symbol", "ticker", "security", "datasetcode")
        )
        sheet = metadata.get("sheet", "")
        if titled and not sheet and _TICKER.fullmatch(plain_name(self._file).stem):
            # Whoever saved TNL's history as WYND.csv meant it.
            return None
        candidates = (
            [*stated_symbols, sheet]
            if sheet.isupper() and sheet.lower() not in _GENERIC_FILE_NAMES
            else stated_symbols
        )
        return next(filter(looks_like_symbol, candidates), None)

    def of_file(self, vendor: str | None) -> str:
        """The symbol for rows that name none: the user's, or the one in the file's name."""
        if self.given is not None:
            return canonical(self._canonical(self.given, vendor))
        path = plain_name(self._file)
        stem = path.stem if len(path.suffix) > 2 else path.name
        if match := re.match(_VENDORS, stem, re.IGNORECASE):
            vendor = match[0].lower()
        elif _STOOQ_NAME.search(stem):
            vendor = "stooq"
        stem = _FILE_NAME_EXTRAS.sub("", stem)
        if stem in self._options.aliases:
            return self._canonical(stem, vendor)
        symbol = canonical(self._canonical(stem, vendor).replace("_", " "))
        if not _TICKER.fullmatch(symbol) or (
            stem.lower() in _GENERIC_FILE_NAMES and not stem.isupper()
        ):
            shown = "-" if self._file == "stdin" else self._file
            raise UnderlierError(
                f"{self._file} has no symbol column and is not named for a symbol: "
                f"give it as SYM={shown}"
            )
        return symbol

    def _canonical(self, symbol: str, vendor: str | None) -> str:
        options = self._options
        if vendor not in self._spellings:
            conventions = (
                name for name in (options.format, vendor) if name in get_args(Convention)
            )
            convention = options.symbols or cast(Convention, next(conventions, "occ"))
            self._spellings[vendor] = Spelling(convention, options.aliases)
        if symbol.islower() and symbol not in options.aliases:
            symbol = symbol.upper()
        if symbol not in options.aliases and not symbol.isalnum():
            symbol = _MARKET.sub("", symbol)
        return self._spellings[vendor](symbol)
