"""What becomes of a root: "ILG becomes VAC1", "5/5/17 - MEMPQ remains MEMPQ"."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from underlier.parser.grammar.words import day, roots_in, rule
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.text.views import Span

RENAME = rule(
    r"(?:(?:EFFECTIVE |ON )?(?P<before><DATE>) ?[-:,?]? ?)?"
    r"(?P<old><ROOTS>) (?:\([^()]{1,30}\) )?(?:WILL (?:BE )?|IS )?"
    r"(?:CHANGE[SD]? ?TO|TO(?= \w*\d)|BECOMES?|BECAME"
    r"|(?P<kept>REMAIN(?:S|ED)?(?: AS)?)|CONVERTS? TO"
    r"|CONSOLIDATE[SD]? (?:IN)?TO) ?(?:(?:ADJUSTED )?(?:OPTION )?SYMBOL )?"
    r"\"?(?P<new>THE SAME|UNCHANGED|(?!TO BE|TBD)<ROOTS>)\"?"
    r"(?: ?(?:\(|- )?(?:EFFECTIVE(?: ON)? |ON |AS OF |(?<=\())(?P<after><DATE>)\)?)?"
    r"(?: ?\((?:WITH |ADJUSTED |SEE |\d{4} LEAPS)[^()]{0,80}\))?"
    r"(?:[,;.]| AND\b)? ?"
)


@dataclass(frozen=True)
class Rename:
    old: str
    new: str
    day: date | None
    span: Span


def read_renames(
    flat: str, start: int, end: int, known: Collection[str] = ()
) -> tuple[list[Rename], int]:
    """The run of renames that begins at `start`, and where it ends."""
    renames: list[Rename] = []
    while found := _row(flat, start, end, known):
        old = roots_in(found["old"])
        new = old if found["new"] in ("THE SAME", "UNCHANGED") else roots_in(found["new"])
        dated = found["before"] or found["after"]
        when = day(dated) if dated else None
        if len(old) != len(new) or (dated and not when) or (found["kept"] and old != new):
            break
        span = (start, start + len(found[0].rstrip()))
        renames += [Rename(a, b, when, span) for a, b in zip(old, new, strict=True)]
        start = found.end()
        if len(renames) > MAX_PARTS:
            raise Refused("too-large", f"the text names over {MAX_PARTS} roots")
    return renames, start


def _row(flat: str, start: int, end: int, known: Collection[str]) -> re.Match[str] | None:
    """In "ABT changes to ABT11ABT changes to", only the header's roots show where a row ends."""
    found = RENAME.match(flat, start, end)
    if found and found["new"] not in known:
        at = found.start("new")
        for stop in range(at + 1, min(end, at + 10)):
            after = RENAME.match(flat, stop, end) if flat[at:stop] in known else None
            if after and after["old"] in known:
                return RENAME.match(flat, start, stop)
    return found
