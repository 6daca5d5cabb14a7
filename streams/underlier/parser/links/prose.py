"""What a memo's sentences say of other memos, events and expiries. The rules read bare tokens."""

from collections.abc import Iterator
from datetime import date

from underlier.parser.grammar.rules import Match, Rule, first_in, piece
from underlier.parser.grammar.tokens import Phrase

# A token of the same sentence, and not of a table's next row.
piece("on", "[ <small> : | !<stop>|: ]")
piece(
    "occasion",
    """merger agreement? | split|distribution|dividend|adjustment|spinoff|separation|change|offering
     | transaction|acquisition | spin off | effective|ex date""",
)
piece("ended", "terminated|cancel(l)ed|rescinded|withdrawn|abandoned")
piece("off", "<ended>|postponed|withdrew|retracted|delayed|rescheduled|deferred | called off")
piece("moved", "changed|moved|revised")
piece("extended", "!unless|be|if|or extended")
_CALL_OFF = Rule(
    "an event is off",
    """<occasion> [ !<stop>{0,17}? !<stop>|share|stock|unit|ads|settlement ]??
       [ has now? been | was|is ] mutually|indefinitely? <off>
     | <off> ~settlement|settlements|on|until|to|by|from|and|for|in|as|at|:|(|'*'
       !<stop>|:{0,9}? <occasion>
     | <occasion> !<stop>{0,18}? will|did [ not | no longer ]
       [ take place|effect | occur|proceed | become effective
       | be effective|effected|completed|consummated ]
     | [ not | no longer ] to? [ proceed with | effect|approve|pay ] !<stop>{0,9}? <occasion>
     | [ effective | ex <word>? ] date !<stop>{0,12}? has been <moved>
     | not be further? adjusted [ on <date> | as previously ] | no longer be further? adjusted""",
    "merger has been terminated",
)
_SUPPOSING = Rule("supposing", "[ if|should|unless | in event ] !<stop>{0,45} END", "if it closes")
_NOT_ADJUSTED = Rule(
    "no adjustment",
    "will not be further? adjusted | no <word>? adjustment(s) will",
    "will not be adjusted",
)
_DAY_OFF = Rule(
    "the day that is given up",
    """[ not <word>{1,4} on | scheduled|announced|set <word>{0,3} for|on
       | [ <off> | <moved> ] from ]
       day=<date>""",
    "postponed from May 1, 2020",
)
_PUT_OFF_TO = Rule(
    "the new day",
    """[ [ <off> | <moved> ] !<stop>{0,12}? to|until
       | new [ effective | ex <word>? ] date [ is|of | will be ]
       | will now|instead !<stop>{0,9}? on ] day=<date>""",
    "postponed until May 8, 2020",
)
_NOT_ON = Rule("not on that day", "not <word>{1,4} on day=<date>", "not occur on May 1, 2020")
_OPEN_ENDED = Rule(
    "no new day",
    """further notice | indefinite(ly) | date|time to be | subsequent <word>? memo | <ended>
     | new <word>? date [ has not | [ is | will be ] announced ]""",
    "until further notice",
)
_CITED = Rule(
    "memos by number",
    "memo(s) number(s)|no? [ and? #? <whole> ]{1,20}",
    "Memos #95000 and #95001",
)
_RECALLS = Rule(
    "earlier terms or a rule",
    "were|was <word>? adjusted on | deliverable became | rule",
    "were adjusted on",
)
_REPLACES = Rule(
    "it replaces a memo",
    "supersede(s)|superseded|replaces|replaced|rescind(s)|rescinded|disregard(ed)|updates|corrects"
    "|amends",
    "supersedes",
)
# A reference in brackets may stand by itself, after the sentence that it belongs to.
_SENTENCE_SO_FAR = Rule(
    "the sentence so far", "!<stop>{0,40} [ <stop> ( <word>{0,6} ]? END", "It is off. (See"
)
_STOCK_EVENT = Rule(
    "an event of a stock",
    """( stock=<symbol> ) has announced|declared !<stop>{0,8}?
       [ split|distribution|spin|spinoff | stock dividend | special cash? dividend ]
     | each existing stock=<symbol> <word>{1,4} will be converted
     | ( stock=<symbol> ) [ will change | has changed ] its !<stop>{0,7}? symbol""",
    "(BAY) has announced a reverse split",
)
_NEW_SYMBOL = Rule(
    "a stock's new symbol",
    """change(d) its !<stop>{0,7}? symbol !<stop>{0,3}? to
       [ !<stop>|({1,12} ( stock=<symbol> ) | stock=<symbol> ]""",
    "change its trading symbol to BAY",
)
_ACCELERATED = Rule(
    "the day of an accelerated expiry",
    """[ expiration(s) date(s)? <word>{0,2} advanced|accelerated to | new expiration date :?
       | series|options will now? expire on ] day=<date>""",
    "expiration dates advanced to 1-20-2017",
)
_EXPIRES = {
    noun: Rule(
        f"when {noun}s expire",
        f"""{noun}(s) [ ~option(s)|series <on> ]{{0,14}}?
            [ expire(s)|expired|expiring|expiration|expiry | <extended> ]
            [ <on>{{0,7}}? from <on>{{0,9}}? <date> ]? <on>{{0,13}}? day=<date>""",
        f"{noun}s will expire on April 3, 2020",
    )
    for noun in ("right", "warrant")
}
_LASTS_UNTIL = Rule(
    "until when they may be exercised",
    """[ right(s)|warrant(s) <on>{0,9}? [ exercisable | be exercised ]
       | subscription|exercise|offering period ] [ <on>{0,10}? !<stop>|:|not ]??
       [ until|through|end(s)|close(s)|expire(s) | on or before ] <on>{0,11}? day=<date>""",
    "Rights are exercisable until April 3, 2020",
)
_NOT_EXERCISABLE = Rule("not yet", "not be? exercised|exercisable", "may not be exercised")
_EXPIRY_LABEL = Rule(
    "a row with the expiry",
    "!existing|new expiration date? : <on>{0,13}? day=<date>",
    "Rights Expiration: April 3, 2020",
)
_EXTENDED = Rule(
    "a later expiry",
    "[ <extended> <on>{0,26}? to|until | will now expire ] <on>{0,11}? day=<date>",
    "has been extended to April 17, 2020",
)
_OFFER_ENDED = Rule(
    "a rights offering is off",
    "rights offering [ has been | was ] <ended> | <ended> its? rights offering",
    "terminated its rights offering",
)
_DATE_LABEL = Rule("a row with a firm date", "date : day=<date> ~'?'", "Date: May 1, 2020")


def _asserted(rule: Rule, prose: Phrase) -> Iterator[Match]:
    for match in rule.every(prose):
        lead = Phrase(prose.tokens, max(prose.first, match.whole.first - 25), match.whole.last)
        if not _SUPPOSING.search(lead):
            yield match


def _first_day(prose: Phrase, *rules: Rule) -> date | None:
    return match["day"].day if (match := first_in(rules, prose)) else None


def call_off(prose: Phrase) -> str:
    """The words that say that an event is off, or none."""
    return next((match.whole.words for match in _asserted(_CALL_OFF, prose)), "")


def says_not_adjusted(prose: Phrase) -> bool:
    return any(_asserted(_NOT_ADJUSTED, prose))


def offer_is_ended(prose: Phrase) -> bool:
    return any(_asserted(_OFFER_ENDED, prose))


def day_called_off(prose: Phrase) -> date | None:
    return _first_day(prose, _DAY_OFF)


def day_put_off_to(prose: Phrase) -> date | None:
    return _first_day(prose, _PUT_OFF_TO)


def labelled_day(prose: Phrase) -> date | None:
    return _first_day(prose, _DATE_LABEL)


def is_moved_to(prose: Phrase, day: date) -> bool:
    """Whether a postponement is from another day to this one, and not of this one."""
    given_up = {match["day"].day for match in _NOT_ON.every(prose)}
    if day in given_up or day == day_called_off(prose) or _OPEN_ENDED.search(prose):
        return False
    until = day_put_off_to(prose)
    return until == day if until else any(other and other < day for other in given_up)


def accelerated_to(prose: Phrase) -> date | None:
    days = {match["day"].day for match in _ACCELERATED.every(prose)}
    return days.pop() if len(days) == 1 else None


def cited(prose: Phrase, *, as_replaced: bool) -> tuple[int, ...]:
    """The memos that it refers to, other than to recall earlier terms or a rule."""
    numbers: list[int] = []
    for match in _CITED.every(prose):
        first, last = match.whole.first, match.whole.last
        lead = _SENTENCE_SO_FAR.search(Phrase(prose.tokens, max(prose.first, first - 47), first))
        before = lead.whole if lead else match.whole
        after = Phrase(prose.tokens, last, min(prose.last, last + 7)).to_the_stop()
        replaced = _REPLACES.search(before) or _REPLACES.search(after)
        if not _RECALLS.search(before) and (replaced or not as_replaced):
            figures = (int(token.figure) for token in match.whole.each_token())
            numbers += [figure for figure in figures if 10_000 <= figure < 100_000]
    return tuple(dict.fromkeys(numbers))


def changed_stocks(prose: Phrase) -> set[str]:
    return _stocks(_STOCK_EVENT, prose)


def new_symbols(prose: Phrase) -> set[str]:
    """The symbols that stocks move to, which whoever had them before has no more."""
    return _stocks(_NEW_SYMBOL, prose)


def _stocks(rule: Rule, prose: Phrase) -> set[str]:
    named = (stock for match in _asserted(rule, prose) for _, stock in match.parts())
    return {stock.words.replace(".", "") for stock in named}


def expiry(prose: Phrase, noun: str, *, alone: bool) -> date | None:
    """When the rights, or the warrants, expire. Words with no noun serve if they are `alone`."""
    if not alone:
        return _first_day(prose, _EXPIRES[noun])
    lasts = () if _NOT_EXERCISABLE.search(prose) else (_LASTS_UNTIL,)
    return _first_day(prose, _EXTENDED, _EXPIRY_LABEL, _EXPIRES[noun], *lasts)
