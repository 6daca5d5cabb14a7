"""OCC contract adjustment memos in, synthetic underlying prices out.

Start with `Book`, or with `watch` for live prices. The names in `__all__` are the public Python
API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Adjustment",
    "Book",
    "Change",
    "Close",
    "Explanation",
    "Position",
    "Price",
    "Reading",
    "Rows",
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
    "watch",
]

if TYPE_CHECKING:
    from underlier.client.book import Book
    from underlier.client.history import replay_prices
    from underlier.client.live import send_memos, subscribe, value_live, watch
    from underlier.client.offline import explain, parse, price, value
    from underlier.client.records import (
        Adjustment,
        Change,
        Close,
        Explanation,
        Position,
        Price,
        Reading,
        Rows,
        UnderlierError,
        Valuation,
    )
else:

    def __getattr__(name):
        # Every import of a submodule runs this file, so it loads nothing until a name is used.
        if name not in __all__:
            raise AttributeError(f"module 'underlier' has no attribute {name!r}")
        parts = ("records", "history", "book", "offline", "live")
        modules = (import_module(f"underlier.client.{part}") for part in parts)
        value = globals()[name] = next(getattr(m, name) for m in modules if hasattr(m, name))
        return value

    def __dir__():
        return sorted({*globals(), *__all__})
