"""Which security a file, or a symbol in it, is about."""

import re
from typing import cast, get_args

from underlier.model.errors import UnderlierError
from underlier.model.symbols import Convention, Spelling, canonical
from underlier.sources.files import plain_name
from underlier.sources.quotes.options import QuoteOptions

_VENDORS = "yahoo|nasdaq|alpha_?vantage|stooq|polygon|alpaca|databento"
_DRESSING = re.compile(
    rf"^(?:(?:{_VENDORS}|daily|adjusted)[_ -])+"
    rf"|(?:[_ -](?:{_VENDORS}|daily|quotes|trades|prices|history)|[._]us(?:_d)?| \(\d+\))+$",
    re.IGNORECASE,
)
_STOOQ_NAME = re.compile(r"(?:\.us|_us_d)(?: \(\d+\))?$", re.IGNORECASE)
_TICKER = re.compile(r"[A-Z]{1,5}(?: (?:PR|WS)(?: [A-Z])?| RT| WI| U|[.-][A-Z]{1,2})?")
# In lower case these are what people call any file. DATA.csv is still Tableau.
_COMMON = frozenset(
    {"data", "price", "quote", "ticks", "daily", "close", "stock", "table", "input", "stdin"}
    | {"test", "file", "out", "tmp", "temp", "feed", "bars", "all", "yahoo", "stooq"}
)


class Naming:
    """One file's symbols, made canonical. `vendor` is whose format the file turned out to have."""

    def __init__(self, file: str, given: str | None, options: QuoteOptions) -> None:
        self._file = file
        self.given = given
        self._options = options
        self._only: str | None = None
        self._spellings: dict[str | None, Spelling] = {}

    def of_row(self, symbol: str, vendor: str | None) -> str:
        # Fixed-width exports pad with NULs.
        symbol = symbol.strip("\0").strip()
        if self.given is None or not symbol:
            return self._spell(symbol, vendor)
        self._only = self._only or symbol
        if symbol != self._only:
            raise UnderlierError(
                f"{self._file} holds {self._only} and {symbol}, so it cannot all be {self.given}: "
                "rename one symbol with --aliases"
            )
        return self.of_file(vendor)

    def of_file(self, vendor: str | None) -> str:
        """For rows that name no symbol."""
        if self.given is not None:
            return canonical(self._spell(self.given, vendor))
        path = plain_name(self._file)
        stem = path.stem if len(path.suffix) > 2 else path.name
        if named := re.match(_VENDORS, stem, re.IGNORECASE):
            vendor = named[0].lower()
        elif _STOOQ_NAME.search(stem):
            vendor = "stooq"
        stem = _DRESSING.sub("", stem)
        if stem in self._options.aliases:
            return self._spell(stem, vendor)
        symbol = canonical(self._spell(stem, vendor).replace("_", " "))
        if not _TICKER.fullmatch(symbol) or (stem.lower() in _COMMON and not stem.isupper()):
            shown = "-" if self._file == "stdin" else self._file
            raise UnderlierError(
                f"{self._file} has no symbol column and is not named for a symbol: "
                f"give it as SYM={shown}"
            )
        return symbol

    def _spell(self, symbol: str, vendor: str | None) -> str:
        options = self._options
        if vendor not in self._spellings:
            named = (name for name in (options.format, vendor) if name in get_args(Convention))
            convention = options.symbols or cast(Convention, next(named, "occ"))
            self._spellings[vendor] = Spelling(convention, options.aliases)
        if symbol.islower() and symbol not in options.aliases:
            symbol = symbol.upper()
        return self._spellings[vendor](symbol)
