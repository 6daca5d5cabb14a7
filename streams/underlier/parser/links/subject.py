"""A memo's subject line, which is all that we have of a memo that we lack."""

import re
from datetime import date
from typing import NamedTuple

from underlier.model.news import Notice
from underlier.model.symbols import stock_of
from underlier.parser.links.days import DAY, day_in

_LONGEST = 1000
_LABEL = re.compile(
    r"\b(NEW )?(?:ADJUSTED )?(?:(?:FLEX |ADJUSTED )?(?:OPTIONS?|FUTURES?) )?S.MBOL(?:S|\(S\))? ?:"
)
_IN_BRACKETS = re.compile(r" \(([A-Z0-9/ ]+)\) *(?=\*|$)")
_MARK = re.compile(r"\*|\bDATE ?:|\b(?:UPDATE|CORRECTION|REPOST|REMINDER)\b")
_ROOTS = r"(\w++(?: ?/ ?\w++){0,20}+)"
_MOVE = re.compile(rf"\b{_ROOTS} (?:BECOMES?|BECAME|CHANGES? TO) {_ROOTS}")
_NO_ROOT = re.compile(rf"{DAY}|\b(?:REMAIN(?:S|ED)?|TO BE DETERMINED|TBD|AND|N/A)\b")
_ROOT = re.compile(r"\b\d?[A-Z]{1,6}(?:\d{1,2}[A-Z]?)?\b")
_DASH = re.compile(r" [-?\u2013\u2014]|[-\u2013\u2014] ")
# The ordinary option, flex option or future on a stock.
_ORDINARY = re.compile(r"\d?[A-Z]+|[A-Z]+1[A-Z]")

_PAYOUTS = ("spinoff", "special_dividend", "stock_dividend", "rights", "warrants")
_KINDS = (
    (r"REVERSE (?:\w+ )?SPLIT|SHARE CONSOLIDATION", ("reverse_split",)),
    (r"SPLIT", ("split",)),
    (r"(?:STOCK|SHARE|UNIT) DIVIDEND|BONUS", ("stock_dividend",)),
    (r"(?:CASH|CAPITAL GAINS?) (?:DISTRIBUTION|DIVIDEND)|DIVIDEND", ("special_dividend",)),
    (r"RIGHTS? (?:DISTRIBUTION|OFFERING)", ("rights",)),
    (r"WARRANTS? DISTRIBUTION", ("warrants",)),
    (r"DISTRIBUTION|SPIN", _PAYOUTS),
    (r"MERGER|MANDATORY EXCHANGE|ARRANGEMENT|ACQUISITION", ("merger",)),
    (r"LIQUIDATION|REDEMPTION", ("liquidation", "redemption")),
    (r"CASH SETTLEMENT", ("merger", "liquidation", "redemption", "cancellation")),
    (r"IN[- ]LIEU|DETERMINATION", ("settlement",)),
    (r"(?:RIGHTS?|WARRANTS?) EXPIR|EXPIRATION OF (?:RIGHTS|WARRANTS)", ("expiry",)),
    (r"SYMBOL[A-Z/ ]{0,20}CHANGE", ("symbol_change",)),
    (r"SYMBOL CONSOLIDATION", ("consolidation",)),
)
_ADJUSTS = re.compile(r"ADJUSTMENT|RATIO CHANGE|CONVERSION|RECLASSIFICATION|REORGANIZATION")
_KEEPS = re.compile(r"NO (?:CONTRACT |FURTHER )?ADJUSTMENT|NOT (?:BE )?ADJUSTED|ORDINARY DIVIDEND")
_NO_EVENT = re.compile(
    r"FLEX (?:POSITION|SERIES)|(?:TENDER|EXCHANGE|PURCHASE|SUBSEQUENT) OFFER|OFFER TO|HALT"
    r"|CONSIDERATIONS|PRICING CONSIDERATION|POSITION LIMIT|EX[- ]BY[- ]EX|BROKER[- ]TO[- ]BROKER"
    r"|SETTLEMENT PROCEDURE|EXTEN(?:DED|SION)"
)
# A memo that is sent again for one of these reasons has the terms that it had.
_SAME_TERMS = re.compile(
    r"REMINDER|REPOST|FLEX (?:\w+ )?ADDED|BROKER[- ]TO[- ]BROKER|CUSIP|SETTLEMENT (?:UPDATE|ALLOC)"
)
_REVISED = re.compile(r"UPDATE|CORRECT|REVISED|AMENDED")
_OFF = re.compile(
    r"POSTPON|RESCI[NS]|RETRACT|DISREGARD|CALLED OFF|ABANDONED|WITHDRAWN|TERMINATED"
    r"|(?<!SHARES )(?<!UNITS )(?<!RIGHTS )(?<!WARRANTS )CANCELL?ED"
    r"|(?<!SETTLEMENT )DELAYED(?! SETTLEMENT)"
    r"|(?:CANCELL?ATION|TERMINATION|WITHDRAWAL) OF (?:\w+ ){0,3}"
    r"(?:MERGER|SPLIT|DISTRIBUTION|DIVIDEND|ADJUSTMENT|SPIN|CHANGE)"
    r"|(?:MERGER|SPLIT|DISTRIBUTION|DIVIDEND|ADJUSTMENT) (?:CANCELL?ATION|TERMINATION)"
)


class MemoSubject(NamedTuple):
    """`marks` is what follows the symbols, such as "* * * Update * * *"."""

    event: str
    old_roots: tuple[str, ...]
    new_roots: tuple[str, ...]
    marks: str

    @classmethod
    def of(cls, line: str) -> "MemoSubject":
        line = " ".join(line[:_LONGEST].upper().split())
        labels = list(_LABEL.finditer(line))
        bracketed = None if labels else _IN_BRACKETS.search(line)
        first = labels[0] if labels else bracketed
        mark = _MARK.search(line, first.end()) if first else re.search(r"\*", line)
        end = mark.start() if mark else len(line)
        old = _ROOT.findall(bracketed[1]) if bracketed else []
        new: list[str] = []
        for label, following in zip(labels, [*labels[1:], None], strict=False):
            words = line[label.end() : min(end, following.start() if following else end)]
            words = _NO_ROOT.sub("|", words)
            for was, becomes in _MOVE.findall(words):
                old += _ROOT.findall(was)
                new += _ROOT.findall(becomes)
            (new if label[1] else old).extend(_ROOT.findall(_MOVE.sub("|", words)))
        # A company may have any word in its name.
        event = _DASH.split(line[: first.start() if first else end], maxsplit=1)[-1].strip(" -")
        only_new = (root for root in new if root not in old)
        return cls(event, tuple(dict.fromkeys(old)), tuple(dict.fromkeys(only_new)), line[end:])

    @property
    def is_of_an_event(self) -> bool:
        return not _NO_EVENT.search(self.event) or "FURTHER ADJUSTMENT" in self.event

    @property
    def keeps(self) -> bool:
        return bool(_KEEPS.search(self.event))

    @property
    def calls_off(self) -> bool:
        return self.is_of_an_event and bool(_OFF.search(f"{self.event} {self.marks}"))

    @property
    def revised(self) -> bool:
        return bool(_REVISED.search(self.marks))

    @property
    def changes(self) -> bool:
        if self.keeps or self.calls_off or not self.is_of_an_event:
            return False
        return bool(kinds_in(self.event) or _ADJUSTS.search(self.event) or self.new_roots)

    @property
    def stocks(self) -> tuple[str, ...]:
        """The securities that the event changes, where the old roots show them."""
        kinds = set(kinds_in(self.event))
        paperwork = kinds and kinds <= {"settlement", "consolidation"}
        if "ANTICIPATED" in self.event or (paperwork and not _ADJUSTS.search(self.event)):
            return ()
        stocks = {stock_of(root) for root in self.old_roots if _ORDINARY.fullmatch(root)}
        if kinds == {"symbol_change"} and self.new_roots:
            # An adjusted root follows its stock to the new symbol, and whoever had that symbol
            # before has it no more.
            stocks = set(map(stock_of, self.old_roots)) ^ set(map(stock_of, self.new_roots))
        return tuple(sorted(stocks))


def kinds_in(words: str) -> tuple[str, ...]:
    kinds: list[str] = []
    for pattern, meant in _KINDS:
        words, count = re.subn(pattern, "|", words)
        kinds += meant if count else ()
    return tuple(dict.fromkeys(kinds))


def lacking(
    line: str, number: int | None, posted: date | None, effective: date | None
) -> Notice | None:
    """The notice of a memo that is known by its subject; None if it changes no terms."""
    subject = MemoSubject.of(line)
    roots = subject.old_roots + subject.new_roots
    if not roots or not (subject.changes or subject.calls_off):
        return None
    firm = "ANTICIPATED" not in subject.event and "??" not in subject.marks
    day = (effective or day_in(subject.marks) or day_in(line[:_LONGEST].upper())) if firm else None
    repeats = bool(_SAME_TERMS.search(subject.marks))
    return Notice(
        standing="lacking",
        number=number,
        date=posted,
        event=subject.event.capitalize()[:80],
        kinds=kinds_in(subject.event),
        day=day,
        roots=roots,
        new_roots=subject.new_roots,
        changes=subject.changes,
        repeats=repeats,
        stocks=subject.stocks if subject.changes and firm else (),
        revised=subject.revised and not repeats,
        calls_off=subject.calls_off,
    )
