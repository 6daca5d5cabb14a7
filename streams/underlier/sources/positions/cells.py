"""Numbers and dates in cells. A whole column says how its doubtful ones are to be read."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, lru_cache

from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.osi import PLAIN_DATES, Right, date_of
from underlier.model.record import plain
from underlier.sources.quotes.numbers import decimal_mark, read_price, without_noise
from underlier.sources.quotes.options import DateOrder, DecimalMark

_LONG = "long|l|buy|b|bought|bot|bto|buy to open|buy open|purchased|bought to open|lng|own"
_SHORT = (
    "short|s|sell|sold|sld|sto|sell to open|sell open|written|writer|sell short|sellshort"
    "|sold short|short sell|short sale|ss|covered call|naked call|naked put|cash secured put|csp"
    "|sold to open|write|wrote|shrt|sht"
)
_OF_WHAT = re.compile(r" (?:(?:call|put|option|stock|position)s?|shares)$")
_SIDES = dict.fromkeys(_LONG.split("|"), 1) | dict.fromkeys(_SHORT.split("|"), -1)
_CALL = "c|call|calls|call option|long call|short call|buy call|sell call|covered call|naked call"
_PUT = "p|put|puts|put option|long put|short put|buy put|sell put|naked put|cash secured put|csp"
RIGHTS: dict[str, Right] = {
    **dict.fromkeys(_CALL.split("|"), "call"),
    **dict.fromkeys(_PUT.split("|"), "put"),
}
BLANKS = frozenset({"", "-", "--", "n/a", "na", "nan", "nat", "null", "none", "#n/a"})
_LARGEST = Decimal(10**10)
_UNITS = re.compile(r"(?i)\s*(?:x|×|contracts?|shares?|shs?|lots?)$")
# What may stand before a typed quantity.
SIDE_WORDS = "long|short|buy|sell|bought|sold|bto|sto|own|wrote"
_SIDED = re.compile(rf"(?i)({SIDE_WORDS})\s+(.+)|(.*\d)\s*(long|short|l|s)")
_is_plain = re.compile(r"-?\d{1,9}(?:\.\d{1,9})?", re.A).fullmatch
_is_whole = re.compile(r"-?[1-9]\d{0,8}", re.A).fullmatch
_DASHES = str.maketrans("−–—‐‑", "-----")

_TIME = r"(?:[ T,]+\d\d?:\d\d.*| \(\d+\))?"
_PLAIN_DATES = [re.compile(rf"(?:[A-Z]+DAY,? |[A-Z]{{3}}, )?{d}{_TIME}", re.A) for d in PLAIN_DATES]
_YYMMDD = re.compile(r"(?P<y>\d\d)(?P<m>\d\d)(?P<d>\d\d)", re.A)
_EITHER = r"(?P<%s>\d\d?)[-/.](?P<%s>\d\d?)[-/.](?P<y>20\d\d|\d\d)" + _TIME
_ORDERS: dict[DateOrder, re.Pattern[str]] = {
    "mdy": re.compile(_EITHER % ("m", "d"), re.A),
    "dmy": re.compile(_EITHER % ("d", "m"), re.A),
}
_EXCEL_EPOCH = date(1899, 12, 30)
_EXPORTED = re.compile(r"(?i)\b(?:as of|downloaded|exported|generated(?: at)?|statement for)\b(.*)")
_ANY_DATE = [
    re.compile(rf"\b{form}\b", re.A)
    for form in (*PLAIN_DATES[:4], r"(?P<m>\d\d?)/(?P<d>\d\d?)/(?P<y>20\d\d|\d\d)")
]


class NumberReader:
    """Reads one table's numbers, with the decimal mark that its cells show."""

    def __init__(self, texts: Iterable[str], mark: DecimalMark | None, likely_point: bool) -> None:
        bare = (_unsigned(text)[1] for text in set(texts) if not _is_whole(text))
        self._mark = mark or decimal_mark(bare) or ("point" if likely_point else None)
        self.read = cache(self._read)

    def read_or_none(self, text: str) -> Decimal | None:
        """For a figure that only checks the others, and need not be readable."""
        if self._mark == "point" and _is_plain(text):
            return Decimal(text)
        try:
            return self._read(text, "figure") if text else None
        except UnderlierError:
            return None

    def _read(self, text: str, what: str) -> Decimal | None:
        """None for a cell that holds nothing."""
        if _is_whole(text):
            return Decimal(text)
        sign, bare = _unsigned(text)
        marks: tuple[DecimalMark, ...] = (self._mark,) if self._mark else ("point", "comma")
        values = set()
        for mark in marks:
            try:
                figure = read_price(bare, mark)
                values.add(None if figure is None else Decimal(without_noise(figure)))
            except (BadRecord, ArithmeticError):
                continue
        if len(values) > 1:
            raise UnderlierError(f"{what} {text!r} reads two ways: give --decimal point or comma")
        if not values and " or " in text:
            raise UnderlierError(
                f"its {what} may be {text[:40]}: give the file a header, or use --columns"
            )
        if not values:
            raise UnderlierError(f"{what} {text[:40]!r} is not a number")
        if (value := values.pop()) is None:
            return None
        if value.copy_abs() >= _LARGEST or (value and value.adjusted() < -12):
            raise UnderlierError(f"{what} {text[:40]!r} is out of range")
        return Decimal(plain(-abs(value) if sign < 0 else value) if value else 0)


@lru_cache(maxsize=1024)
def side_of(word: str) -> int:
    """1 for a word that says long, -1 for one that says short, and 0 for any other."""
    words = word.lower().replace("_", " ").replace("-", " ")
    return _SIDES.get(words) or _SIDES.get(_OF_WHAT.sub("", words), 0)


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+$]*[.,]?\d[\d.,'’\s]*", _unsigned(text)[1]))


def _unsigned(text: str) -> tuple[int, str]:
    """Takes off each way of saying "short" but a leading minus."""
    text = _UNITS.sub("", text[:60].translate(_DASHES)).removeprefix("x")
    if sided := _SIDED.fullmatch(text):
        return side_of(sided[1] or sided[4]), sided[2] or sided[3]
    if text.startswith(("(", "$(")) and text[-1] == ")":
        return -1, text[:-1].partition("(")[2]
    if text[-1:] == "-" and text.strip("-"):
        return -1, text[:-1]
    return 1, re.sub(r"^([-+])[\s$]+", r"\1", text)


class DateReader:
    """Reads one table's dates, in the order that its cells show."""

    def __init__(self, texts: Iterable[str], order: DateOrder | None) -> None:
        self._order = order or _order_of({text.upper() for text in set(texts)})
        self.read = cache(self._read)

    def _read(self, text: str, what: str) -> date:
        upper = " ".join(text.upper().split())
        days = {_in_order(upper, o) for o in _ORDERS if self._order in (o, None)} - {None}
        if len(days) > 1:
            raise UnderlierError(f"{what} {text!r} reads two ways: give --date-order mdy or dmy")
        if day := next(iter(days), None) or _plain_date(upper):
            return day
        raise UnderlierError(f"{what} {text[:40]!r} is not a whole date, such as 2018-07-20")


def export_day(line: str) -> date | None:
    """The day in a title such as "Positions as of 09:00 PM ET, 2020/07/01"."""
    title = _EXPORTED.search(line[:300])
    match = title and next(filter(None, (p.search(title[1].upper()) for p in _ANY_DATE)), None)
    return date_of(match) if match else None


def _plain_date(text: str) -> date | None:
    if re.fullmatch(r"[3-6]\d{4}(\.0+)?", text, re.A):
        return _EXCEL_EPOCH + timedelta(int(text[:5]))
    if re.fullmatch(r"[12]\d{9}(000)?", text, re.A):
        # As pandas writes a date in JSON.
        return date(1970, 1, 1) + timedelta(seconds=int(text[:10]))
    match = next(filter(None, (p.fullmatch(text) for p in (*_PLAIN_DATES, _YYMMDD))), None)
    return date_of(match) if match else None


def _in_order(text: str, order: DateOrder) -> date | None:
    match = _ORDERS[order].fullmatch(text)
    return date_of(match) if match else None


def _order_of(texts: set[str]) -> DateOrder | None:
    """The order that gives more dates, or else the only one in which all are days of expiry."""
    days = {o: list(filter(None, (_in_order(text, o) for text in texts))) for o in _ORDERS}
    if len(days["mdy"]) != len(days["dmy"]):
        return max(days, key=lambda order: len(days[order]))
    fitting = [order for order, dates in days.items() if all(map(_is_usual_expiry, dates))]
    return fitting[0] if len(fitting) == 1 else None


def _is_usual_expiry(day: date) -> bool:
    """Monthly options expired on a Saturday until 2015."""
    return day.weekday() == 4 or (day.weekday() == 5 and day.year <= 2015)
