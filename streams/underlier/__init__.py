"""OCC contract adjustment memos in, synthetic underlying prices out.

The names in `__all__` are the public Python API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Adjustment",
    "Explanation",
    "Position",
    "Price",
    "Reading",
    "UnderlierError",
    "Valuation",
    "explain",
    "parse",
    "price",
    "replay_prices",
    "send_memos",
    "subscribe",
    "value",
    "value_live",
]

if TYPE_CHECKING:
    from underlier.client import (
        Adjustment,
        Explanation,
        Position,
        Price,
        Reading,
        UnderlierError,
        Valuation,
        explain,
        parse,
        price,
        replay_prices,
        send_memos,
        subscribe,
        value,
        value_live,
    )
else:

    def __getattr__(name):
        # Every import of a submodule runs this file, so it loads nothing until a name is used.
        if name not in __all__:
            raise AttributeError(f"module 'underlier' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module("underlier.client"), name)
        return value

    def __dir__():
        return sorted({*globals(), *__all__})
