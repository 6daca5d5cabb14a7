"""What becomes of a root: "ILG becomes VAC1", "5/5/17 - MEMPQ remains MEMPQ"."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from underlier.parser.grammar.words import day, regex, roots_in
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.text.views import Span

RENAME = regex(
    r"(?:(?:EFFECTIVE |ON )?(?P<before><DATE>) ?[-:,?]? ?)?"
    r"(?P<old><ROOTS>) (?:\([^()]{1,30}\) )?(?:WILL (?:BE )?|IS )?"
    r"(?:CHANGE[SD]? ?TO|TO(?= \w*\d)|BECOMES?|BECAME"
    r"|(?P<kept>REMAIN(?:S|ED)?(?: AS\b)?)|CONVERTS? TO"
    r"|CONSOLIDATE[SD]? (?:IN)?TO) ?(?:(?:ADJUSTED )?(?:OPTION )?SYMBOL )?"
    r"\"?(?P<new>THE SAME|UNCHANGED|(?!TO BE|TBD)<ROOTS>)\"?"
    r"(?: ?(?:\(|- )?(?:EFFECTIVE(?: ON)? |ON |AS OF |(?<=\())(?P<after><DATE>)\)?)?"
    r"(?: ?\((?:WITH |ADJUSTED |SEE |\d{4} LEAPS)[^()]{0,80}\))?"
    r"(?:[,;.]| AND\b)? ?"
)


@dataclass(frozen=True)
class Rename:
    """A root's old and new symbol, which may be the same, and the day of the change if given."""

    old: str
    new: str
    day: date | None
    span: Span


def read_renames(
    flat: str, start: int, end: int, known_roots: Collection[str] = ()
) -> tuple[list[Rename], int]:
    """The run of renames that begins at `start`, and where it ends."""
    renames: list[Rename] = []
    while match := _row(flat, start, end, known_roots):
        old = roots_in(match["old"])
        new = old if match["new"] in ("THE SAME", "UNCHANGED") else roots_in(match["new"])
        dated = match["before"] or match["after"]
        when = day(dated) if dated else None
        if len(old) != len(new) or (dated and not when) or (match["kept"] and old != new):
            break
        span = (start, start + len(match[0].rstrip()))
        renames += [Rename(a, b, when, span) for a, b in zip(old, new, strict=True)]
        start = match.end()
        if len(renames) > MAX_PARTS:
            raise Refused("too-large", f"the text names over {MAX_PARTS} roots")
    return renames, start


def _row(flat: str, start: int, end: int, known_roots: Collection[str]) -> re.Match[str] | None:
    """Match one rename at `start`.

    In "ABT changes to ABT11ABT changes to", only the header's roots show where a row ends.
    """
    match = RENAME.match(flat, start, end)
    if match and match["new"] not in known_roots:
        at = match.start("new")
        for stop in range(at + 1, min(end, at + 10)):
            after = RENAME.match(flat, stop, end) if flat[at:stop] in known_roots else None
            if after and after["old"] in known_roots:
                return RENAME.match(flat, start, stop)
    return match
