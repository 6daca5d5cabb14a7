"""What a line that stands alone says of the rows under it: their account, or their side."""

import re
from collections.abc import Sequence
from functools import lru_cache

from underlier.contracts.row import RowKind
from underlier.model.osi import Contract

_RIGHTS = r"(?:calls?|puts?)(?: calls?| puts?)?"
_OPTIONS = rf"(?:(?:equity|stock|index|listed) )?(?:options?|{_RIGHTS}(?: options?)?)"
_STOCKS = r"(?:common )?(?:stocks?|shares|equit(?:y|ies)|etfs?)"
_HELD = rf"(?:(?P<option>{_OPTIONS})|(?P<stock>{_STOCKS})|securities|investments)"
_SIDE = r"(?P<side>longs?|shorts?|written|sold(?: short)?|purchased|bought|covered|naked)"
_POSITIONS = r"(?: ?(?:positions?|holdings|contracts|legs|book))?"
_SIDED = [
    re.compile(rf"(?:my |open )?{_SIDE}(?: {_HELD})?{_POSITIONS}"),
    re.compile(rf"(?:{_HELD})?{_POSITIONS} (?:held )?{_SIDE}"),
    re.compile(r"(?P<side>cash secured) (?P<option>puts)(?P<stock>)"),
]
# Words and figures beside a heading that do not change it: "Options written, at value (0.5)%".
_ASIDE = re.compile(
    r"\b(?:usd|continued|cont|at (?:fair )?value|liabilities|to open|and|i|we)\b"
    r"|\(\d+(?: [a-z]+)?\)$|[\d.]+\)? ?%"
)
_ends_short = re.compile(r"\b(?:long|bought|purchased|owned|no|none|nil)\b").search
_is_not_held = re.compile(
    r"(?:closed|expired)(?: positions| trades| options)?|watch ?list|(?:trade )?ideas"
    r"|(?:reali[sz]ed (?:gains?|p l)(?: loss(?:es)?)?|dividends? (?:received|paid|history)"
    r"|short interest)(?: report| summary| for)?(?: [\d.,]+)*"
).fullmatch
_LONG = ("long", "purchased", "bought")
_is_class = re.compile(rf"{_HELD}{_POSITIONS}").fullmatch
_is_section = re.compile(r"bonds?|funds?|notes?|other|none|end|eof|[be]o[fas]").fullmatch
_ACCOUNT = re.compile(
    r"(?i:(?:account|acct)(?: number| no\.?| id)?(?: ?[:#] ?| (?=.*\d)))(?P<named>\S.{0,39})"
    r"|(?:[A-Za-z][\w&'/ -]{0,40} )?(?:(?:\.\.\.|[Xx*]{2,}-?|-)\d{3,}|[A-Z\d]{0,4}-?\d{5,12})"
    r"|(?i:[\w ]{0,30}\b(?:ira|roth|individual|joint|brokerage|margin|trust)) (?!20\d\d)\d{3,4}"
)
_FIGURE = r"[-−($]*\d[\d,.]*\)?%?"
_SUBTOTALLED = re.compile(
    r"(?i)([a-z][a-z -]*?)(?: \(\d+(?: [a-z]+)?\))?"
    r"(?:(?: ?[|:(–—-] ?)+(?:(?:sub-?)?total|value)[ :|]+"
    rf"|(?: ?[|:(–—] ?)+| - | (?=[-(]*(?:\$|\d+[.,]\d)))({_FIGURE}(?:[ |]+{_FIGURE})*)\)?"
)


def with_subtotal(cells: Sequence[str]) -> tuple[str, str] | None:
    """The words and the greatest figure of a heading such as "Short options: $1,550"."""
    first = next(filter(None, cells), "")
    # LONG and CALL may be tickers.
    if first in ("LONG", "CALL", "PUT", "ETF") and any(map(str.isdecimal, cells[1:2])):
        return None
    if not _starts_as_heading(first[:80]):
        return None
    line = _SUBTOTALLED.fullmatch("|".join(filter(None, cells))[:80])
    return (line[1], max(re.findall(r"\d[\d,.]*", line[2]), key=len)) if line else None


@lru_cache(maxsize=1024)
def _starts_as_heading(cell: str) -> bool:
    words = _words(re.split(r"[\d$:(–—]| - ", cell)[0])
    return bool(_sided(words) or _is_class(words))


def _words(line: str) -> str:
    return " ".join(re.findall(r"[a-z]+|\d[\d.,]*", _ASIDE.sub("", line.lower())))


def _sided(words: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(words) for form in _SIDED)), None)


class Headings:
    """The headings in force, as the lines of one file or sheet go by."""

    def __init__(self) -> None:
        self.account: str | None = None
        self._short: dict[RowKind, bool] = {}
        # Whether no row has come since the heading of a side, and whether other headings divide it.
        self._is_empty = self._is_divided = False
        # Whether a row under that heading had a minus, so that one without may be long.
        self.has_minus = False
        # A heading such as "Closed positions", under which nothing is held.
        self.not_held = ""
        # Whether a subtotal came before any row, so that the others stand over their rows too.
        self.subtotals_lead = False

    def count_row(self, has_minus: bool) -> None:
        self._is_empty = False
        self.has_minus |= has_minus

    def is_short(self, kind: RowKind) -> bool:
        return self._short.get(kind, False)

    def read(self, line: str) -> bool:
        """Takes in a line, and says whether it is a heading that we know."""
        if len(line) > 80 or Contract.is_named_by(line):
            return False
        words = _words(line)
        self.not_held = line if _is_not_held(words) else ""
        if sided := _sided(words):
            kinds: list[RowKind] = ["option", "stock"]
            kinds = [kind for kind in kinds if sided[kind]] or kinds
            self._short = dict.fromkeys(kinds, not sided["side"].startswith(_LONG))
            self._is_empty, self._is_divided, self.has_minus = True, False, False
        elif account := _ACCOUNT.fullmatch(line):
            self.account, self._short = account["named"] or line, {}
        elif _is_class(words):
            # "Puts" divides "Short positions", but follows "Short calls".
            self._is_divided |= self._is_empty
            if len(self._short) == 1 and not self._is_divided:
                self._short = {}
        else:
            # Any other heading ends the section, unless it is a ticker or the section began so.
            self._is_divided |= self._is_empty
            is_inner = self._is_divided and not (_ends_short(words) or _is_section(words))
            if not is_inner and not re.fullmatch(r"[A-Z.]{1,6}", line):
                self._short = {}
            return bool(_is_section(words))
        return True

    def read_with_subtotal(self, heading: str, *, is_first: bool) -> None:
        """Two sides with no row between them are a summary of the account, and head nothing."""
        is_summary = self._is_empty and self._short and _sided(_words(heading))
        self.subtotals_lead |= is_first
        self.read(heading)
        if is_summary:
            self._short = {}

    def close_with_subtotal(self, heading: str) -> bool:
        """Ends a section, and says whether only this line calls its rows short."""
        sided = _sided(_words(heading))
        is_news = not self.has_minus and not any(self._short.values())
        self._short, self.has_minus = {}, False
        return bool(is_news and sided and not sided["side"].startswith(_LONG))

    def end_section(self, total: str) -> None:
        """Takes in the words of a total, which may be that of the short positions."""
        if re.search(r"(?i)short|written|sold|account", total):
            self._short = {}
