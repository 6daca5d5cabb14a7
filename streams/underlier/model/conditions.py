"""Which trades may set a price, by the tapes' sale conditions and by Massive's numbers for them."""

import re
from collections.abc import Iterable

EXTENDED_HOURS = "extended-hours"

# The cause that we count, the tapes' letters, and Massive's ids. Any other letter is harmless.
_CAUSES: dict[str, tuple[str, tuple[int, ...]]] = {
    "average-price": ("BW", (2,)),
    "contingent": ("V7", (52, 53)),
    "out-of-sequence": ("GPUZ", (5, 13, 22, 32, 33)),
    "derivative-price": ("4H", (10, 21)),
    "late-settlement": ("CNR", (7, 20, 29)),
    "venue-open-or-close": ("MQ", (15, 16)),
    "marked-ineligible": ("", (*range(42, 52), 54)),
    "odd-lot": ("I", (37,)),
    # Last, because it alone is a matter of choice.
    EXTENDED_HOURS: ("T", (12,)),
}
CAUSES = tuple(_CAUSES)
# Massive's ids whose meaning we know. From 57 they are flags that say nothing of the price.
KNOWN_IDS = frozenset(range(72)) - {26, 39, 40, 56}
_RANK: dict[object, int] = {
    code: rank for rank, (letters, ids) in enumerate(_CAUSES.values()) for code in (*letters, *ids)
}
# B is an average price on tapes A and B, but a bunched trade, which counts, on Nasdaq's.
_NASDAQ_TAPES = ("C", "O", 3, "3")
_is_letters = re.compile(r"[A-Z0-9@ ]{1,4}").fullmatch


def cause_of(conditions: object, tape: object = None) -> str:
    """Why a trade may not set a price, or "". It counts only if every condition allows it.

    `conditions` is a list of letters (text) or of Massive's ids (numbers), or up to four letters
    in one text, as the tapes print them. An id that we do not know allows nothing.
    """
    codes: Iterable[object] = ()
    if isinstance(conditions, list | tuple) or (
        isinstance(conditions, str) and _is_letters(conditions)
    ):
        codes = conditions
    ranks = [
        _RANK[code]
        for code in codes
        if type(code) in (str, int) and code in _RANK and (code != "B" or tape not in _NASDAQ_TAPES)
    ]
    if any(type(code) is int and code not in KNOWN_IDS for code in codes):
        ranks.append(CAUSES.index("marked-ineligible"))
    return CAUSES[min(ranks)] if ranks else ""


def condition_for(cause: str) -> int:
    """The id of one of Massive's sale conditions that has this cause."""
    return _CAUSES[cause][1][0]
