"""What a memo's sentences say: the ratio, earlier terms, days and sums."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import islice

from underlier.parser.grammar.deliverable import ParsedDeliverable, read_deliverable
from underlier.parser.grammar.rules import Match, Rule, piece
from underlier.parser.grammar.tokens import Phrase, TokenizedText, tokenize
from underlier.parser.grammar.words import regex
from underlier.parser.limits import MAX_PARTS
from underlier.parser.text.views import MemoText, Span

_DISCLAIMER = regex(r"DISCLAIMER|THIS INFORMATION MEMO PROVIDES")

# What one share gets: to the end of the sentence, or to where it turns to another class of shares.
piece("gets", "<approx>? <number>|<money> [ ~[ ,|;? and each ] !<stop> ]{0,55}")
SPLIT = Rule(
    "split ratio",
    "new=<number> -? for -? old=<number> reverse|forward? <word>? split|consolidation",
    "a 1-for-1.03060 reverse stock split",
    "a 3 for 2 stock split",
)
_STOCK_DIVIDEND = Rule("stock dividend", "percent=<number> % stock dividend", "4% Stock Dividend")
_CONVERSION = Rule(
    "what a share is converted into",
    """[ each share=[ ~each|converted|exchanged !<stop> ]{1,20} ]?
       [ converted into | exchanged for ] [ the right to receive ]? what=<gets>""",
    "each ILG Common Share will be converted into the right to receive 0.165 VAC Common Shares",
)
_RECEIPT = Rule(
    "what holders receive",
    """holders|shareholders|stockholders|unitholders will receive
       what=[ <number>|<money> !<stop>{0,35}? ] for each""",
    "Holders will receive 0.57 BAY Common Shares for each share held",
)
_DISTRIBUTION = Rule(
    "distribution ratio",
    "distribution ratio is ~<money> what=<gets>",
    "The distribution ratio is 0.10 of an HGV share for each HLT share held",
)
_DIVIDEND = Rule(
    "cash dividend",
    "cash dividend|distribution of <approx>? amount=<money>",
    "a Special Cash Dividend of approximately $0.66",
)
_ADJUSTED_ON = Rule(
    "days of earlier adjustments",
    """options|futures <bracket>? were <word>? adjusted on first=<date>
       [ [ <bracket>? ,? and? again? on? <date> ]{0,20} <bracket>? ,? and? again? on?
         last=<date> ]?""",
    "options were adjusted on June 22, 2020",
    "options (SLG1) were adjusted on May 17, 2021, August 17, 2021, and on December 14, 2021",
)
RECITAL = Rule(
    "earlier deliverable",
    """deliverable <word>|<root>|/{0,8}? [ became|was | is now|currently ] :?
     | prior|previous|current|old|existing|original|former deliverable(s) [ per contract ]? is?
       :?""",
    "The new deliverable became",
    "Prior Deliverable Per Contract:",
)
_CASH_IN_LIEU_CALCULATION = Rule(
    "cash in lieu worked out",
    """fraction=<number> x|'*' price=<money> = amount=<money>
       [ per [ <root>|<symbol> /? ]{0,12} contract ]?""",
    "0.97 x $37.3277 = $36.21 per WCC1 Contract",
)
_PERIOD = Rule(
    "period of delayed settlement",
    "during the period of|from since=<date> [ ,? through until=<date> ]?",
    "during the period of June 22, 2020 through July 7, 2020",
)
_START_DAYS = (
    Rule(
        "ex-date",
        """[ ex-date | ex-distribution|ex-dividend date ] [ for this <word> ]? [ is | will be ]
           day=<date>""",
        "The ex-distribution date for this distribution will be June 13, 2024",
    ),
    Rule(
        "ex-date that an exchange has set",
        "has set day=<date> ,? as the ex-date|ex-distribution|ex-dividend",
        "The NYSE has set June 1, 2018 as the ex-distribution date",
    ),
    Rule(
        "day of a split",
        "split will become effective before the market? open on day=<date>",
        "The reverse split will become effective before the market open on January 4, 2017",
    ),
)
_ADVANCED = Rule(
    "new expiration", "dates advanced to day=<date> !=", "dates advanced to 1-20-2017."
)


@dataclass(frozen=True)
class StatedFigure:
    """A ratio or an amount that a sentence gives, and where."""

    figure: Decimal
    span: Span


@dataclass(frozen=True)
class Conversion:
    """A merger's consideration: each `share` becomes `what`."""

    share: Phrase
    what: Phrase


@dataclass(frozen=True)
class EarlierAdjustmentDays:
    """The days on which a root was adjusted before. Its recited terms are those of the last."""

    first: date | None
    last: date | None
    span: Span


@dataclass(frozen=True)
class CashInLieuCalculation:
    """A fraction of a share times its price, as printed: "0.97 x $37.3277 = $36.21"."""

    fraction: Decimal
    price: Decimal
    amount: Decimal
    span: Span


@dataclass
class Prose:
    """The facts in a memo's sentences, against which its tables are checked."""

    # All that follows the header, and where the disclaimer starts in it.
    body: Phrase
    end: int
    # The text reaches the disclaimer, so it was not cut off.
    complete: bool
    splits: list[StatedFigure] = field(default_factory=list)
    conversions: list[Conversion] = field(default_factory=list)
    distributions: list[Phrase] = field(default_factory=list)
    dividends: list[StatedFigure] = field(default_factory=list)
    # Earlier deliverables that the memo recites.
    recitals: list[ParsedDeliverable] = field(default_factory=list)
    adjusted_on: list[EarlierAdjustmentDays] = field(default_factory=list)
    cash_in_lieu_calculations: list[CashInLieuCalculation] = field(default_factory=list)
    start_days: set[date | None] = field(default_factory=set)
    advanced_to: date | None = None
    delayed_since: date | None = None
    delayed_until: date | None = None

    @cached_property
    def bare(self) -> TokenizedText:
        """The body as the templates read it."""
        return self.body.tokens.bare(recital.span for recital in self.recitals)


def read_prose(text: MemoText, start: int) -> Prose:
    size = len(text.flat)
    disclaimer = _DISCLAIMER.search(text.flat, start)
    end = disclaimer.start() if disclaimer else size
    prose = Prose(tokenize(text, start, size), end, complete=disclaimer is not None)
    words = prose.body.tokens.between(start, end)

    def every(wording: Rule) -> list[Match]:
        return list(islice(wording.every(words), MAX_PARTS))

    def uncut(matches: list[Match]) -> list[Match]:
        """The matches that end before the text does. One that is cut off may have lost digits."""
        return [each for each in matches if each.whole.span[1] < size - 1]

    prose.splits = [
        StatedFigure(f["new"].figure / f["old"].figure, f.whole.span)
        for f in every(SPLIT)
        if f["old"].figure
    ] + [StatedFigure(1 + f["percent"].figure / 100, f.whole.span) for f in every(_STOCK_DIVIDEND)]
    conversions = uncut(every(_CONVERSION) or every(_RECEIPT))
    prose.conversions = [Conversion(f["share"], f["what"]) for f in conversions]
    prose.distributions = [f["what"] for f in uncut(every(_DISTRIBUTION))]
    prose.dividends = [StatedFigure(f["amount"].figure, f["amount"].span) for f in every(_DIVIDEND)]
    prose.recitals = [
        deliverable for f in every(RECITAL) if (deliverable := read_deliverable(f.rest))
    ]
    for match in every(_ADJUSTED_ON):
        last = match["last"] or match["first"]
        prose.adjusted_on.append(EarlierAdjustmentDays(match["first"].day, last.day, last.span))
    prose.cash_in_lieu_calculations = [
        CashInLieuCalculation(
            f["fraction"].figure, f["price"].figure, f["amount"].figure, f.whole.span
        )
        for f in every(_CASH_IN_LIEU_CALCULATION)
    ]
    prose.start_days = {f["day"].day for wording in _START_DAYS for f in every(wording)}
    if advanced := _ADVANCED.search(words):
        prose.advanced_to = advanced["day"].day
    if period := _PERIOD.search(words):
        prose.delayed_since, prose.delayed_until = period["since"].day, period["until"].day
    return prose
