"""Option contracts: the OSI symbol, and the ways in which brokers and people write one."""

import re
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from typing import Literal, NamedTuple, Self

from underlier.model.errors import UnderlierError
from underlier.model.record import plain
from underlier.patterns import compiled

Right = Literal["call", "put"]

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_MONTH = (
    r"(?P<m>JAN(?:UARY)?|FEB(?:RUARY)?|MAR(?:CH)?|APR(?:IL)?|MAY|JUNE?|JULY?|AUG(?:UST)?"
    r"|SEP(?:T|TEMBER)?|OCT(?:OBER)?|NOV(?:EMBER)?|DEC(?:EMBER)?)\.?"
)
_DAY = r"(?P<d>\d\d?)(?:ST|ND|RD|TH)?"
_YEAR = r"'?(?P<y>20\d\d|\d\d)"
# Dates that can be read in only one way, in capitals.
PLAIN_DATES = (
    r"(?P<y>20\d\d)[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
    r"(?P<y>20\d\d)[ -]" + _MONTH + r"[ -](?P<d>\d\d?)",
    rf"{_DAY}[ /-]?{_MONTH},?[ /-]?{_YEAR}",
    rf"{_MONTH}[ /-]?{_DAY}(?:, ?|[ /-]|(?=')){_YEAR}",
    r"(?P<y>20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
)
_YYMMDD = r"(?P<y>\d\d)(?P<m>\d\d)(?P<d>\d\d)"
# These are American contracts, and every broker that writes one with slashes puts the month first.
_DATES = (rf"(?P<m>\d\d?)[/-](?P<d>\d\d?)[/-]{_YEAR}", *PLAIN_DATES, _YYMMDD)

_ROOT = r"(?P<root>[A-Z0-9]{1,6})"
_WORD = r"(?P<root>(?=\d?[A-Z])[A-Z0-9]{1,6}|[A-Z]{1,4}[./][A-Z]\d?)"
_RIGHT = r"(?P<right>CALLS?|PUTS?|C|P)"
# No leading zeros, which tells dollars from an OSI strike that was cut short.
_DOLLARS = r"\$?(?P<dollars>(?:[1-9]\d?,\d{3}|[1-9]\d{0,4}|0?(?=\.))(?:\.\d{1,3}0*)?)"
_STRIKES = (f"{_DOLLARS} ?{_RIGHT}", f"{_RIGHT} ?{_DOLLARS}")

# Roots hold digits, so only the fixed-width date says where the root ends.
_OSI = compiled(rf"(?:O:|[.-])?{_ROOT}[ _-]*{_YYMMDD} ?(?P<right>[CP]) ?(?P<mills>\d{{8}})", re.A)
_FORMS = (
    # moomoo's strike is in thousandths, with no zeros before it: US.USO1200717C2500
    rf"US\.{_ROOT}{_YYMMDD}(?P<right>[CP])(?P<mills>\d{{3,8}})",
    # Longbridge's is too: USO1200717C2500.US
    rf"{_ROOT}{_YYMMDD}(?P<right>[CP])(?P<mills>\d{{3,8}})\.US",
    # With no mark, six digits are too many for dollars: WYND1180720C110000
    rf"{_ROOT}{_YYMMDD}(?P<right>[CP])(?P<mills>[1-9]\d{{5,6}})",
    # TD Ameritrade: USO1_071720C2.5
    rf"{_ROOT}_(?P<m>\d\d)(?P<d>\d\d)(?P<y>\d\d)(?P<right>[CP]){_DOLLARS}",
    # Fidelity and thinkorswim: -USO1200717C2.5
    rf"[.-]{_ROOT}[ _]*{_YYMMDD} ?(?P<right>[CP]) ?{_DOLLARS}",
    # Clearing firms write the whole year.
    rf"{_ROOT} +(?P<y>20\d\d)(?P<m>\d\d)(?P<d>\d\d)(?P<right>[CP])(?P<mills>\d{{8}})",
    # With no leading mark, five digits may be thousandths that lost their zeros.
    rf"{_ROOT} ?{_YYMMDD}(?P<right>[CP])(?!\d{{5}}$){_DOLLARS}",
    *(f"{_WORD} {day} {strike}" for day in _DATES for strike in _STRIKES),
    *(f"{_WORD} {strike} {day}" for day in _DATES for strike in _STRIKES),
    # E*TRADE: CALL USO1 07/17/20 2.500
    *(f"{_RIGHT} {_WORD} {day} {_DOLLARS}" for day in _DATES),
    *(f"{_WORD} {_RIGHT} {day} {_DOLLARS}" for day in _DATES),
    # Fidelity's description: CALL (USO1) UNITED STATES OIL JUL 17 20 $2.5 (100 SHS)
    rf"{_RIGHT} \({_WORD}\) .*{PLAIN_DATES[3]} {_DOLLARS}(?: \(.*)?",
    # E*TRADE's API: USO1:2020:7:17:CALL:2.5
    rf"{_ROOT}:(?P<y>20\d\d):(?P<m>\d\d?):(?P<d>\d\d?):{_RIGHT}:{_DOLLARS}",
    # Webull: USO1 $2.50 17 JUL 20 CALL
    *(f"{_WORD} {_DOLLARS} {day} {_RIGHT}(?: 100)?" for day in _DATES),
    # Questrade: USO17JUL20C2.50, where only a third digit can be the root's.
    rf"(?P<root>[A-Z]{{1,5}}[A-Z0-9]?)(?P<d>\d\d){_MONTH}(?P<y>\d\d)(?P<right>[CP]){_DOLLARS}",
)
# Words that say nothing of which contract it is: thinkorswim's 100 (Weeklys), Bloomberg's
# US ... Equity, TradingView's OPRA:, an exchange after @, and a person's "exp".
_NOISE = compiled(
    r" 100(?: \((?:WEEKLYS|QUARTERLYS)\d?\))?(?= \d\d? [A-Z]{3} \d\d )| US(?= \d)| EQUITY$"
    r"| \((?:W|WEEKLYS?|NS|AM|PM)\)| \[[AP]M\]| ADJ$"
    r"|^OPRA:| ?@[A-Z]+$| (?:EXP(?:IRY|IRES|IRING|IRATION)?[.:]?|STRIKE)(?= )|,(?= )"
)
# Merrill: USO1#G1720E250000. The first letter is the month, from A for calls and from M for puts.
# The second is how many of the six digits are whole dollars, from A for five.
_MERRILL = compiled(rf"{_ROOT}#([A-X])(\d\d)(\d\d)([A-E])(\d{{6}})", re.A)
_STOCK_BEFORE_ROOT = compiled(r"^(?!CALL|PUT)[A-Z]{1,5} \((?!W\)|NS\))([A-Z]{2,5}\d?|[A-Z]\d)\)")
_BRACKETED = compiled(r"\[([A-Z0-9 ]{7,12}[CP]\d{8})\b")
_has_digit = compiled(r"\d").search
_LONGEST = 200


class Contract(NamedTuple):
    """One option series: its root, expiration, right and strike."""

    root: str
    expiration: date
    right: Right
    strike: Decimal

    @classmethod
    def read(cls, symbol: str) -> Self:
        """The contract that `symbol` names, in any known spelling. Other text is an error."""
        contract = cls.find(symbol)
        if contract is None:
            raise UnderlierError(
                f"{symbol[:60]!r} is not an OSI symbol, as in WYND1180720C00110000, nor a root "
                "with a whole date, a strike and a right, as in WYND1 07/20/2018 110 C"
            )
        return contract

    @classmethod
    def find(cls, symbol: str) -> Self | None:
        """The contract that `symbol` names, or None for text in no known spelling.

        A known spelling with an impossible value is an error.
        """
        text = " ".join(symbol[:_LONGEST].upper().split())
        match = _OSI.fullmatch(text) or _in_another_spelling(text)
        if not match:
            return None
        expiration = date_of(match)
        if expiration is None:
            start = min(map(match.start, "ymd"))
            written = match.string[start : max(map(match.end, "ymd"))]
            raise UnderlierError(f"{written} in {symbol[:60]!r} is not an expiration date")
        in_mills = "mills" in match.re.groupindex
        strike = _strike(match["mills"], -3) if in_mills else _strike(match["dollars"], 0)
        if not strike:
            raise UnderlierError(f"{symbol[:60]!r} has a strike of zero")
        right: Right = "call" if match["right"][0] == "C" else "put"
        root = match["root"].replace(".", "").replace("/", "")
        return cls(root, expiration, right, strike)

    @classmethod
    def is_named_by(cls, text: str) -> bool:
        """Whether the text is spelled as a contract, if perhaps with an impossible value."""
        try:
            return cls.find(text) is not None
        except UnderlierError:
            return True

    @property
    def symbol(self) -> str:
        """The OSI symbol, with no spaces after the root."""
        right = "C" if self.right == "call" else "P"
        return f"{self.root}{_yymmdd(self.expiration)}{right}{int(self.strike * 1000):08d}"

    def __str__(self) -> str:
        return f"{self.root} {plain(self.strike)} {self.right}"


def date_of(match: re.Match[str]) -> date | None:
    """The date in a match's groups y, m and d, or None if there is no such day."""
    return _date(*match.group("y", "m", "d"))


# A file of positions has the same few dates and strikes many times.
@lru_cache(maxsize=4096)
def _date(year: str, month: str, day: str) -> date | None:
    number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
    try:
        return date(2000 + int(year) % 100, number, int(day))
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _yymmdd(day: date) -> str:
    return f"{day:%y%m%d}"


@lru_cache(maxsize=8192)
def _strike(digits: str, exponent: int) -> Decimal:
    return Decimal(plain(Decimal(digits.replace(",", "") or 0).scaleb(exponent)))


@cache
def _forms() -> list[re.Pattern[str]]:
    """The brokers' spellings, compiled on first use, since most commands never read a contract."""
    return [compiled(form, re.A) for form in _FORMS]


def _in_another_spelling(text: str) -> re.Match[str] | None:
    if len(text) < 9 or not _has_digit(text):
        return None
    # Interactive Brokers puts the OSI symbol after its own words, which name only the stock.
    if "[" in text and (inner := _BRACKETED.search(text)):
        return _OSI.fullmatch(inner[1])
    if "#" in text and (merrill := _MERRILL.fullmatch(text)):
        root, letter, day, year, places, digits = merrill.groups()
        is_put, month = divmod(ord(letter) - ord("A"), 12)
        mills, rest = divmod(int(digits) * 100, 10 ** (ord(places) - ord("A")))
        osi = f"{root}{year}{month + 1:02}{day}{'CP'[is_put]}{mills:08}"
        return None if rest else _OSI.fullmatch(osi)
    # Interactive Brokers' TWS puts the option's own root in brackets after the stock.
    text = _STOCK_BEFORE_ROOT.sub(r"\1", text) if "(" in text else text
    text = _NOISE.sub("", text.replace("’", "'").replace("|", " "))
    for form in _forms():
        if match := form.fullmatch(text):
            return match
    return None
