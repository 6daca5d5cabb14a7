"""Which of the things that a sentence names do the memo's terms account for?"""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

from underlier.model.adjustment import PAPERWORK_KINDS
from underlier.model.symbols import canonical, stock_of
from underlier.parser.grammar.deliverable import security_class
from underlier.parser.grammar.items import DeliverableEntry
from underlier.parser.grammar.rules import Rule, piece
from underlier.parser.grammar.statements import LEFT_OUT
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.words import NUM, is_adjusted, number
from underlier.parser.sections.kinds import UNSPECIFIC
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

# More shares than this are a company's, not a contract's.
_MOST_SHARES = 100_000
# The figure after these words is one that no longer applies.
piece("former", "from|not|than|previously | instead of")
_MONEY = Rule("an amount", "<former> <money>|<foreign> | amount=<money>|<foreign>", "$2.00")
_SHARES = Rule(
    "so many shares",
    """~[ <number> -|% ] [ [ memo(s)|#|rule | <former> ] <number> | count=<number> [ of a|an ]?
         [ ( new ) ]?
       [ <plain> | .|, | ( <symbol> ) ]{0,7}? <noun> ]""",
    "10 additional Bay Corp. (BAY) Common Shares",
)
_SYMBOL = Rule(
    "shares of a symbol",
    """( bracketed=[ ~new <symbol> ] ) <sort>{0,2} share(s)|unit(s)|stock
     | share(s)|unit(s) of [ <plain> | .|, ]{1,6} ( bracketed_after=<symbol> )""",
    "Cedar Inc. (CEDR) Common Shares",
)
_DIVIDEND_FIGURE = Rule(
    "a dividend's amount",
    """dividend(s)|distribution !<stop>|<money>{0,8} after=<money>
     | before=<money> <word>{0,5} dividend|distribution""",
    "a Special Dividend of $2.17",
)
# Sorts of thing, each with the words that show it in a deliverable.
SORTS = {
    Rule(
        "a contingent payment",
        """cvr(s)|earn-out(s)|earnout(s)|milestone(s)|escrow(ed)|holdback|litigation|recovery
         | contingent value|payment(s)|consideration|cash""",
        "any payment on the CVRs",
    ): ("CVR", "CONTINGENT", "ESCROW"),
    Rule(
        "a dividend",
        """!stock|share|warrant|rights dividend(s) ~[ of one|<whole>|<decimal> ]
  | cash distribution(s)
         | return of capital""",
        "a dividend",
    ): (
        "DIVIDEND",
        "DISTRIBUTION",
    ),
    Rule("warrants", "warrant(s)", "one warrant"): ("WARRANT", " WS "),
    Rule(
        "rights",
        "!value|appraisal|voting|dissenters|dissenter's rights ~to | subscription|one right ~to",
        "the Rights",
    ): ("RIGHT", " RT "),
    Rule("preferred shares", "preferred|preference", "Preferred Shares"): (
        "PREFER",
        "DEPOSITARY",
        " PR ",
    ),
    Rule("debt", "notes|bond(s)|debenture(s)", "Senior Notes"): ("NOTE", "BOND", "DEBENTURE"),
    Rule("interest", "accrued interest | interest accrued|on | ticking", "a ticking fee"): (
        "INTEREST",
        "TICKING",
        "ADDITIONAL",
    ),
    Rule("a fee or tax", "fee(s)|tax(es)|withholding(s)", "a fee"): ("FEE", "TAX", "WITHH"),
}
_SECURITIES = ("warrants", "rights", "preferred shares", "debt")
_UNTRADED = Rule(
    "what cannot be delivered",
    "non-transferable|non-transferrable|non-tradable|non-tradeable | not be? transferable",
    "one non-transferable CVR",
)
_CASH = Rule("cash", "cash|proceeds", "the cash")
_FRACTION = Rule("a fraction", "lieu|in-lieu|cash-in-lieu|fractional|fraction(s)", "in lieu")
_THE_EVENT = Rule(
    "what every memo has",
    "merger|split|distribution|spin-off|name|symbol|cusip|shares|units|security|securities|series"
    "|consideration|non-electing",
    "to reflect the reverse split",
)
MORE = Rule(
    "more than there is",
    "also|additional(ly)|extra|further|future|later|subsequent|supplemental | in addition",
    "any additional shares",
)


def _cents(amount: Decimal) -> Decimal:
    return round(abs(amount), 2)


class Accounts:
    """With no drafts, they are those of a notice, whose contracts deliver 100 shares."""

    def __init__(
        self, drafts: list[DraftAdjustment], prose: Prose, kinds: set[str], sentences: list[Phrase]
    ) -> None:
        self.drafts = drafts
        self.prose = prose
        self.kinds = kinds
        self._sentences = sentences
        self.deliverables = list({id(p.deliverable): p.deliverable for p in drafts}.values())
        self.entries = [entry for deliverable in self.deliverables for entry in deliverable.entries]
        self.days = {draft.day for draft in drafts if draft.day}
        self.anticipated = bool(drafts) and all(draft.anticipated for draft in drafts)
        # The terms say themselves that an amount may change.
        self.open = self.anticipated or any(
            entry.approximate for entry in self.entries if entry.kind != "cash_in_lieu"
        )
        self.adjusted = bool(prose.adjusted_on) or any(is_adjusted(p.old_root) for p in drafts)
        self.awaits_lieu = any(e.kind in ("cash_in_lieu", "unsized") for e in self.entries)
        self.has_rights = any(security_class(e.words) in ("RIGHT", "WARRANT") for e in self.entries)
        self._said: dict[Rule, bool] = {}

    def memo_says(self, wording: Rule) -> bool:
        if wording not in self._said:
            self._said[wording] = bool(wording.search(self.prose.body))
        return self._said[wording]

    def missing(self, words: Phrase) -> bool | None:
        """Whether the words name a thing that the terms lack. None if they name no thing."""
        if figures := list(self._figures(words)):
            # A figure that fits explains a dividend or a fee beside it, if that has no other.
            sorts = [
                s for s in self.sorts(words) if s.name in _SECURITIES or "$" not in words.words
            ]
            return not all(figures) or not all(map(self.has, sorts))
        if _FRACTION.search(words):
            return any(not self.has(s) for s in self.sorts(words) if s.name != "a fee or tax")
        if sorts := self.sorts(words):
            return not all(map(self.has, sorts))
        if MORE.search(words):
            return None
        if _CASH.search(words):
            return not (self._amounts or any(e.kind != "security" for e in self.entries))
        known = self._symbols.intersection(words.words.split()) or _THE_EVENT.search(words)
        return False if known else None

    def sorts(self, words: Phrase) -> list[Rule]:
        return [sort for sort in SORTS if sort.search(words)]

    def has(self, sort: Rule) -> bool:
        if any(sign in self._described for sign in SORTS[sort]):
            return True
        if sort.name == "a fee or tax":
            return self.open or any(entry.kind == "fee" for entry in self.entries)
        if sort.name == "a dividend":
            return self._is_of_a_dividend or self._has_dividend
        return False

    def has_amount(self, amount: Decimal) -> bool:
        return not self._amounts.isdisjoint((_cents(amount), _cents(amount * 100)))

    def has_an_amount_of(self, words: Phrase) -> bool:
        return any(self.has_amount(money.whole.figure) for money in _MONEY.every(words))

    def has_count(self, count: Decimal) -> bool:
        """A number of shares for one contract, or for one share."""
        return count in self._counts or any(abs(count * 100 - n) < 1 for n in self._counts)

    def _figures(self, words: Phrase) -> Iterator[bool]:
        for money in _MONEY.every(words):
            if money["amount"]:
                yield self.has_amount(money["amount"].figure)
        # What an adjusted root delivered before is unknown, unless the memo recites it.
        unknown_past = self.adjusted and not self.prose.recitals and not MORE.search(words)
        for shares in _SHARES.every(words):
            if 0 < shares["count"].figure < _MOST_SHARES and not unknown_past:
                yield self.has_count(shares["count"].figure)
        for named in _SYMBOL.every(words):
            yield canonical((named["bracketed"] or named["bracketed_after"]).words) in self._symbols

    @cached_property
    def left_out(self) -> set[Rule]:
        """The sorts of thing that the memo says the options do not get."""
        said = [s for s in self._sentences if LEFT_OUT.search(s) or _UNTRADED.search(s)]
        return {sort for words in said for sort in self.sorts(words)}

    @cached_property
    def _all_entries(self) -> list[DeliverableEntry]:
        return self.entries + [e for recital in self.prose.recitals for e in recital.entries]

    @cached_property
    def _described(self) -> str:
        return " ".join(f"{entry.words} {entry.symbol} " for entry in self._all_entries)

    @cached_property
    def _symbols(self) -> set[str]:
        listed = {entry.symbol for entry in self._all_entries}
        return listed | {stock_of(draft.old_root) for draft in self.drafts}

    @cached_property
    def _counts(self) -> set[Decimal]:
        counts = {e.figure for e in self._all_entries if e.kind in ("security", "cash_in_lieu")}
        return (
            counts
            | {n for each in self.deliverables for n in each.shares().values()}
            | {Decimal(100)}
        )

    @cached_property
    def _amounts(self) -> set[Decimal]:
        """Dollars a contract: the cash, its working, and the stated amounts that come to it."""
        cash = [entry for entry in self._all_entries if entry.kind in ("cash", "fee")]
        totals = {_cents(each.cash()) for each in self.deliverables}
        totals |= {_cents(draft.strike_reduction * 100) for draft in self.drafts}
        totals -= {Decimal(0)}
        worked = {number(figure) for entry in cash for figure in NUM.findall(entry.words)} - {100}
        worked |= {
            figure for f in self.prose.cash_in_lieu_calculations for figure in (f.price, f.amount)
        }
        if self._is_of_a_dividend:
            worked |= {dividend.figure for dividend in self.prose.dividends[:1]}
        if self.adjusted:  # Its cash is the amount for one share times some number of them.
            gets = (money for each in self.prose.conversions for money in _MONEY.every(each.what))
            worked |= {money.whole.figure for money in gets}
        stated = {_cents(money.whole.figure * 100) for money in _MONEY.every(self.prose.body)}
        parts = {
            part
            for total in totals
            for part in stated
            if any(
                other != total and other in stated for other in (abs(total - part), total + part)
            )
        }
        amounts = {_cents(figure * scale) for figure in worked for scale in (1, 100)}
        return totals | parts | amounts | {_cents(entry.figure) for entry in cash}

    @cached_property
    def _is_of_a_dividend(self) -> bool:
        """Beside another event, the kind may come from the very sentence that is in doubt."""
        events = self.kinds - PAPERWORK_KINDS - UNSPECIFIC - {"election"}
        return bool(events) and events <= {"special_dividend", "stock_dividend"}

    @cached_property
    def _has_dividend(self) -> bool:
        stated = _DIVIDEND_FIGURE.every(self.prose.body)
        return any(self.has_amount((found["after"] or found["before"]).figure) for found in stated)
