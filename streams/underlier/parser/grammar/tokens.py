"""A memo's words as typed tokens: dates, money, numbers, symbols, words and marks."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import compress, count

from underlier.parser.grammar.words import NUM, day, number, regex
from underlier.parser.text.views import MemoText, Span

# A lost line break leaves "Shares2) Cash", "Cash4-13-17" and "if anySettlement".
_GLUE = r"(?=\d\) (?:[\d$]|CASH|APPROX)|\d{3}|\d\d?[-/]\d\d?[-/]\d\d|\d\d?\.\d)"
# The first that fits wins. Quotation marks and spaces make no token.
_SHAPES = {
    # Most tokens are plain words, which the next word shows to be no part of a date or a symbol.
    "short": r"[A-Z]{1,6}+(?<!DAY)(?=,? [A-Z]{4})",
    "long": r"(?<!IF )[A-Z]{7,30}+(?<!DAY)(?=[,.]? [A-Z])",
    "date": "<DATE>",
    "money": r"(?:USD? ?)?\$ ?<NUM>",
    "foreign": r"(?:(?:CA?D?|AU?|HK|NZ|NT|MX|[RS])\$|[€£¥]) ?<NUM>",
    "factor": r"<NUM>X\b(?! ?[$\d(])",
    "decimal": r"(?:\d{1,3}(?:,\d{3}){1,3}|\d{1,9}|(?<![A-Z)]))\.\d{1,15}(?![.,]?\d)",
    "small": r"\d\d?(?![.,]?\d|[A-WYZ]|X[A-Z])",
    "whole": r"(?!(?=\w{9}\b)\d{4,7}X)<NUM>(?![A-WYZ]|X[A-Z])",
    "cusip": r"[0-9A-Z]\d\d[0-9A-Z]{5}\d(?!\d)",
    "glued": rf"(?<=IF )ANY(?=[A-Z]{{3}})|[A-Z]{{7,30}}{_GLUE}",
    "symbol": r"(?<=\()(?!CLASS|SERIES)[A-Z]{1,6} [A-C](?=\))"
    rf"|[A-Z]{{1,6}}{_GLUE}|(?![A-Z]{{1,6}} (?:U\.|[A-C]\)))<SYMBOL>(?!-[A-Z]|'S\b|[À-ɏ])",
    "word": r"(?:(?:NON|EX|POST|PRE)- )?[A-ZÀ-ɏ]++(?:-[A-ZÀ-ɏ]++)*(?:'S\b)?(?!\d)",
    "root": r"[A-Z0-9]+",
    "mark": r'[^ "]',
}
_TOKEN = regex("(?! )(?:" + "|".join(f"(?P<{k}>{shape})" for k, shape in _SHAPES.items()) + ")")

# A rule is matched against one character a token: its kind's, or its own if a rule names it.
CODES = {
    **{"date": "d", "money": "m", "foreign": "f", "factor": "x", "decimal": "r", "small": "i"},
    **{"whole": "n", "cusip": "c", "symbol": "s", "word": "w", "glued": "w", "root": "o"},
    **{"stop": "z", "mark": "k", "short": "s", "long": "w", "items": "e"},
}
_KIND_CODES: dict[str | None, str] = {kind: code for kind, code in CODES.items() if kind != "word"}
SHORT_WORDS, LONG_WORDS = ("\u1000", "\u13ff"), ("\u2000", "\u2fff")
_UNUSED_CODES = {True: count(ord(SHORT_WORDS[0])), False: count(ord(LONG_WORDS[0]))}
_WORD_CODES = {mark: mark for mark in "()+-*/=,;:.%#&?^'$"} | {"[": "(", "]": ")", "100": "h"}
_LONGEST_PART = 5000
_JOINS = str.maketrans("", "", "- '")

_ABBREVIATION = regex(r"INC|CORP|LTD|CO|BROS|NO|ST|JR|EXP|PROD|APPROX|VS|LLC|[A-Z]|[A-Z]+\.[A-Z]")
_OPENER = regex(
    r" ?(?:THE|THIS|THESE|AS A|IF|ON|EACH|CASH|OCC|IT|IN|NOTE|ALL|ANY|PURSUANT|HOLDERS|SHAREHOLDERS"
    r"|CONTRACT|STRIKE|ADJUSTED|UPON|UNTIL|DISCLAIMER|BACKGROUND)\b"
)
_DOMAIN = regex(r"(?:COM|NET|ORG|AI|IO)\b|\.")


def code_of(word: str) -> str:
    """The character for a word or mark that a rule names. Hyphens make no difference."""
    key = word if word in _WORD_CODES else word.upper().translate(_JOINS)
    if key not in _WORD_CODES:
        assert not key.isdigit(), f"naming {key} would stop it being a number"
        short = len(key) <= 6 and word.upper() == key
        _WORD_CODES[key] = chr(next(_UNUSED_CODES[short]))
        assert not short or _WORD_CODES[key] <= SHORT_WORDS[1], "widen SHORT_WORDS"
    return _WORD_CODES[key]


_UNSPOKEN = frozenset(map(code_of, ("the", "a", "an", ",", "-", ".")))
_WORD = re.compile("[^- ]+")
_HYPHEN = re.compile("-(?<=[A-Z]-)")
_PAGE_HEADING = re.compile(r"\n# ?\d{5}\n")
_CITES = re.compile(r"(?:MEMOS?|AND|,) $")


@dataclass(slots=True)
class Phrase:
    """A run of tokens, from `first` up to but not including `last`."""

    tokens: "TokenizedText"
    first: int
    last: int

    def __bool__(self) -> bool:
        return self.last > self.first

    @property
    def span(self) -> Span:
        spans = self.tokens.spans
        return (spans[self.first][0], spans[self.last - 1][1]) if self else (0, 0)

    @property
    def words(self) -> str:
        """The phrase's text in capitals."""
        return self.tokens.text.flat[slice(*self.span)]

    @property
    def written(self) -> str:
        """The phrase's text in the memo's own case."""
        return self.tokens.text.quote(self.span)

    @property
    def figure(self) -> Decimal:
        """The first number in the phrase, or zero."""
        match = NUM.search(self.words)
        return number(match[0]) if match else Decimal(0)

    @property
    def day(self) -> date | None:
        return day(self.words) if self else None

    @property
    def fills_a_line(self) -> bool:
        text = self.tokens.text
        start, end = text.shown_span(self.span)
        return text.shown[start - 1 : start] in "\n" and text.shown[end : end + 1] in "\n"

    def each_token(self) -> Iterator["Phrase"]:
        return (Phrase(self.tokens, at, at + 1) for at in range(self.first, self.last))

    def to_the_stop(self) -> "Phrase":
        stop = self.tokens.codes.find(CODES["stop"], self.first, self.last)
        return self if stop < 0 else Phrase(self.tokens, self.first, stop)

    def after(self, part: "Phrase") -> "Phrase":
        return Phrase(self.tokens, part.last, self.last)

    def before(self, part: "Phrase") -> "Phrase":
        return Phrase(self.tokens, self.first, part.first)


class TokenizedText:
    """Part of a memo as tokens: the span of each, and a one-character code that rules match."""

    def __init__(self, text: MemoText, start: int, end: int) -> None:
        self.text = text
        self._parts: dict[Span, Phrase] = {}
        matches = list(_TOKEN.finditer(text.flat, start, end))
        self.spans = [token.span() for token in matches]
        named, plain = _WORD_CODES.get, _KIND_CODES.get
        codes = [named(token[0]) or plain(token.lastgroup) or _code(token) for token in matches]
        for dot in re.finditer(r"\.", "".join(codes)):
            at = dot.start()
            if self._ends_a_sentence(matches[at - 1][0] if at else "", at):
                codes[at] = CODES["stop"]
        self.codes = "".join(codes)

    def _ends_a_sentence(self, before: str, at: int) -> bool:
        flat, end = self.text.flat, self.spans[at][1]
        is_article = before == "A" and self.text.quote((end - 3, end)) == "a."
        if (is_article and not self.text.shown.islower()) or not _ABBREVIATION.fullmatch(before):
            return not _DOMAIN.match(flat, end)
        # "Acme, Inc. The merger", but "Acme, Inc. on May 1".
        opener = _OPENER.match(flat, end)
        return not self.text.quote(opener.span()).islower() if opener else end == len(flat)

    def between(self, start: int, end: int) -> Phrase:
        """The tokens that begin in that part of the text."""
        return Phrase(self, bisect_left(self.spans, (start,)), bisect_left(self.spans, (end,)))

    def bare(self, lists: Iterable[Span] = ()) -> "TokenizedText":
        """The tokens without articles, commas, hyphens and the dots of abbreviations.

        Writers and extractors vary most in those. Each of `lists` becomes one `<items>` token.
        """
        flat, spans, codes = self.text.flat, self.spans.copy(), list(self.codes)
        for start, end in lists:
            items = slice(bisect_left(spans, (start,)), bisect_left(spans, (end,)))
            # An item's name may have taken in a whole sentence.
            if CODES["stop"] not in codes[items]:
                spans[items], codes[items] = [(start, end)], CODES["items"]
        for hyphen in reversed(list(_HYPHEN.finditer(flat, *self.between(0, len(flat)).span))):
            at = bisect_left(spans, (hyphen.start(),)) - 1
            if spans[at][1] > hyphen.end() and codes[at] not in "de":
                words = list(_WORD.finditer(flat, *spans[at]))
                spans[at : at + 1] = [word.span() for word in words]
                codes[at : at + 1] = [_WORD_CODES.get(word[0], CODES["word"]) for word in words]
        kept = [code not in _UNSPOKEN for code in codes]
        for ticker in re.finditer(r"\(.\)", "".join(codes)):
            kept[ticker.start() + 1] = True
        for number_sign in re.finditer(f"#{CODES['whole']}", "".join(codes)):
            # A page's heading may come in the middle of a sentence. A cited memo's number stays.
            first, last = number_sign.span()
            start, end = self.text.shown_span((spans[first][0], spans[last - 1][1]))
            cited = _CITES.search(flat, max(0, spans[first][0] - 8), spans[first][0])
            if not cited and _PAGE_HEADING.match(self.text.shown, max(0, start - 1), end + 1):
                kept[first:last] = False, False
        bare = copy(self)
        bare.spans, bare.codes = list(compress(spans, kept)), "".join(compress(codes, kept))
        return bare

    def followed_by(self, later: "TokenizedText") -> "TokenizedText":
        both = copy(self)
        both.spans, both.codes = self.spans + later.spans, self.codes + later.codes
        return both

    def reread(self, start: int, end: int) -> Phrase:
        """That part of the text, tokenized afresh if it starts or ends inside a token.

        That happens where a lost line break has joined two words.
        """
        part = self.between(start, end)
        whole = all(
            not at or self.spans[at - 1][1] <= edge
            for at, edge in ((part.first, start), (part.last, end))
        )
        if whole:
            return part
        # Every label that waits for a value asks for the same part.
        if (start, end) not in self._parts:
            self._parts[start, end] = tokenize(self.text, start, min(end, start + _LONGEST_PART))
        return self._parts[start, end]


def _code(token: re.Match[str]) -> str:
    """The code of a word that may have hyphens."""
    joined = _WORD_CODES.get(token[0].translate(_JOINS))
    # "Post-split" is no symbol, however short its parts.
    return joined if joined and joined >= LONG_WORDS[0] else CODES["word"]


@lru_cache(maxsize=256)
def bare_words(words: str) -> Phrase:
    """A line of text as bare tokens."""
    return tokenize(MemoText(words), 0, len(words)).tokens.bare().between(0, len(words))


def tokenize(text: MemoText, start: int, end: int) -> Phrase:
    tokens = TokenizedText(text, start, end)
    return Phrase(tokens, 0, len(tokens.spans))
