"""Does what a template's slot holds agree with the memo's terms?"""

import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

from underlier.model.adjustment import PAPERWORK_KINDS
from underlier.model.symbols import stock_of
from underlier.parser.checks.memo_terms import FRACTIONS, PAID_PART, WORD, MemoTerms, letters
from underlier.parser.grammar.deliverable import security_class
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.wording import NO_NAME
from underlier.parser.grammar.words import DATE, NUM, regex

CONTRADICTION = "it contradicts them"
# None of these denies, defers, counts or pays anything, or speaks of a contract.
_PROCEDURE = frozenset(
    """a an the of by with under pursuant to in at through for from between among as on and or its
    their all such each both accordance according connection part terms conditions
    merger transaction arrangement acquisition combination business reorganization scheme offer
    tender purchaser agreement plan definitive amended restated joint previously announced dated
    proxy statement prospectus supplement circular information registration form filed press
    release documents materials described specified defined set forth outlined detailed board
    directors trustees meeting special annual general extraordinary vote approval written consent
    majority holders shareholders stockholders unitholders court order law laws act section state
    united chapter bankruptcy district company corporation subsidiary affiliate affiliates wholly
    owned direct indirect parent holding surviving entity independent publicly traded separate fund
    trust sponsor issuer depositary deposit program agent transfer exchange market listing
    requirement requirements compliance participant beneficial holder level election procedures
    circumstances applicable h s llc lp plc nyse otc sec dtc occ""".split()  # noqa: SIM905
)
_ASIDE_ENDS = regex(r'"?(?:[,.;:]|$)')
_NEXT_SENTENCE = re.compile(
    r"\b(?:Inc|Corp|Ltd|Co|LLC|[LNS]\.[APV])\. (?!Ltd|Inc|Class|Series|Common|Ordinary|American"
    r"|Preferred|Shares|Units|Warrants|Rights)[A-Z][a-z]"
)
_LABEL = regex("[A-Z ]{0,12}:")


def _all_in(words: Phrase, symbols: set[str]) -> bool:
    named = (letters(token.words) for token in words.each_token())
    return all(name.lstrip("1234") in symbols or name in {"", "AND", *symbols} for name in named)


# Slots that hold a value. One that differs from exact terms contradicts them.
VALUES: dict[str, Callable[[MemoTerms, Phrase], object]] = {
    "gets": MemoTerms.gets,
    "split": MemoTerms.splits,
    "percent": lambda terms, words: terms.has_ratio(1 + words.figure / 100),
    "start": lambda terms, words: terms.starts_within(words, 0),
    "for_one": lambda terms, words: words.figure and terms.has_ratio(1 / words.figure),
    "one_for_one": lambda terms, words: (
        set(NUM.findall(words.words)) <= {"1"} and terms.has_ratio(Decimal(1))
    ),
    "reduction": lambda terms, words: any(d.strike_reduction == words.figure for d in terms.drafts),
}
SLOTS = VALUES | {
    "gets": lambda terms, words: (
        terms.gets(words)
        and all(
            terms.are_delivered(part["what"]) for part in PAID_PART.every(words) if part["count"]
        )
    ),
    "goods": MemoTerms.are_delivered,
    "listed": MemoTerms.has_tickers,
    "whole_price": MemoTerms.is_whole_price,
    "regular": lambda terms, _: terms.prose.dividends,
    "payable": lambda terms, words: (
        terms.anticipated
        or terms.estimated
        or terms.has_rights
        or terms.kinds & {"special_dividend", "stock_dividend"}
        or any(words.day and words.day < day + timedelta(7) for day in terms.days)
    ),
    "event": MemoTerms.has_event,
    "receipt_ratios": MemoTerms.changes_receipts,
    "giver": MemoTerms.names_no_newcomer,
    "voters": lambda terms, words: "merger" in terms.kinds or terms.names_no_newcomer(words),
    "delisted": lambda terms, words: (
        terms.names_no_newcomer(words)
        and (terms.kinds & {"merger", "symbol_change"} or "security" not in terms.sorts)
    ),
    "known": MemoTerms.names_no_stranger,
    "keeps_symbol": MemoTerms.keeps_symbols,
    "new_symbol": lambda terms, words: _all_in(
        words,
        terms.legs
        if terms.adjusted or "merger" in terms.kinds
        else {*map(stock_of, terms.roots), *(letters(e.symbol) for e in terms.entries[:1])},
    ),
    "kept": lambda terms, words: any(
        d.root == d.old_root
        if re.search("OPTION|FUTURES", words.words)
        else terms.adjusted or stock_of(d.old_root) in terms.legs
        for d in terms.drafts
    ),
    "total": lambda terms, words: any(
        words.figure in (d.deliverable.cash(), *(e.figure for e in terms.entries))
        for d in terms.drafts
    ),
    "apart": lambda terms, words: all(
        "DIVIDEND" in each.what.words or words.words not in each.what.words
        for each in terms.prose.conversions
    ),
    "other": lambda terms, words: not _all_in(words, terms.symbols),
    "given_up": lambda terms, words: all(words.day and words.day < day for day in terms.days),
    "near": lambda terms, words: terms.starts_within(words, 4),
    "by": lambda terms, words: terms.starts_within(words, 36500),
    "ours": lambda terms, words: _all_in(words, terms.symbols),
    "root": lambda terms, words: _all_in(words, terms.roots),
    "leg": lambda terms, words: _all_in(words, terms.legs),
    "price": MemoTerms.is_priced_at,
    # The rest mark words that are true only of some terms.
    "worked": lambda terms, _: (
        terms.adjusted
        and len({(c.fraction, c.price) for c in terms.prose.cash_in_lieu_calculations})
        <= (sum(entry.kind in FRACTIONS for entry in terms.earlier) or len(terms.entries))
    ),
    "recital": lambda terms, _: (
        terms.adjusted
        and len(terms.prose.recitals) <= max(len(terms.prose.adjusted_on), len(terms.roots))
    ),
    "past": lambda terms, _: terms.adjusted,
    "was_delayed": lambda terms, _: terms.adjusted or "security" not in terms.sorts,
    "merger": lambda terms, _: (
        terms.adjusted or "merger" in terms.kinds or terms.kinds <= PAPERWORK_KINDS | {"other"}
    ),
    "grows": lambda terms, _: "reverse_split" not in terms.kinds,
    "receipts": lambda terms, words: (
        re.search(r"DEPOSIT[AO]RY|\bAD[RS]", terms.text.flat)
        and (
            terms.prose.splits
            if "RATIO" in words.words
            else terms.prose.conversions or terms.pending
        )
    ),
    "nothing": lambda terms, _: not terms.entries,
    "expired": lambda terms, _: terms.adjusted and not terms.has_rights,
    "pair": lambda terms, _: {(e.kind, e.figure) for e in terms.entries} == {("security", 100)},
    "only_spinoff": lambda terms, _: (
        "spinoff" in terms.kinds
        and len(re.findall("SPINNING OFF|ANNOUNCED A DISTRIBUTION", terms.text.flat)) == 1
    ),
    "settled": lambda terms, _: terms.adjusted or not terms.pending,
    "hoped": lambda terms, _: terms.anticipated,
    "pending": MemoTerms.leaves_open,
    "reduces": lambda terms, _: any(draft.strike_reduction for draft in terms.drafts),
    "same_strikes": lambda terms, _: all(
        not d.strike_reduction and d.strike_divisor in (None, 1) for d in terms.drafts
    ),
    "multiplier": lambda terms, words: all(d.multiplier == words.figure for d in terms.drafts),
    "unit": lambda _, words: words.figure == 1,
    "deadline": lambda terms, _: terms.has_rights or "ELECT" in terms.text.flat,
    "chosen": lambda terms, words: (
        terms.pending or ("CASH" in words.words) == ("security" not in terms.sorts)
    ),
    "whole": lambda terms, _: (
        "cash_in_lieu" not in terms.sorts and not terms.prose.cash_in_lieu_calculations
    ),
    "cash_only": lambda terms, _: "security" not in terms.sorts,
    "gone": lambda terms, words: (
        "security" not in terms.sorts
        or ("merger" in terms.kinds and terms.legs.isdisjoint(WORD.findall(words.words)))
    ),
    "spun": lambda terms, _: (
        re.search("DISTRIBUTION|SPIN|DIVIDEND", terms.header.title) or terms.prose.distributions
    ),
    "sole": lambda terms, _: (
        "ELECT" in terms.text.flat
        or not (terms.prose.distributions or re.search("CONVERTED INTO", terms.text.flat))
    ),
    "paid": lambda terms, _: (
        terms.anticipated
        or ("cash" in terms.sorts and terms.prose.dividends)
        or "special_dividend" in terms.kinds
    ),
    "rights": lambda terms, _: terms.has_rights or "expiry" in terms.kinds,
    "excluded": lambda terms, _: (
        terms.own_words.isdisjoint(("CVR", "CVRS", "CONTINGENT"))
        and re.search("NO[NT][- ]{0,2}TRA|NOT BE (?:ADJUSTED|INCL)|NOT INCL", terms.text.flat)
    ),
    "elective": lambda terms, _: "ELECT" in terms.header.title or "election" in terms.kinds,
    "prorated": MemoTerms.is_prorated_apart,
}


def _runs_on(name: Phrase) -> bool:
    """Whether a clause's last name takes in the sentence after "Inc.", or the next line's label."""
    labelled = name.words[-1] != ")" and _LABEL.match(name.tokens.text.flat, name.span[1])
    return bool(labelled or _NEXT_SENTENCE.search(name.written))


def _is_aside(words: Phrase, terms: MemoTerms) -> bool:
    """Whether the words are of procedure or are names, and run to a comma or the sentence's end."""
    written = re.sub(DATE.pattern, "", words.written, flags=re.IGNORECASE)
    return bool(_ASIDE_ENDS.match(terms.text.flat, words.span[1])) and all(
        word.lower() in _PROCEDURE
        or word.upper() in terms.symbols
        or (before.lower() in ("section", "chapter", "form") and word[0].isdigit())
        or (word.istitle() and word.isalpha() and not NO_NAME.fullmatch(word))
        for before, word in pairwise(["", *WORD.findall(written)])
    )


def misfits(parts: list[tuple[str, Phrase]], end: int, terms: MemoTerms) -> list[str] | None:
    """The slots that the terms do not bear out. None if one holds words of another kind."""
    for slot, words in parts:
        if slot == "aside" and not _is_aside(words, terms):
            return None
        if slot == "cusip" and not re.fullmatch(r"(?=.*\d{3})\w{8,10}", words.words):
            return None
        if slot == "name" and (not terms.is_name(words) or (words.last == end and _runs_on(words))):
            return None
    if not terms.drafts:  # A notice may tell of any event, but reduces no strikes.
        return [slot for slot, _ in parts if slot == "reduction"]
    checked = [part for part in parts if part[0] not in ("name", "aside", "cusip")]
    faults = [(slot, words) for slot, words in checked if not SLOTS[slot](terms, words)]
    contradicts = faults and all(
        terms.exact
        and slot in VALUES
        and not ("APPROX" in words.words or security_class(words.words))
        and not VALUES[slot](terms.roughly(), words)
        for slot, words in faults
    )
    return [CONTRADICTION] if contradicts else [slot for slot, _ in faults]
