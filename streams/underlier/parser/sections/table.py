"""The tables of terms.

Extractors often give a table's labels first and its values afterwards. So labels wait in a queue,
and each value goes to the oldest waiting label that takes a value of its shape.
"""

import re
from dataclasses import dataclass, field

from underlier.model.adjustment import Product
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.deliverable import ParsedDeliverable, read_deliverables
from underlier.parser.grammar.renames import RENAME, Rename, read_renames
from underlier.parser.grammar.tokens import TokenizedText
from underlier.parser.grammar.values import LANDMARKS, VALUE_READERS, TableValue
from underlier.parser.grammar.words import regex, roots_in
from underlier.parser.limits import MAX_PARTS, Refused
from underlier.parser.sections.header import MemoHeader
from underlier.parser.text.views import Span

# A label needs its colon unless its words could be nothing else.
_LABELS = {
    "heading": r"(?:(?:OPTIONS?|FUTURES?) )?CONTRACT ADJUSTMENTS?(?: ?[-?:] ?| )?"
    r"(?:\(?(?:OPTIONS?|FUTURES?)\b\)?(?! SYMBOL))?",
    "other": r"(?:RECORD|PAYABLE|PAYMENT|EXPIRATION|DISTRIBUTION|MEETING|MATURITY|EX)[- ]DATE ?:"
    r"|(?:NEW )?CUSIPS?(?: NUMBERS?)?(?: \(NEW\))? ?:|SETTLEMENT ALLOCATION(?: ?:)?",
    "prior": r"(?:PRIOR|PREVIOUS|CURRENT|OLD|EXISTING|ORIGINAL|FORMER) DELIVERABLES?"
    r"(?: PER CONTRACT ?:?| ?:)",
    "date": r"(?:EFFECTIVE |ADJUSTMENT )?DATE ?:|EFFECTIVE ?:",
    "symbols": r"(?:NEW )?(?:ADJUSTED )?(?:OPTIONS?|FUTURES?) SYMBOL(?:S|\(S\))? ?:",
    "underlying": r"UNDERLYING (?:SECURITY|SECURITIES|SYMBOL) ?:",
    "strikes": r"STRIKE PRICES? ?:",
    "settlement_prices": r"SETTLEMENT PRICES? ?:",
    "strike_divisor": r"(?:STRIKE|PRICE) DIVISOR(?: ?:|(?= \d))",
    "contract_multiplier": r"NUMBER OF CONTRACTS ?:|CONTRACTS? MULTIPLIER(?: ?:|(?= \d))",
    "multiplier": r"(?:NEW )?MULTIPLIER(?: ?:|(?= \d| NEW DELIVERABLE))",
    "deliverable": r"(?:NEW |ADJUSTED )?DELIVERABLES?"
    r"(?: PER CONTRACT(?! (?:WILL|IS|OF)\b) ?\*? ?:?|(?: ?/ ?UNIT OF TRADE)? ?:)",
}
_LABEL = regex(
    r"\b(?=[A-Z]{2})(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _LABELS.items()) + ")"
)
_FILLER = regex(r"(?: |[;,]|\.(?!\d)|PRICING\b|SETTLEMENT ?:|#\d{4,6}\b|\*\*\*)*")
_LISTED_ROOTS = regex(
    r"UNCHANGED|NO CHANGE|(?:THE (?:OPTION |FUTURES )?SYMBOLS? )?WILL NOT CHANGE"
    r"|(?P<roots><ROOTS>)(?= ?$| [-( ]*(?:UNCHANGED|NO CHANGE|WILL NOT CHANGE))"
)
_OLD_AND_NEW = regex(r"(<ROOTS>) NEW (?:ADJUSTED )?(?:OPTIONS? |FUTURES? )?SYMBOLS? ?: ?(<ROOTS>)")
_ACCELERATION = regex(r"ACCELERATION OF|RULE 807|DATES? ADVANCED")
_EXPIRATIONS = regex(r"[A-Z0-9/, ]{0,80}?(?:EXISTING|CURRENT|ORIGINAL) (?:EXPIRATION|MATURITY)")
_ROOT = regex(r"\b<ROOT>")
_TERMS_OF = regex(
    r"TERMS OF (?:THE )?(?:ADJUSTED )?(<ROOTS>) (?:OPTIONS?|FUTURES?)"
    r"(?: AND (?:THE )?(?:ADJUSTED )?(<ROOTS>) (?:OPTIONS?|FUTURES?))?"
)
_NAMED_BEFORE = regex(r"(?:^| )(<ROOTS>)(?: OPTIONS| FUTURES)? ?[-:]? ?$")
_FREE_TEXT_LABELS = ("deliverable", "prior", "strikes", "settlement_prices")
_MORE_FIGURES = regex(
    r"[ ;,]*(?![ ;,]|NOTE|PRICING|SETTLEMENT|#|\d\) )[^.:]{0,14}(?:: ?)?(?<![A-Z])\d"
)


@dataclass
class TermsTable:
    """One table of terms: its labels, and the values, renames and deliverables read for them."""

    start: int
    product: Product | None = None
    first_label: int = 0
    labels: set[str] = field(default_factory=set)
    values: dict[str, TableValue] = field(default_factory=dict)
    renames: list[Rename] = field(default_factory=list)
    underlying: list[Rename] = field(default_factory=list)
    roots: list[str] = field(default_factory=list)
    deliverables: list[ParsedDeliverable] = field(default_factory=list)
    # Labels whose value was not understood, and where that value is.
    unread: dict[str, int] = field(default_factory=dict)
    # Where the words after each deliverable stop: at the next label, or the end of the text.
    deliverable_limits: list[int] = field(default_factory=list)
    # The labels and the values that were read.
    spans: list[Span] = field(default_factory=list)

    def add(self, deliverables: list[ParsedDeliverable], end: int) -> None:
        self.deliverables += deliverables
        self.spans += [each.span for each in deliverables]
        self.deliverable_limits += [each.span[1] for each in deliverables[:-1]] + [end]


@dataclass
class _WaitingLabel:
    """A label that has no value yet."""

    name: str
    table: TermsTable
    start: int
    end: int


def read_tables(
    header: MemoHeader, tokens: TokenizedText, diagnostics: Diagnostics
) -> list[TermsTable]:
    return _TermsTableParser(header, tokens, diagnostics).read()


class _TermsTableParser:
    """Pairs a memo's labels with their values, and groups them into tables."""

    def __init__(self, header: MemoHeader, tokens: TokenizedText, diagnostics: Diagnostics) -> None:
        self.flat = diagnostics.text.flat
        self.tokens = tokens
        self.start = header.end
        self.known_roots = set(header.roots)
        self.tables = [TermsTable(header.end)]
        self.waiting: list[_WaitingLabel] = []

    def read(self) -> list[TermsTable]:
        labels = self._labels()
        ends = [label.start() for label in labels[1:]] + [len(self.flat)]
        for label, end in zip(labels, ends, strict=False):
            self._enqueue(label)
            if label["other"] and not self.waiting:
                self._resume_deliverables(label.end(), end)
            self._fill(label.end(), end)
        for unfilled in self.waiting:
            unfilled.table.unread[unfilled.name] = unfilled.end
        return [table for table in self.tables if table.labels]

    def _labels(self) -> list[re.Match[str]]:
        candidates = list(_LABEL.finditer(self.flat, self.start))
        starts = {label.start() for label in candidates}
        # "Contract adjustment" is also a phrase of the prose. The heading has a label after it.
        labels = [
            label
            for label in candidates
            if not label["heading"] or self._skip(label.end(), len(self.flat)) in starts
        ]
        if len(labels) > MAX_PARTS:
            raise Refused("too-large", f"the text has over {MAX_PARTS} labels: it is not one memo")
        return [label for n, label in enumerate(labels) if not self._is_no_row(labels, n)]

    def _is_no_row(self, labels: list[re.Match[str]], n: int) -> bool:
        """Whether label `n` starts no row of its own.

        A label of symbols may end the row above, or head the table of earlier expirations.
        """
        label, flat = labels[n], self.flat
        if label["deliverable"] and n + 1 < len(labels) and labels[n + 1]["deliverable"]:
            # It only heads the roots' own: "Deliverable Per Contract: ABC1 Deliverable: ...".
            return flat[label.end() : labels[n + 1].start()].strip() in self.known_roots
        if not label["symbols"]:
            return False
        since = labels[n - 1].end() if n else self.start
        pair = _OLD_AND_NEW.match(flat, self._skip(since, label.start())) if n else None
        if pair and labels[n - 1]["symbols"] and pair.end() > label.end():
            return True
        if RENAME.match(flat, self._skip(label.end(), len(flat))):
            return False
        last = all(later["other"] for later in labels[n + 1 :])
        return bool(
            _EXPIRATIONS.match(flat, label.end())
            or (last and _ACCELERATION.search(flat, since, label.start()))
        )

    def _resume_deliverables(self, at: int, end: int) -> None:
        """Read further deliverables after a CUSIP row.

        Each root's deliverable may have its own CUSIP row, with the next root's after it.
        """
        table = self.tables[-1]
        served = {root for deliverable in table.deliverables for root in deliverable.roots}
        wanted = {rename.new for rename in table.renames} - served
        for root in _ROOT.finditer(self.flat, at, min(end, at + 120)) if served else ():
            if root[0] in wanted and (
                more := read_deliverables(self.tokens, root.start(), end, wanted)
            ):
                table.add(more, end)
                return

    def _skip(self, at: int, end: int) -> int:
        filler = _FILLER.match(self.flat, at, end)
        return filler.end() if filler else at

    def _enqueue(self, label: re.Match[str]) -> None:
        name, table = label.lastgroup or "other", self.tables[-1]
        if name == "other":
            return
        repeated = name in table.labels and (
            name in ("date", "symbols") or (name == "deliverable" and not table.renames)
        )
        if name == "heading" or repeated:
            table = TermsTable(label.start())
            self.tables.append(table)
        if name in ("heading", "symbols") and re.search("OPTION|FUTURE", label[0]):
            table.product = "future" if "FUTURE" in label[0] else "option"
        if name != "heading":
            table.first_label = table.first_label or label.start()
            table.labels.add(name)
            table.spans.append(label.span())
            self.waiting.append(_WaitingLabel(name, table, label.start(), label.end()))

    def _fill(self, at: int, end: int) -> None:
        """Give the words between two labels to the labels that wait."""
        filled: _WaitingLabel | None = None
        while self.waiting and (at := self._skip(at, end)) < end:
            # Dates first: a date just before a rename could otherwise be read as part of it.
            for label in sorted(self.waiting, key=lambda each: each.name != "date"):
                if (after := self._take(label, at, end)) > at:
                    self.waiting.remove(label)
                    label.table.spans.append((at, after))
                    filled, at = label, after
                    break
            else:
                if not (landmark := self._landmark(at, end)):
                    return self._give_up(at, filled)
                at = landmark
        # "100 for ABC, 150 for ABC1" must not be read as 100.
        if (
            filled
            and filled.name not in _FREE_TEXT_LABELS
            and _MORE_FIGURES.match(self.flat, at, end)
        ):
            filled.table.unread[filled.name] = at

    def _landmark(self, at: int, end: int) -> int | None:
        """Where the next unmistakable value is, if values have been parted from their labels."""
        if len(self.waiting) == 1 and self._skip(self.waiting[0].end, end) == at:
            return None
        matches = (
            LANDMARKS[label.name].search(self.flat, at + 1, min(end, at + 600))
            for label in self.waiting
            if label.name in LANDMARKS
        )
        return min((landmark.start() for landmark in matches if landmark), default=None)

    def _give_up(self, at: int, filled: _WaitingLabel | None) -> None:
        """Mark a lone label as unread when strange words follow it.

        Otherwise it would take a later label's value.
        """
        if len(self.waiting) == 1 and not filled and self.waiting[0].end + 2 >= at:
            lone = self.waiting.pop()
            lone.table.unread[lone.name] = at

    def _take(self, label: _WaitingLabel, at: int, end: int) -> int:
        """Read the label's value at `at`. Returns its end, or `at` if it is not there."""
        table = label.table
        if label.name == "deliverable":
            return self._take_deliverables(label, at, end)
        if label.name == "prior":
            earlier = read_deliverables(self.tokens, at, end, self.known_roots)
            return earlier[-1].span[1] if earlier else at
        if label.name in ("symbols", "underlying"):
            renames, after = read_renames(self.flat, at, end, self.known_roots)
            if not renames and (pair := _OLD_AND_NEW.match(self.flat, at, end)):
                old, new = roots_in(pair[1]), roots_in(pair[2])
                if len(old) == len(new):
                    pairs = zip(old, new, strict=True)
                    renames, after = [Rename(*p, None, pair.span()) for p in pairs], pair.end()
            if label.name == "underlying":
                table.underlying += renames
            else:
                table.renames += renames
                self.known_roots |= {root for r in renames for root in (r.old, r.new)}
            if not renames and (listed := _LISTED_ROOTS.match(self.flat, at, end)):
                if label.name == "symbols":
                    table.roots += roots_in(listed["roots"] or "")
                return listed.end()
            return after
        for shape in VALUE_READERS[label.name]:
            # A figure that touches the end of the text may have lost digits.
            if (value := shape(self.tokens, at, end)) and value.span[1] < len(self.flat):
                if table.values.setdefault(label.name, value).figure != value.figure:
                    table.unread[label.name] = at
                return value.span[1]
        return at

    def _take_deliverables(self, label: _WaitingLabel, at: int, end: int) -> int:
        table = label.table
        deliverables = read_deliverables(self.tokens, at, end, self.known_roots)
        if not deliverables:
            return at
        since = (
            table.deliverables[-1].span[1]
            if table.deliverables
            else max(self.start, table.start - 150)
        )
        if table.renames:
            deliverables[0].roots = deliverables[0].roots or self._heading_of(label, since)
        elif terms := _TERMS_OF.search(self.flat, since, label.start):
            table.roots += roots_in(f"{terms[1]}/{terms[2] or ''}")
        table.add(deliverables, end)
        return deliverables[-1].span[1]

    def _heading_of(self, label: _WaitingLabel, since: int) -> list[str]:
        """The roots in "ABC1 Deliverable Per Contract", unless they end the row above."""
        rows = label.table.renames + label.table.underlying
        since = max(since, label.start - 60, *(row.span[1] for row in rows))
        before = _NAMED_BEFORE.search(self.flat, since, label.start)
        named = roots_in(before[1]) if before else []
        return named if set(named) <= self.known_roots else []
