"""Stock symbols as each feed spells them, and the shape of OCC's roots."""

import re
from collections.abc import Mapping
from typing import Literal

Convention = Literal["occ", "cqs", "cms", "nasdaq", "polygon", "alpaca", "yahoo", "stooq"]

_SPACED = (
    (r"[ ./-]PR[ ./-]?([A-Z]?)", r" PR \1"),
    (r"[ ./-]W[ST][ ./-]?([A-Z]?)", r" WS \1"),
    (r"[ ./-](RT|WI|U)", r" \1"),
    (r"[ ./]([A-Z])", r".\1"),
)
_CQS = ((r"/?p([A-Z]?)", r" PR \1"), ("/?r", " RT"), ("/?w", " WI"), *_SPACED)
# For each convention: a suffix as the feed writes it, and as we do. The first match wins.
_SUFFIXES: dict[Convention, tuple[tuple[str, str], ...]] = {
    "occ": _SPACED,
    "cms": _SPACED,
    "alpaca": _SPACED,
    "cqs": _CQS,
    "polygon": _CQS,
    "nasdaq": (
        (r"-([A-Z]?)", r" PR \1"),
        (r"\+([A-Z]?)", r" WS \1"),
        (r"\^", " RT"),
        ("=", " U"),
        ("#", " WI"),
        (r"\.([A-Z])", r".\1"),
    ),
    "yahoo": ((r"-P([A-Z]?)", r" PR \1"), (r"-([A-Z])", r".\1")),
    "stooq": ((r"_([A-Z]?)", r" PR \1"), (r"-([A-Z])", r".\1")),
}
# The other way, for the vendors whose symbols we must ask for by name.
_VENDOR_SUFFIXES: dict[Convention, tuple[tuple[str, str], ...]] = {
    "alpaca": ((r" (PR|WS|RT|WI|U) ?([A-Z]?)$", r".\1\2"),),
    "polygon": ((r" PR ?([A-Z]?)$", r"p\1"), (" RT$", "r"), (" WI$", "w"), (" ", ".")),
}
_STEM = re.compile(r"([A-Z0-9]+)(.*)", re.DOTALL)


def canonical(symbol: str, convention: Convention = "occ") -> str:
    """One spelling for each security: `WCC PR A`, `BRK.B`, `OXY WS`, `SRG RT`, `WH WI`.

    Case is kept, because `CpK` and `CPK` are different companies. A suffix that the convention
    does not define is left alone, so that it matches nothing.
    """
    if convention == "stooq":
        symbol = symbol.upper().removesuffix(".US")
    parts = None if symbol.isalnum() and symbol.isupper() else _STEM.fullmatch(symbol)
    if parts and parts[2]:
        for theirs, ours in _SUFFIXES[convention]:
            if suffix := re.fullmatch(theirs, parts[2]):
                return parts[1] + suffix.expand(ours).rstrip()
    return symbol


def spelled(symbol: str, convention: Convention) -> str:
    """A canonical symbol as a vendor writes it: `WCC.PRA` for Alpaca, `WCCpA` for Massive."""
    for ours, theirs in _VENDOR_SUFFIXES.get(convention, ()):
        symbol = re.sub(ours, theirs, symbol)
    return symbol


def loose(symbol: str) -> str:
    """A key that the spellings of one security tend to share. For hints, never for prices."""
    if symbol.isalnum() and symbol.isupper():
        return symbol
    symbol = re.sub(r"(?<=[A-Z])p(?=[A-Z]?$)", " ", symbol).upper().removesuffix(".US")
    return re.sub(r"[^A-Z0-9]+(PR?)?", "", symbol)


class Spelling:
    """Turns one feed's symbols into canonical ones. Aliases (feed symbol to OCC's) come first."""

    def __init__(
        self, convention: Convention = "occ", aliases: Mapping[str, str] | None = None
    ) -> None:
        self._convention: Convention = convention
        self._aliases = {theirs: canonical(ours) for theirs, ours in (aliases or {}).items()}

    def __call__(self, symbol: str) -> str:
        return self._aliases.get(symbol) or canonical(symbol, self._convention)

    def theirs(self, ours: str) -> str | None:
        """The feed's symbol for a canonical one. None if that name means another security there."""
        aliases = (theirs for theirs, symbol in self._aliases.items() if symbol == ours)
        symbol = next(aliases, None) or spelled(ours, self._convention)
        return symbol if self(symbol) == ours else None


def stock_of(root: str) -> str:
    """The ticker in a root: ABT for ABT, ABT1, the flex 1ABT1 and the future ABT2D."""
    return re.sub(r"^[0-9]|[0-9]+[A-Z]?$", "", root)


def is_standard(root: str, product: str, symbol: str) -> bool:
    """Whether `root` is the ordinary contract on `symbol`, whose quote is its underlying price."""
    stem = stock_of(root) if product == "future" else root.lstrip("0123456789")
    return stem == re.sub(r"[^A-Z0-9]", "", symbol)
