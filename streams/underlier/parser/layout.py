"""Undoes the damage of pages, columns and lost line breaks."""

import re
from collections import Counter

from underlier.parser.text import upper

_PAGE_NUMBER = re.compile(r"(?i)^ ?(?:page \d{1,3}(?: of \d{1,3})?|- ?\d{1,3} ?-) ?$", re.M)
_EDGE_LINES = 3
# A line that may be a term. Options and futures repeat theirs, so repetition proves nothing.
_TERM = re.compile(r"(?i)\d\)|[$=%]|\(\w+\)|(?<!subject)(?<!date):|effective|^[\d. ]+$|change")

# A two-line label beside its value is read across: "NEW DELIVERABLE 1) ... / PER CONTRACT: 2) ...".
_SPLIT_LABEL = re.compile(
    r"^(?:(?P<a>(?:NEW )?DELIVERABLE)(?= .*\n\n?PER CONTRACT)"
    r"|(?P<b>(?:NEW )?DELIVERABLE PER|NUMBER OF)(?= .*\n\n?CONTRACTS?\b)"
    r"|(?P<c>CONTRACTS?|NEW)(?= \d.*\n\n?MULTIPLIER)"
    r"|(?P<d>SETTLEMENT)(?= .*%\n\n?ALLOCATION)"
    r"|(?P<e>UNDERLYING)(?= .*\n\n?SECURITY:))"
    r" (?P<value>.*)\n\n?(?P<rest>(?:PER )?[A-Z]+\*?:?)",
    re.IGNORECASE | re.MULTILINE,
)

# Phrases that start or end a line in OCC's layout, and so get glued to their neighbours.
_LINE_EDGES = (
    "NEW ADJUSTED|ADJUSTED OPTION|ADJUSTED FUTURES|NEW SYMBOL|NEW OPTION SYMBOL|OPTION SYMBOL"
    "|FUTURES SYMBOL|SUBJECT:|EFFECTIVE DATE|EX-DATE|UPDATE|DATE:|FUTURES CONTRACT ADJUSTMENT"
    "|CONTRACT ADJUSTMENT|NEW DELIVERABLE|DELIVERABLE|PER CONTRACT|NUMBER OF|CONTRACTS:"
    "|CONTRACTS MULTIPLIER|CONTRACT MULTIPLIER|NEW MULTIPLIER|MULTIPLIER|STRIKE PRICE"
    "|STRIKE DIVISOR|SETTLEMENT PRICE|SETTLEMENT ALLOCATION|DELAYED SETTLEMENT|UNDERLYING SECURITY"
    "|CUSIP|PRICING|BACKGROUND|DISCLAIMER|NO CHANGE|UNCHANGED|NOTE:|CASH IN LIEU|COMMON SHARE"
    "|DEPOSITARY SHARE|ORDINARY SHARE|THE UNDERLYING|THE SETTLEMENT|FOR EXAMPLE|PLEASE NOTE"
    "|FRACTIONAL|APPROXIMATELY"
)
_SPACED = {phrase.replace(" ", ""): phrase for phrase in _LINE_EDGES.split("|")}
_EDGE = re.compile(f"({_LINE_EDGES.replace(' ', r'[ ]?')})(S(?![A-Z])|D(?![A-Z]))?")


def drop_page_furniture(text: str) -> str:
    """Page numbers, and lines that every page repeats at its top or foot."""
    if "\f" not in text:
        return _PAGE_NUMBER.sub("", text)
    pages = [page.strip().split("\n") for page in text.split("\f") if page.strip()]
    marks = [_edge_marks(lines, number) for number, lines in enumerate(pages, 1)]
    seen = Counter(mark for page in marks for mark in set(page.values()))
    repeated = {mark for mark, times in seen.items() if times >= max(2, len(pages) - 1)}
    kept: list[str] = []
    for number, (lines, page) in enumerate(zip(pages, marks, strict=True), 1):
        # The first page keeps its top, which is the memo's own header.
        drop = {
            index
            for index, mark in page.items()
            if mark in repeated and (number > 1 or index >= _EDGE_LINES or "<n>" in mark)
        }
        kept += [line for index, line in enumerate(lines) if index not in drop]
    return _PAGE_NUMBER.sub("", "\n".join(kept))


def _edge_marks(lines: list[str], number: int) -> dict[int, str]:
    """Each line at the page's edge that is not a term, with the page's number masked."""
    marks = {}
    for index, line in enumerate(lines):
        depth = min(index, len(lines) - 1 - index)
        if depth < _EDGE_LINES:
            mark = re.sub(rf"(?i)(?:^|(?<=page )){number}(?= of |$)", "<n>", line.strip())
            if mark and not _TERM.search(mark):
                marks[index] = mark
    return marks


def rejoin_labels(text: str) -> str:
    def rejoined(found: re.Match[str]) -> str:
        first = next(found[group] for group in "abcde" if found[group])
        return f"{first} {found['rest']} {found['value']}"

    return _SPLIT_LABEL.sub(rejoined, text)


def unglue(text: str) -> str:
    """Put back the spaces in and around OCC's stock phrases."""
    gaps = []
    for found in _EDGE.finditer(upper(text)):
        start, end = found.span()
        if start and text[start - 1].isalnum():
            gaps.append(start)
        position = start
        for word in _SPACED[found[1].replace(" ", "")].split()[:-1]:
            position += len(word)
            if text[position] == " ":
                position += 1
            else:
                gaps.append(position)
        if text[end : end + 1].isalnum():
            plural = text[end] == "s" or found[1].endswith("SHARE") and text[end] == "S"
            gaps.append(end + 1 if plural and not found[2] else end)
    cuts = sorted(set(gaps))
    return " ".join(text[a:b] for a, b in zip([0, *cuts], [*cuts, len(text)], strict=True))
