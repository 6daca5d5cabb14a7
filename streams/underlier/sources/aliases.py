"""The alias file: a feed's symbols that no convention covers."""

import re
from pathlib import Path

from underlier.model.errors import UnderlierError
from underlier.model.symbols import Spelling
from underlier.settings import Settings
from underlier.sources.decoding import text_blocks


def spelling_for(settings: Settings) -> Spelling:
    return Spelling(settings.symbols, read_aliases(settings.aliases) if settings.aliases else None)


def read_aliases(path: Path) -> dict[str, str]:
    """One `FEED SYMBOL,OCC SYMBOL` a line. A line that starts with # is a comment."""
    with path.open("rb") as stream:
        lines = "".join(text_blocks(stream, str(path))).splitlines()
    aliases: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        names = [name.strip().strip('"').strip() for name in re.split(r"[,;\t]", line)]
        while names and not names[-1]:
            names.pop()
        if not names or names[0].startswith(("#", "sep=")):
            continue
        if len(names) != 2 or not all(names):
            raise UnderlierError(f"{path} line {number}: expected FEED SYMBOL,OCC SYMBOL")
        theirs, ours = names
        if aliases.setdefault(theirs, ours) != ours:
            raise UnderlierError(f"{path} line {number}: {theirs} is already {aliases[theirs]}")
    return aliases
