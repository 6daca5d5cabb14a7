"""Do the terms allow for what a sentence says? Each test is true if they may not."""

from underlier.model.adjustment import SHARE_EVENTS
from underlier.model.symbols import canonical
from underlier.parser.checks import cues
from underlier.parser.checks.accounts import MORE, Accounts
from underlier.parser.grammar.deliverable import security_class
from underlier.parser.grammar.rules import Match
from underlier.parser.grammar.tokens import Phrase


def alters(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    """It names something that the terms lack, or will alter firm terms and does not say how."""
    for joint in cues.NEXT_CLAUSE.every(sentence.before(found.whole)):
        sentence = sentence.after(joint.whole)
    if cues.NONE.search(sentence.before(found.whole)) or _is_allowed_for(sentence, terms):
        return False
    missing, to_come = terms.missing(sentence), bool(cues.TO_COME.search(found.whole))
    if not terms.drafts:
        return bool(missing) and to_come and not cues.IF.search(sentence)
    if terms.anticipated and cues.IF.search(sentence):
        return False
    if terms.adjusted and not to_come and _recalls(sentence, terms):
        return False
    if missing is None:
        awaited = (
            terms.open
            or terms.has_rights
            or (terms.awaits_lieu and cues.ONCE_KNOWN.search(sentence))
        )
        return to_come and not awaited and not cues.BELOW.search(found.rest)
    return missing


def _recalls(sentence: Phrase, terms: Accounts) -> bool:
    """It may only tell what an adjusted root has delivered until now."""
    news = MORE.search(sentence) or cues.BY_SO_MUCH.search(sentence)
    return not news and all(map(terms.has, terms.sorts(sentence)))


def _is_allowed_for(sentence: Phrase, terms: Accounts) -> bool:
    """An estimate or a settlement allows for fees, and a fraction or an expiry for itself."""
    if (terms.open or "settlement" in terms.kinds) and cues.FEES.search(sentence):
        return True
    if "expiry" in terms.kinds and cues.RIGHTS.search(sentence):
        return True
    return terms.awaits_lieu and bool(cues.IF_NO_LIEU.search(sentence))


def delivers_more(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    """Who delivers the deliverable is no news."""
    named = terms.missing(sentence) is not None or bool(MORE.search(sentence))
    return named and alters(found, sentence, terms)


def adjusts_for(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    named = terms.missing(found.rest) and not cues.OTHER_MEMO.search(sentence)
    return bool(named) and not cues.IF.search(sentence) and alters(found, sentence, terms)


def holders_get(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    """What holders of the shares get, the options get too, unless the memo says otherwise."""
    if (
        not terms.drafts
        or terms.anticipated
        or terms.memo_says(cues.CHOICE)
        or _of_rights(sentence, terms)
    ):
        return False
    if any(
        excuse.search(sentence)
        for excuse in (cues.NOT_FOR_OPTIONS, cues.OTHER_MEMO, cues.OF_OTHERS)
    ):
        return False
    if found["what"] and "LIEU" in found.rest.words:
        return False
    what = found["what"] or found.rest
    return bool(terms.missing(what)) and terms.left_out.isdisjoint(terms.sorts(what))


def takes_out(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    """It denies an item that is listed."""
    what = found["what"] or found["subject"]
    if len(terms.days) > 1 or cues.IF.search(sentence) or cues.NOT_FOR_OPTIONS.search(sentence):
        return False
    if _of_rights(sentence, terms) and "REMOVED" in found.whole.words:
        return False
    words = what.words.split()
    listed = [entry for entry in terms.entries if entry.kind == "security"]
    if "$" in what.words:
        return any(e.figure in (what.figure, what.figure * 100) for e in terms.entries)
    if sort := security_class(what.words):
        return "CVR" not in what.words and any(security_class(e.words) == sort for e in listed)
    if terms.sorts(what) or "LIEU" in sentence.words:
        return False
    paid = words[-2:] in (["THE", "CASH"], ["CASH"]) and any(
        e.kind == "cash" for e in terms.entries
    )
    return paid or any(entry.symbol in words for entry in listed)


def _of_rights(sentence: Phrase, terms: Accounts) -> bool:
    """Listed rights have a price, a life and an end of their own."""
    return terms.has_rights and bool(cues.RIGHTS.search(sentence))


def is_open(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    """The terms would be final, and it says that they are not."""
    if not terms.drafts or terms.open or terms.awaits_lieu or terms.memo_says(cues.AWAITS_AMOUNT):
        return False
    aside = (
        "LIEU" in sentence.words
        or cues.TAX.search(sentence)
        or cues.NOT_FOR_OPTIONS.search(sentence)
    )
    return not aside and not _of_rights(sentence, terms)


def other_figure(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    figure = found.rest.figure
    # A depositary's own ratio, of shares to receipts, is not the deliverable's.
    if not terms.drafts or terms.open or terms.adjusted or cues.OF_RECEIPTS.search(sentence):
        return False
    if _is_allowed_for(sentence, terms) or cues.OF_THE_COMPANY.search(sentence):
        return False
    return not (terms.has_amount(figure) or terms.has_count(figure))


def deducts(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    paid = any(entry.kind == "cash" for entry in terms.entries)
    new = not terms.has_amount(found["figure"].figure) and not _is_allowed_for(sentence, terms)
    return paid and new and is_open(found, sentence, terms)


def other_currency(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    paid = any(entry.kind == "cash" for entry in terms.entries)
    return paid and not terms.open and not terms.memo_says(cues.IN_DOLLARS)


def other_strikes(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    changes = {p.strike_reduction or p.strike_divisor for p in terms.drafts}
    if not terms.drafts or not found["figure"]:
        changed = any(p.strike_reduction or p.strike_divisor != 1 for p in terms.drafts)
        return not changed and not cues.IF.search(sentence)
    return all(abs(found["figure"].figure - change) * 100 >= 1 for change in changes)


def other_multiplier(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    if not found["figure"]:
        return all(p.contract_multiplier == 1 for p in terms.drafts) and not cues.IF.search(
            sentence
        )
    stated = {n for draft in terms.drafts for n in (draft.multiplier, draft.contract_multiplier)}
    return bool(stated) and found["figure"].figure not in stated


def other_root(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    roots = {root for draft in terms.drafts for root in (draft.root, draft.old_root)}
    later = cues.IF.search(sentence) or cues.OTHER_MEMO.search(sentence)
    return bool(roots) and canonical(found["root"].words) not in roots and not later


def splits_too(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    """The deliverable is the ratio as it was stated, with no sign of the split that follows."""
    if not found["old"].figure or terms.adjusted or terms.anticipated or not terms.drafts:
        return False
    split = found["new"].figure / found["old"].figure
    ratios = [each.what.figure for each in terms.prose.conversions]
    ratios += [each.figure for each in terms.prose.distributions]
    shown = any(terms.has_count(ratio * split) for ratio in ratios) or terms.has_count(split)
    return not shown and all(draft.contract_multiplier == 1 for draft in terms.drafts)


def other_day(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    if not terms.days or terms.anticipated or any(draft.undated for draft in terms.drafts):
        return False
    # Rights leave the deliverable on a day of their own.
    if cues.OTHER_MEMO.search(sentence) or (
        terms.kinds & {"rights", "warrants"} and not found["moved"]
    ):
        return False
    later = (each.whole.day for each in cues.DATE.every(found.rest))
    return terms.days.isdisjoint([found["day"].day, *later])


def _is_news(sentence: Phrase, terms: Accounts) -> bool:
    excuses = (cues.BESIDE_THE_POINT, cues.OTHER_MEMO, cues.NOT_FOR_OPTIONS)
    firm = bool(terms.drafts) and not terms.open and "settlement" not in terms.kinds
    if not cues.TO_COME.search(sentence) and (terms.adjusted or not cues.ADDS.search(sentence)):
        return False
    return firm and not any(e.search(sentence) for e in excuses) and not _of_rights(sentence, terms)


def ties(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    if (
        not _is_news(sentence, terms)
        or terms.memo_says(cues.CHOICE)
        or cues.OF_OTHERS.search(sentence)
    ):
        return False
    if terms.has_an_amount_of(sentence):
        return False  # Its other amounts are likely the working.
    return terms.left_out.isdisjoint(terms.sorts(sentence)) and bool(terms.missing(sentence))


def later_day(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    day = found["day"].day
    later = day and terms.days and day > max(terms.days)
    return bool(later) and _is_news(sentence, terms) and other_day(found, sentence, terms)


def waits(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    return (
        bool(terms.drafts)
        and not terms.anticipated
        and not cues.TAX.search(sentence)
        and not cues.SUPPOSING.search(sentence.before(found.whole))
    )


def event_waits(found: Match, sentence: Phrase, terms: Accounts) -> bool:
    """A distribution may come before its merger. The terms of the merger itself cannot."""
    own = "reverse_split" if found["event"].words == "SPLIT" else "merger"
    if terms.kinds & SHARE_EVENTS - {own} or own not in terms.kinds or not terms.days:
        return False
    dated = cues.DATE.match(found.rest)
    day = dated.whole.day if dated else None
    return waits(found, sentence, terms) and (not day or day > max(terms.days))
