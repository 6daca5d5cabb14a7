"""Prices as people and spreadsheets write them."""

import re
import struct
from collections.abc import Iterable
from decimal import Decimal

from underlier.model.errors import BadRecord
from underlier.model.record import EXACT
from underlier.sources.quotes.options import DecimalMark

_MISSING = frozenset({"", "-", "--", "null", "none", "nan", "na", "n/a", "n/d", "#n/a"})
_DOLLARS = re.compile(r"^(?:US\$|\$|USD)\s*|\s*(?:\$|USD)$")
_GROUPS = r"[1-9]\d{0,2}(?:[%s'’\s]\d{3})+"
_GRAMMAR: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(rf"([-+]?(?:{_GROUPS % ','}|\d*))(?:\.(\d*))?([eE][-+]?\d+)?", re.ASCII),
    "comma": re.compile(rf"([-+]?(?:{_GROUPS % '.'}|\d*))(?:,(\d*))?([eE][-+]?\d+)?", re.ASCII),
}
_SEPARATORS = re.compile(r"[,.'’\s]")
_NOISY = re.compile(r"\d{1,12}\.(\d{5,24})")


def read_price(text: str, mark: DecimalMark) -> str | None:
    """The price with a decimal point and nothing else, or None for a cell that holds none."""
    bare = _bare(text)
    if bare.lower() in _MISSING:
        return None
    parts = _GRAMMAR[mark].fullmatch(bare)
    if not parts:
        raise BadRecord(
            "bad-price", f"{text!r:.40} is not a price in dollars with a decimal {mark}"
        )
    whole, fraction, exponent = parts.groups("")
    return f"{_SEPARATORS.sub('', whole)}{'.' * bool(fraction)}{fraction}{exponent}"


def decimal_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The mark that most of these can only be read with. None if each reads both ways."""
    lead = 0
    for text in texts:
        bare = _bare(text)
        lead += bool(_GRAMMAR["point"].fullmatch(bare)) - bool(_GRAMMAR["comma"].fullmatch(bare))
    return None if lead == 0 else "point" if lead > 0 else "comma"


def without_noise(price: str) -> str:
    """The price without floating-point noise: 61.40 for 61.400002.

    It is shortened only where storing the short price in binary gives those very digits.
    """
    noisy = _NOISY.fullmatch(price)
    if not noisy:
        return price
    exact = Decimal(price)
    # Half of the last digit printed, or the last few digits that a double has.
    slack = max(Decimal(5).scaleb(-len(noisy[1]) - 1), exact.scaleb(-15))
    for places in (2, 3, 4):
        short = EXACT.quantize(exact, Decimal(1).scaleb(-places))
        single = Decimal(struct.unpack("f", struct.pack("f", float(short)))[0])
        if min(abs(short - exact), abs(single - exact)) <= slack:
            return f"{short:f}"
    return price


def in_cents(price: str) -> str:
    """Two decimals, or as many more as matter, so that 61.4 and 61.4000 give the same output."""
    whole, _, fraction = price.partition(".")
    if not (whole + fraction).isdecimal():
        return price
    return f"{whole}.{fraction.rstrip('0'):0<2}"


def _bare(text: str) -> str:
    return _DOLLARS.sub("", " ".join(text.split()).lstrip("'"))
