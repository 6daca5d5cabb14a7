"""Two views of a memo's text: as a person reads it, and as the rules do."""

import re
from bisect import bisect_left

Span = tuple[int, int]


def upper(text: str) -> str:
    """Upper case with every character in its place, which `str.upper` does not promise."""
    capitals = text.upper()
    return capitals if len(capitals) == len(text) else "".join(c.upper()[0] for c in text)


class MemoText:
    """A memo's text as written (`shown`) and as one line of capitals (`flat`).

    Rules read `flat`, so none can depend on case or on where lines break. Spans are offsets in it.
    """

    def __init__(self, shown: str) -> None:
        self.shown = shown
        self.flat = upper(shown).replace("\n\n", " ").replace("\n", " ")
        self._blank_lines = [
            match.start() - before for before, match in enumerate(re.finditer("\n\n", shown))
        ]

    def shown_span(self, span: Span) -> Span:
        """Where a span of `flat` is in `shown`."""
        start, end, blanks = *span, self._blank_lines
        return start + bisect_left(blanks, start), end + bisect_left(blanks, end)

    def quote(self, span: Span) -> str:
        """The span's words in the memo's own case, on one line."""
        start, end = self.shown_span(span)
        return " ".join(self.shown[start:end].split())
