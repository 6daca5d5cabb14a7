"""OSI option symbols: root, YYMMDD, C or P, and the strike x 1000 in eight digits."""

import re
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from underlier.model.errors import UnderlierError
from underlier.model.record import plain

Right = Literal["call", "put"]

# Roots hold digits, so only the fixed-width tail says where the root ends.
_SYMBOL = re.compile(
    r"(?:O:)?([A-Z0-9]{1,6})[\s_]*([0-9]{2})([0-9]{2})([0-9]{2})\s*([CP])\s*([0-9]{8})"
)


class Contract(NamedTuple):
    root: str
    expiration: date
    right: Right
    strike: Decimal

    @classmethod
    def read(cls, symbol: str) -> Self:
        """Padded or not, with `O:` or not, in either case."""
        found = _SYMBOL.fullmatch(symbol.strip().upper())
        if not found:
            raise UnderlierError(
                f"{symbol[:40]!r} is not an OSI symbol: root, YYMMDD, C or P, and the strike x "
                "1000 in eight digits, as in WYND1180720C00110000"
            )
        root, year, month, day, right, thousandths = found.groups()
        try:
            expiration = date(2000 + int(year), int(month), int(day))
        except ValueError:
            raise UnderlierError(
                f"{year}{month}{day} in {symbol[:40]!r} is not an expiration date (YYMMDD)"
            ) from None
        strike = Decimal(plain(Decimal(thousandths).scaleb(-3)))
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
