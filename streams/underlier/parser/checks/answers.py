"""Does a clause's claim concern these terms, and do they already answer it?"""

from underlier.parser.checks import cues
from underlier.parser.checks.accounts import Accounts
from underlier.parser.checks.claims import AFTERTHOUGHT, CLAIMS, Effect
from underlier.parser.checks.withdrawal import takes_event_back
from underlier.parser.grammar.clauses import clause_around
from underlier.parser.grammar.rules import Rule, matches_in
from underlier.parser.grammar.statements import VOUCHING
from underlier.parser.grammar.tokens import Phrase

_DENIED = Rule("denied", "not|never|nor|without !,{0,4} END | no|neither|none !,{0,12} END", "not")
_PAST = Rule("of the past", "was|were|had|previously|originally|became", "it was")
_ASIDE = Rule(
    "the market's business, or the company's",
    """limit(s)|margin|order(s)|meeting|vote|hearing|series|information|details|index|listing|quotes
     | trading ~becomes|is|of | trade(s)|quoted|listed on|under|over
     | cusip(s)|symbol(s) | additional|new strikes
     | report(s)|memo|basis|deadline|offer|certificate(s)|premium(s)|debt|loan
     | obligation(s)|liable|risk(s)|threshold(s)|ex-by-ex|purposes|outstanding|authorized
     | automatic exercise | market|par value|price(s) | tax treatment|consequences""",
    "position limits",
)
_OF_FRACTIONS = Rule(
    "of fractions", "lieu ~[ of all ] | in-lieu|cash-in-lieu|fractional|fraction(s)", "in lieu"
)
_OF_SETTLING = Rule(
    "of how members settle",
    "delivering|receiving clearing? member(s) | broker-to-broker | aggregate strike|exercise",
    "the delivering Clearing Member",
)
_OF_SOME_HOLDERS = Rule(
    "of some holders' own taxes",
    "<holders> who|that | non-resident(s)|resident(s)|foreign|backup|non-u|non-us | non -",
    "holders who have not filed",
)
_OF_PRICES = Rule(
    "of prices and thresholds", "premium(s)|strike(s)|threshold(s)|money|example", "a premium"
)
_NEW_SHARES = Rule(
    "what a split gives", "additional <word>{0,3} share(s)|unit(s)|<receipt>", "additional shares"
)
_SCALED = Rule(
    "what a divisor scales",
    "strike(s)|price(s)|position(s)|contracts|multiplier|deliverable(s)",
    "the number of contracts",
)
_AS_BELOW = Rule("as the table says", "as follows | below|accordingly", "as follows")
_BY_ACT = {claim.act: claim for claim in CLAIMS}
_SPLITS = {"split", "reverse_split", "stock_dividend"}


def unanswered_claim(sentence: Phrase, terms: Accounts) -> Rule | None:
    """Anticipated terms get no firm price, and their memos are full of what may happen."""
    if not terms.drafts or terms.anticipated:
        return None
    if AFTERTHOUGHT.match(sentence) and not terms.open and terms.missing(sentence) is not False:
        return AFTERTHOUGHT
    for found in matches_in(_BY_ACT, sentence):
        claim = _BY_ACT[found.rule]
        for act in claim.act.every(sentence):
            clause = clause_around(act.whole, sentence)
            if (
                claim.about.search(clause)
                and _is_asserted(act.whole, clause)
                and _concerns_the_terms(act.whole, clause, sentence, terms)
                and not _is_answered(claim.effect, clause, sentence, terms)
            ):
                return claim.act
    return None


def _is_asserted(act: Phrase, clause: Phrase) -> bool:
    lead = clause.before(act)
    # "Extra Space Storage" and "Additional Consideration" are names.
    named = lead and act.written.istitle() and not lead.words.endswith(":")
    return not (named or _DENIED.search(lead) or _PAST.search(lead))


def _concerns_the_terms(act: Phrase, clause: Phrase, sentence: Phrase, terms: Accounts) -> bool:
    if _ASIDE.search(clause.before(act)) or _ASIDE.search(_object(act, clause)):
        return False
    if terms.has_rights and cues.RIGHTS.search(sentence):
        return False
    if any(cue.search(sentence) for cue in (cues.OTHER_MEMO, cues.OF_OTHERS, _OF_SETTLING)):
        return False
    return not any(matches_in((cues.NOT_FOR_OPTIONS, _OF_FRACTIONS, *VOUCHING), clause))


def _object(act: Phrase, clause: Phrase) -> Phrase:
    """The few words after the act, which say what it is done to."""
    return Phrase(clause.tokens, act.last, min(act.last + 3, clause.last))


def _is_answered(effect: Effect, clause: Phrase, sentence: Phrase, terms: Accounts) -> bool:
    missing = terms.missing(clause)
    if not missing and (terms.has_an_amount_of(sentence) or _AS_BELOW.search(sentence)):
        return True
    if not terms.left_out.isdisjoint(terms.sorts(clause)):
        return True
    # An election or a bankruptcy tells of much that is not for the options.
    if terms.memo_says(cues.CHOICE) and not cues.OF_THE_CONTRACT.search(clause):
        return True
    supposed = bool(cues.SUPPOSING.search(sentence))
    loose = terms.open
    # A settlement tells how its cash was arrived at.
    explained = loose or "settlement" in terms.kinds
    match effect:
        case "adds":
            if terms.kinds & _SPLITS and _NEW_SHARES.search(clause) and not terms.sorts(clause):
                return True
            if loose and not missing and cues.IF.search(sentence):
                return True
            return missing is False and (loose or not cues.AS_WELL.search(clause))
        case "counts":
            worked = terms.adjusted or terms.has_an_amount_of(sentence) or "=" in sentence.words
            return explained or supposed or worked or not missing or bool(_OF_PRICES.search(clause))
        case "takes":
            personal = _OF_SOME_HOLDERS.search(clause) and not cues.OF_THE_CONTRACT.search(clause)
            return explained or bool(personal) or any(e.kind == "fee" for e in terms.entries)
        case "swaps":
            only_cash = all(entry.kind != "security" for entry in terms.entries)
            supposed = supposed or bool(_OF_FRACTIONS.search(sentence))
            done = terms.adjusted and not missing
            return loose or supposed or done or only_cash or _on_their_day(sentence, terms)
        case "resizes":
            scaled = any(p.strike_reduction or p.strike_divisor != 1 for p in terms.drafts)
            scaled = scaled and bool(_SCALED.search(clause))
            received = cues.OF_RECEIPTS.search(sentence) and terms.kinds & _SPLITS
            return loose or scaled or bool(received) or _gives_their_figure(clause, terms)
        case "opens":
            awaited = terms.awaits_lieu and not cues.THE_ABOVE.search(clause)
            supposed = supposed or bool(cues.TAX.search(clause))
            return loose or supposed or awaited or terms.memo_says(cues.AWAITS_AMOUNT)
        case "moves":
            # The withdrawal check judges these against the whole memo, which may give a new date.
            judged = takes_event_back(clause.written)
            return loose or supposed or judged or _on_their_day(sentence, terms)
        case "corrects":
            return _on_their_day(sentence, terms) or _gives_their_figure(clause, terms)
        case "drops":
            listed = {entry.symbol for entry in terms.entries if entry.kind == "security"}
            staged = len(terms.days) > 1 or cues.OF_PROCESSING.search(clause)
            return bool(staged) or supposed or listed.isdisjoint(clause.words.strip(".").split())


def _on_their_day(sentence: Phrase, terms: Accounts) -> bool:
    return any(date.whole.day in terms.days for date in cues.DATE.every(sentence))


def _gives_their_figure(clause: Phrase, terms: Accounts) -> bool:
    figures = [found.whole.figure for found in cues.NUMBER.every(clause)]
    return bool(figures) and terms.has_count(figures[-1])
