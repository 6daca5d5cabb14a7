"""The alias file: a feed's symbols that no convention covers."""

import re
from pathlib import Path

from underlier.model.errors import UnderlierError
from underlier.model.symbols import Spelling
from underlier.settings import Settings


def spelling_for(settings: Settings) -> Spelling:
    return Spelling(settings.symbols, read_aliases(settings.aliases) if settings.aliases else None)


def read_aliases(path: Path) -> dict[str, str]:
    """One `FEED SYMBOL,OCC SYMBOL` a line. A line that starts with # is a comment."""
    aliases = {}
    for number, line in enumerate(path.read_text("utf-8-sig").splitlines(), 1):
        if line.strip() and not line.startswith("#"):
            names = [name.strip(' "') for name in re.split(r"[,;\t]", line)]
            if len(names) != 2 or not all(names):
                raise UnderlierError(f"{path} line {number}: expected FEED SYMBOL,OCC SYMBOL")
            aliases[names[0]] = names[1]
    return aliases
