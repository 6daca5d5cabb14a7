"""What becomes of a root: "ILG becomes VAC1", "5/5/17 - MEMPQ remains MEMPQ"."""

from dataclasses import dataclass
from datetime import date

from underlier.parser.text import Span
from underlier.parser.words import day, roots_in, rule

RENAME = rule(
    r"(?:(?:EFFECTIVE |ON )?(?P<before><DATE>) ?[-:,?]? ?)?"
    r"(?P<old><ROOTS>) (?:\([^()]{1,30}\) )?"
    r"(?:(?:WILL )?(?:CHANGE[SD]? ?TO|BECOMES?|BECAME|REMAIN(?:S|ED)?(?: AS)?|CONVERTS? TO"
    r"|(?:IS |BE )?CONSOLIDATE[SD]? (?:IN)?TO)) ?"
    r"(?P<new>THE SAME|UNCHANGED|(?!TO BE|TBD)<ROOTS>)"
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


def read_renames(flat: str, start: int, end: int) -> tuple[list[Rename], int]:
    """The run of renames that begins at `start`, and where it ends."""
    renames: list[Rename] = []
    while found := RENAME.match(flat, start, end):
        old = roots_in(found["old"])
        new = old if found["new"] in ("THE SAME", "UNCHANGED") else roots_in(found["new"])
        dated = found["before"] or found["after"]
        when = day(dated) if dated else None
        if len(old) != len(new) or (dated and not when):
            break
        span = (start, start + len(found[0].rstrip()))
        renames += [Rename(a, b, when, span) for a, b in zip(old, new, strict=True)]
        start = found.end()
    return renames, start
