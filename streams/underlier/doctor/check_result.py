"""The result of one of `doctor`'s checks."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

_MOST_NAMED = 8


class CheckResult(NamedTuple):
    """One line of `doctor`'s report. The field names are the keys of its JSON."""

    level: Literal["ok", "warning", "problem"]
    subject: str
    found: str
    advice: str = ""


def abridged_list(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
