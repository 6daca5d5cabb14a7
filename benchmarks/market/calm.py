"""On a virtual machine the host can take the processors away, which spoils a measurement."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_Figures = TypeVar("_Figures")
MOST_STOLEN = 0.03
_PAUSE_SECONDS = 10


def when_calm(
    measure: Callable[[], _Figures], tries: int, tell: Callable[[str], object]
) -> tuple[_Figures, float]:
    """The first try that the host left alone, or else the last; and the share that it took.

    The figures themselves play no part in the choice.
    """
    while True:
        before = _ticks()
        figures = measure()
        spent = [now - then for now, then in zip(_ticks(), before, strict=True)]
        stolen = spent[-1] / max(1, sum(spent))
        tries -= 1
        if stolen <= MOST_STOLEN or not tries:
            return figures, stolen
        tell(f"the host took {stolen:.0%} of the processors' time: measuring again")
        time.sleep(_PAUSE_SECONDS)


def _ticks() -> list[int]:
    """The machine's time in each state, ending with the stolen time."""
    return [int(ticks) for ticks in Path("/proc/stat").read_text().split(maxsplit=9)[1:9]]
