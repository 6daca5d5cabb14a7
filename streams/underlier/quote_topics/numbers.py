"""Binary floating point as the shortest decimal that gives the same number back."""

import struct
from decimal import Decimal

from underlier.model.record import EXACT

_FLOAT = struct.Struct("f")


def shortest_double(number: float) -> Decimal:
    return Decimal(repr(number)).normalize(EXACT)


def shortest_float(number: float) -> Decimal:
    """For one of 32 bits, which Python has widened: 61.4, and not 61.400001525878906."""
    if abs(number) < 1e38:
        for digits in range(6, 10):
            text = f"{number:.{digits}g}"
            if _FLOAT.unpack(_FLOAT.pack(float(text)))[0] == number:
                return Decimal(text).normalize(EXACT)
    return shortest_double(number)
