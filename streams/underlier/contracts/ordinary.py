"""Contracts that no memo has touched."""

from decimal import Decimal
from functools import lru_cache

from underlier.model.adjustment import Adjustment, Formula, Security

_ID_PREFIX = "ordinary-"
# Each index option's root, and its index. They settle in cash.
_INDEXES = {
    **{
        root: root
        for root in (
            *("SPX", "XSP", "NANOS", "SPESG", "SPEQX", "OEX", "DJX", "VIX", "NDX", "NQX", "XND"),
            *("RUT", "MRUT", "RUI", "RLG", "RLV", "MXEA", "MXEF", "MXACW", "MXUSA", "MXWLD"),
            *("CBTX", "MBTX", "MGTN", "XAU", "SOX", "HGX", "OSX", "UTY", "BKX", "VOLQ", "SPIKE"),
        )
    },
    **{"SPXW": "SPX", "SPXPM": "SPX", "SPXQ": "SPX", "XEO": "OEX", "DJXW": "DJX", "VIXW": "VIX"},
    **{"NDXP": "NDX", "RUTW": "RUT", "CBTXW": "CBTX", "MBTXW": "MBTX", "MGTNW": "MGTN"},
}
# Every other ordinary option's is 100.
_MULTIPLIERS = {"NANOS": Decimal(1)}


def looks_adjusted(root: str) -> bool:
    """Whether the root ends in a digit, as OCC's adjusted roots do.

    A leading digit marks a flex option.
    """
    return not root[root[0].isdigit() :].isalpha()


def underlying_of(root: str) -> str:
    stem = root.lstrip("0123456789")
    return _INDEXES.get(stem, stem)


@lru_cache(maxsize=8192)
def settles_in_cash(root: str) -> bool:
    """Whether the root is an index option's, or a cash-settled flex root (3... or 4...)."""
    return root.lstrip("0123456789") in _INDEXES or root[0] in "34"


def ordinary_multiplier(root: str) -> Decimal:
    return _MULTIPLIERS.get(root, Decimal(100))


@lru_cache(maxsize=8192)
def ordinary_terms(root: str, symbol: str) -> Adjustment:
    """The terms of an unadjusted contract: 100 shares. They have no memo and no date."""
    return Adjustment.model_construct(
        id=_ID_PREFIX + symbol,
        memo_id="",
        root=root,
        product="option",
        status="final",
        effective_date=None,
        multiplier=ordinary_multiplier(root),
        deliverable=()
        if settles_in_cash(root)
        else (Security(symbol=symbol, quantity=Decimal(100)),),
        formula=Formula(legs={symbol: Decimal(1)}, source="derived"),
    )


def is_ordinary(terms: Adjustment) -> bool:
    return terms.id.startswith(_ID_PREFIX)
