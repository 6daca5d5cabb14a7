"""Undoes the damage of pages, columns and lost line breaks."""

import re
from collections import Counter

from underlier.parser.text.views import upper
from underlier.patterns import compiled

_PAGE_NUMBER = compiled(r"(?i)^ ?(?:page \d{1,3}(?: of \d{1,3})?|- ?\d{1,3} ?-) ?$", re.M)
_EDGE_LINES = 3
# A line that may be a term. Options and futures repeat theirs, so repetition proves nothing.
_TERM = compiled(
    r"(?i)\d\)|[$=%]|\(\w+\)|(?<!subject)(?<!date):|effective|^[\d. ]+$|change|^#|deliverable"
    r"|^(?:number of|(?:per )?contracts?|settlement|pricing|underlying|multiplier)$"
)

_LETTERHEAD = compiled(r"(?i)(?:the )?options clearing corporation|information memo|theocc\.com")
_MEMO_NUMBER = compiled(r"^ ?# ?\d{4,6} ?$", re.MULTILINE)

# A two-line label beside its value is read across: "NEW DELIVERABLE 1) ... / PER CONTRACT: 2) ...".
_SPLIT_LABELS = tuple(
    compiled(rf"({first}) ({value})( |\n\n?)({rest})".replace(" ", r"\s"))
    for first, value, rest in (
        ("DELIVERABLE", r"[\d$][^:]{0,160}?", r"PER CONTRACT\*?:|(?<=\n)PER CONTRACT"),
        ("DELIVERABLE PER", r"[\d$][^:]{0,160}?", r"CONTRACT\*?:"),
        ("NUMBER OF", r"NO CHANGE|UNCHANGED|DOUBLED|TRIPLED", "CONTRACTS:"),
        ("CONTRACTS?", r"[\d.]{1,8}", r"MULTIPLIER:(?!\s{0,2}\d)"),
        ("SETTLEMENT", r"[A-Z][A-Z .]{0,11}: \d{1,3}%", "ALLOCATION:"),
        ("UNDERLYING", r"\w{1,6} CHANGES TO \w{1,6}", "SECURITY:"),
    )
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
_EDGE = compiled(f"({_LINE_EDGES.replace(' ', r'[ ]?')})(S(?![A-Z])|D(?![A-Z]))?")


def drop_headers_and_footers(text: str) -> str:
    """Remove page numbers, repeats of the memo's number, and what pages repeat at top or foot."""
    if "\f" in text:
        text = _join_pages([page.strip().split("\n") for page in text.split("\f") if page.strip()])
    seen: set[str] = set()

    def first_only(number: re.Match[str]) -> str:
        repeat = number[0].strip() in seen
        seen.add(number[0].strip())
        return "" if repeat else number[0]

    return _MEMO_NUMBER.sub(first_only, _PAGE_NUMBER.sub("", text))


def _join_pages(pages: list[list[str]]) -> str:
    marks = [_edge_marks(lines, number) for number, lines in enumerate(pages, 1)]
    seen = Counter(mark for page in marks for mark in set(page.values()))
    enough = max(min(2, len(pages)), len(pages) - 1)
    kept: list[str] = []
    for number, (lines, page) in enumerate(zip(pages, marks, strict=True), 1):
        drop = {
            index
            for index, mark in page.items()
            if _LETTERHEAD.fullmatch(mark)
            # The first page keeps its top, which is the memo's own header.
            or (seen[mark] >= enough and ("<n>" in mark or number > 1))
            or (seen[mark] >= max(2, enough) and index >= _EDGE_LINES)
        }
        kept += [line for index, line in enumerate(lines) if index not in drop]
    return "\n".join(kept)


def _edge_marks(lines: list[str], number: int) -> dict[int, str]:
    """Each line at the page's edge that is not a term, with the page's number masked."""
    marks = {}
    for index, line in enumerate(lines):
        depth = min(index, len(lines) - 1 - index)
        if depth < _EDGE_LINES:
            mark = re.sub(rf"(?i)(?:^|(?<=page )){number}(?= of |$)", "<n>", line.strip())
            if mark and not _TERM.search(mark):
                marks[index] = mark
    # Of two bare figures that equal the page's number, the inner one is a value.
    bare = sorted((i for i in marks if marks[i] == "<n>"), key=lambda i: min(i, len(lines) - 1 - i))
    return {index: mark for index, mark in marks.items() if index not in bare[1:]}


def rejoin_labels(text: str) -> str:
    """Join the halves of each two-line label that has its value between them."""
    capitals = upper(text)
    for label in _SPLIT_LABELS:
        parts, done = [], 0
        for match in label.finditer(capitals):
            first, value, gap, rest = (text[slice(*match.span(n))] for n in (1, 2, 3, 4))
            parts += [text[done : match.start()], f"{first} {rest}{gap}{value}"]
            done = match.end()
        if parts:
            text = "".join(parts) + text[done:]
            capitals = upper(text)
    return text


def restore_spaces(text: str) -> str:
    """Put back the spaces in and around OCC's stock phrases."""
    gaps = []
    for match in _EDGE.finditer(upper(text)):
        start, end = match.span()
        if start and text[start - 1].isalnum():
            gaps.append(start)
        position = start
        for word in _SPACED[match[1].replace(" ", "")].split()[:-1]:
            position += len(word)
            if text[position] == " ":
                position += 1
            else:
                gaps.append(position)
        if text[end : end + 1].isalnum():
            plural = text[end] == "s" or (match[1].endswith("SHARE") and text[end] == "S")
            gaps.append(end + 1 if plural and not match[2] else end)
    cuts = sorted(set(gaps))
    return " ".join(text[a:b] for a, b in zip([0, *cuts], [*cuts, len(text)], strict=True))
