"""OSI option symbols: root, YYMMDD, C or P, and the strike x 1000 in eight digits."""

import re
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from underlier.model.errors import UnderlierError
from underlier.model.record import plain

Right = Literal["call", "put"]

# Roots hold digits, so only the fixed-width date says where the root ends.
_SERIES = r"([A-Z0-9]{1,6})[\s_]*([0-9]{2})([0-9]{2})([0-9]{2})\s*([CP])\s*"
_SYMBOL = re.compile(rf"(?:O:)?{_SERIES}([0-9]{{8}})")
# Brokers' screens give the strike in dollars. Only their leading mark, and no leading zeros, tell
# that from a symbol that was cut short.
_SHORT = re.compile(rf"[.-]{_SERIES}((?:[1-9][0-9]{{0,4}}|0?(?=\.))(?:\.[0-9]{{1,3}})?)")


class Contract(NamedTuple):
    root: str
    expiration: date
    right: Right
    strike: Decimal

    @classmethod
    def read(cls, symbol: str) -> Self:
        """Padded or not, with `O:` or not, in either case; or short, as in .USO1200717C2.5."""
        text = symbol.strip().upper()
        found = _SYMBOL.fullmatch(text) or _SHORT.fullmatch(text)
        if not found:
            raise UnderlierError(
                f"{symbol[:40]!r} is not an OSI symbol: root, YYMMDD, C or P, and the strike x "
                "1000 in eight digits, as in WYND1180720C00110000"
            )
        root, year, month, day, right, figure = found.groups()
        try:
            expiration = date(2000 + int(year), int(month), int(day))
        except ValueError:
            raise UnderlierError(
                f"{year}{month}{day} in {symbol[:40]!r} is not an expiration date (YYMMDD)"
            ) from None
        strike = Decimal(plain(Decimal(figure).scaleb(0 if found.re is _SHORT else -3)))
        if not strike:
            raise UnderlierError(f"{symbol[:40]!r} has a strike of zero")
        return cls(root, expiration, "call" if right == "C" else "put", strike)

    @property
    def symbol(self) -> str:
        """Unpadded."""
        tail = f"{self.right[0].upper()}{int(self.strike.scaleb(3)):08d}"
        return f"{self.root}{self.expiration:%y%m%d}{tail}"

    def __str__(self) -> str:
        return f"{self.root} {plain(self.strike)} {self.right}"
