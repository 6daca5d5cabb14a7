"""A memo's subject line, which is all that we have of a memo that we lack."""

import re
from datetime import date
from typing import NamedTuple

from underlier.model.news import Notice
from underlier.model.symbols import stock_of
from underlier.parser.grammar.rules import Rule, piece
from underlier.parser.grammar.tokens import Phrase, bare_words, tokenize
from underlier.parser.grammar.words import day_in, roots_in
from underlier.parser.text.views import MemoText

_LONGEST = 1000
_DASH = re.compile(r" [-?\u2013\u2014]|[-\u2013\u2014] ")
piece("slashed", "<root>|<symbol> [ / <root>|<symbol> ]{0,20}+")
_LABEL = Rule(
    "a label of symbols",
    """new=new? adjusted? [ flex|adjusted? option(s)|future(s) ]?
       symbol(s)|sumbol|simbol [ ( s ) ]? :""",
    "New Option Symbols:",
)
_IN_BRACKETS = Rule("roots in brackets", "( <root>|<symbol>|/{1,40} ) &[ '*' | END ]", "(BAY1)")
_MARK = Rule("a mark", "'*' | date|ex-date : | update|correction|repost|reminder", "* Update *")
_ROOTS = Rule(
    "roots, or what they become",
    """remain(s)|remained|tbd|and|n/a | to be determined
     | old=<slashed> [ become(s)|became | change(s) to ] new=<slashed> | listed=<root>|<symbol>""",
    "ASHI becomes BAY1",
)

_PAYOUTS = "spinoff special_dividend stock_dividend rights warrants"
# The first that fits takes the words. Each rule's name is the kinds that they may mean.
_KINDS = tuple(
    Rule(kinds, pattern, example)
    for kinds, pattern, example in (
        ("reverse_split", "reverse <word>? split(s) | share consolidation", "Reverse Split"),
        ("split", "split(s)", "Split"),
        ("stock_dividend", "stock|share|unit dividend(s) | bonus", "Stock Dividend"),
        ("special_dividend", "cash|gain(s) distribution(s) | dividend(s)", "Cash Distribution"),
        ("rights", "right(s) distribution|offering", "Rights Offering"),
        ("warrants", "warrant(s) distribution", "Warrant Distribution"),
        (_PAYOUTS, "distribution(s)|spin|spinoff", "Distribution"),
        ("merger", "merger(s)|arrangement|acquisition | mandatory exchange", "Merger"),
        ("liquidation redemption", "liquidation|redemption", "Liquidation"),
        ("merger liquidation redemption cancellation", "cash settlement", "Cash Settlement"),
        ("settlement", "in lieu | determination", "Cash In Lieu"),
        (
            "expiry",
            "right(s)|warrant(s) expiration|expiry|expire(d) | expiration of rights|warrants",
            "Rights Expiration",
        ),
        ("symbol_change", "symbol(s) <word>|/{0,4}? change(s)", "Symbol Change"),
        ("consolidation", "symbol consolidation", "Symbol Consolidation"),
    )
)
_ADJUSTS = Rule(
    "an adjustment",
    "adjustment(s)|conversion|reclassification|reorganization | ratio change",
    "Contract Adjustment",
)
_KEEPS = Rule(
    "no adjustment",
    "no contract|further? adjustment(s) | not be? adjusted | ordinary dividend",
    "No Contract Adjustment",
)
_NO_EVENT = Rule(
    "no event",
    """flex position(s)|series | tender|exchange|purchase|subsequent offer(s)|offering | offer to
     | halt(ed)|considerations|extended|extension | pricing consideration | position limit(s)
     | ex by ex | broker to broker | settlement procedure(s)""",
    "Tender Offer",
)
# A memo that is sent again for one of these reasons has the terms that it had.
_SAME_TERMS = Rule(
    "the same terms",
    """reminder|repost(ed)|cusip(s) | flex <word>? added | broker to broker
     | settlement update(d)|allocation""",
    "Reminder",
)
_REVISED = Rule("revised", "update(d)|updates|correct(ed)|correction|revised|amended", "Update")
_OFF = Rule(
    "called off",
    """shares|units|rights|warrants cancel(l)ed | settlement delayed | delayed settlement
     | off=[ postpone(d)|postponement|rescind(ed)|rescission|retracted|retraction|disregard|delayed
           | abandoned|withdrawn|terminated|cancel(l)ed | called off
           | cancel(l)ation|termination|withdrawal of <word>{0,3}
             merger|split|distribution|dividend|adjustment|spin|spinoff|change
           | merger|split|distribution|dividend|adjustment cancel(l)ation|termination ]""",
    "Merger Terminated",
)


class MemoSubject(NamedTuple):
    """`marks` is what follows the symbols, such as "* * * Update * * *"."""

    event: Phrase
    old_roots: tuple[str, ...]
    new_roots: tuple[str, ...]
    marks: Phrase

    @classmethod
    def of(cls, line: str) -> "MemoSubject":
        line = " ".join(line[:_LONGEST].upper().split())
        words = tokenize(MemoText(line), 0, len(line))
        labels = list(_LABEL.every(words))
        first = labels[0] if labels else _IN_BRACKETS.search(words)
        mark = _MARK.search(first.rest) if first else None
        end = mark.whole.span[0] if mark else len(line) if first else len(line.partition("*")[0])
        old = roots_in(first.whole.words) if first and not labels else []
        new: list[str] = []
        for label, following in zip(labels, [*labels[1:], None], strict=False):
            stop = min(end, following.whole.span[0] if following else end)
            rows = list(_ROOTS.every(words.tokens.between(label.whole.span[1], stop)))
            old += [root for row in rows for root in roots_in(row["old"].words)]
            new += [root for row in rows for root in roots_in(row["new"].words)]
            for row in rows:
                (new if label["new"] else old).extend(roots_in(row["listed"].words))
        # A company may have any word in its name.
        event = _DASH.split(line[: first.whole.span[0] if first else end], maxsplit=1)[-1]
        only_new = tuple(dict.fromkeys(root for root in new if root not in old))
        return cls(bare_words(event), tuple(dict.fromkeys(old)), only_new, bare_words(line[end:]))

    @property
    def kinds(self) -> tuple[str, ...]:
        return kinds_in(self.event)

    @property
    def anticipated(self) -> bool:
        return "ANTICIPATED" in self.event.words

    @property
    def is_of_an_event(self) -> bool:
        return not _NO_EVENT.search(self.event) or "FURTHER ADJUSTMENT" in self.event.words

    @property
    def keeps(self) -> bool:
        return bool(_KEEPS.search(self.event))

    @property
    def calls_off(self) -> bool:
        said = (match["off"] for words in (self.event, self.marks) for match in _OFF.every(words))
        return self.is_of_an_event and any(said)

    @property
    def revised(self) -> bool:
        return bool(_REVISED.search(self.marks))

    @property
    def changes(self) -> bool:
        if self.keeps or self.calls_off or not self.is_of_an_event:
            return False
        return bool(self.kinds or _ADJUSTS.search(self.event) or self.new_roots)

    @property
    def stocks(self) -> tuple[str, ...]:
        """The securities that the event changes, where the old roots show them."""
        kinds = set(self.kinds)
        paperwork = kinds and kinds <= {"settlement", "consolidation"}
        if self.anticipated or (paperwork and not _ADJUSTS.search(self.event)):
            return ()
        stocks = {stock_of(root) for root in self.old_roots if _is_ordinary(root)}
        if kinds == {"symbol_change"} and self.new_roots:
            # An adjusted root follows its stock to the new symbol, and whoever had that symbol
            # before has it no more.
            stocks = set(map(stock_of, self.old_roots)) ^ set(map(stock_of, self.new_roots))
        return tuple(sorted(stocks))


def _is_ordinary(root: str) -> bool:
    """Whether it is the ordinary option, flex option or future on a stock."""
    return root.endswith(stock_of(root)) or (
        root[-1].isalpha() and root[:-1] == f"{stock_of(root)}1"
    )


def kinds_in(words: Phrase) -> tuple[str, ...]:
    """The kinds of event that a subject's words may mean."""
    kinds: list[str] = []
    taken: set[int] = set()
    for rule in _KINDS:
        for match in rule.every(words):
            if taken.isdisjoint(places := range(match.whole.first, match.whole.last)):
                taken.update(places)
                kinds += rule.name.split()
    return tuple(dict.fromkeys(kinds))


def lacking(
    line: str, number: int | None, posted: date | None, effective: date | None
) -> Notice | None:
    """The notice of a memo that is known by its subject; None if it changes no terms."""
    subject = MemoSubject.of(line)
    roots = subject.old_roots + subject.new_roots
    if not roots or not (subject.changes or subject.calls_off):
        return None
    firm = not subject.anticipated and "??" not in subject.marks.words
    day = (effective or day_in(subject.marks.words) or day_in(line[:_LONGEST])) if firm else None
    repeats = bool(_SAME_TERMS.search(subject.marks))
    return Notice(
        standing="lacking",
        number=number,
        date=posted,
        event=subject.event.tokens.text.flat.strip(" -").capitalize()[:80],
        kinds=subject.kinds,
        day=day,
        roots=roots,
        new_roots=subject.new_roots,
        changes=subject.changes,
        repeats=repeats,
        stocks=subject.stocks if subject.changes and firm else (),
        revised=subject.revised and not repeats,
        calls_off=subject.calls_off,
    )
