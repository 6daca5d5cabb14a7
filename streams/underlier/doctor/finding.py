"""What a check found."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

_NAMED = 8


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]
    subject: str
    found: str
    advice: str = ""


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
