"""Does what a template's slot holds agree with the memo's terms?"""

import re
from collections.abc import Callable
from copy import copy
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

from underlier.model.adjustment import PAPERWORK_KINDS
from underlier.model.symbols import stock_of
from underlier.parser.grammar.deliverable import security_class
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.wording import NO_NAME
from underlier.parser.grammar.words import DATE, NUM, is_adjusted, last_place, number, places, regex
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

CONTRADICTION = "it contradicts them"
_CENT = Decimal("0.011")
_WORD = re.compile(r"[^\W_]+")
# The words of a name, or of a security's, that need no capital.
_SMALL_WORDS = re.compile(
    "the|an?|of|and|for|de|la|du|plc|s|p|its|new|existing|outstanding|common|ordinary|class|series"
    "|shares?|units?|stock|funds?|company|formerly|known|as|which|that|is|wholly|owned|(?:in)?direct"
    "|subsidiar(?:y|ies)|affiliate[sd]?|with|by|entit(?:y|ies)|managed|advised|controlled|sponsored"
    "|led|backed|investors|group|private|equity|corporation|investment|consortium|certain|newly|formed|holding|parent|portfolio|transferable|rights|markets?"
)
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
_PLAIN = frozenset(_WORD.findall("NEW OF THE INC CORP CORPORATION COMMON CLASS SHARE SHARES STOCK"))
_COUNTS = {"ONE": 1, "TWO": 2, "THREE": 3, "FOUR": 4, "FIVE": 5, "TEN": 10, "TWENTY": 20}
_COUNT = Rule("a count", "<number>|one|two|three|four|five|ten|twenty ~)", "two")
_PART = Rule(
    "one part of what a share gets",
    """( !(|){1,30} ) | less|minus !plus|totaling{1,30}
     | [ per|for each|every? | &ten ] old=<number>|one|two|three|four|five|ten?
       !plus|and|totaling|bring{0,45}
     | total=totaling? <approx>? cash=<money>
     | count=<number>|one|two|three|four|five
       what=[ ~[ plus|and|totaling <approx>? <number>|<money>|one|two ] !<money>|per|for ]{0,45}""",
    "0.165 VAC Common Shares plus $14.75 Cash",
)
_AFTER_THE_CLOSE = regex(r"AFTER THE (?:MARKET )?CLOSE(?: OF \w+)? ON $")
_ROUNDS = regex(r"\bROUND|FRACTION")
# Signs that a figure in the prose may rightly differ from the terms.
_DIFFERS = regex(
    r"DEPOSIT[AO]RY|\bAD[RS]|\bFEES?\b|WITHH|\bELECT(?!R|ION OF THE HOLDER)|\bTAX|DOLLAR(?! EXT)"
    r"|REGULAR(?![- ]WAY)|EACH [^.]{0,60}CLASS"
)


def _letters(symbol: str) -> str:
    return "".join(_WORD.findall(symbol))


def _is_mostly(name: str, words: set[str]) -> bool:
    """Whether half of the name is in these words. One that shares a parent's name is another."""
    telling = {word for word in _WORD.findall(name) if len(word) > 2} - _PLAIN
    return 2 * len(telling & words) >= max(1, len(telling))


def _count(words: Phrase) -> Decimal:
    return Decimal(_COUNTS.get(words.words, words.figure))


class MemoTerms:
    """What a memo's tables say, as its sentences are compared with it."""

    def __init__(
        self,
        header: MemoHeader,
        drafts: list[DraftAdjustment],
        prose: Prose,
        kinds: set[str],
        explained: bool,
    ) -> None:
        """`explained` says that the prose's ratio is known to differ, for a reason."""
        self.explained = explained
        self.header, self.drafts, self.prose, self.kinds = header, drafts, prose, kinds
        self.text = prose.body.tokens.text
        self.entries = [entry for draft in drafts for entry in draft.deliverable.entries]
        self.earlier = [entry for recital in prose.recitals for entry in recital.entries]
        self.days = {draft.day for draft in drafts if draft.day}
        self.anticipated = any(draft.anticipated for draft in drafts)
        self.adjusted = bool(header.adjusted or prose.adjusted_on) or any(
            is_adjusted(draft.old_root) or draft.undated for draft in drafts
        )
        # A strike is reduced in whole cents.
        self.cash_slack = Decimal(1) if any(draft.strike_reduction for draft in drafts) else _CENT
        self.paperwork = kinds <= PAPERWORK_KINDS
        self.sorts = {entry.kind for entry in self.entries}
        self.estimated = any(e.approximate and e.kind != "cash_in_lieu" for e in self.entries)
        self.pending = self.anticipated or self.estimated or bool(self.sorts & _FRACTIONS)
        self.has_rights = any(security_class(e.words) in ("RIGHT", "WARRANT") for e in self.entries)
        self.roots = {draft.root for draft in drafts} | set(header.new_roots)
        self.legs = {_letters(entry.symbol) for entry in self.entries} | set(
            map(stock_of, self.roots)
        )
        old = {*header.roots, *(d.old_root for d in drafts), *(e.symbol for e in self.earlier)}
        self.symbols = self.roots | self.legs | set(map(_letters, old)) | set(map(stock_of, old))

    @cached_property
    def exact(self) -> bool:
        """Whether these are the firm terms of one plain event, which can be contradicted."""
        loose = self.adjusted or self.anticipated or self.estimated or self.has_rights
        events = self.kinds - PAPERWORK_KINDS
        several = len(events) != 1 or len({each.figure for each in self.prose.dividends}) > 1
        return not (loose or several or self.explained or _DIFFERS.search(self.text.flat))

    def roughly(self) -> "MemoTerms":
        """The same terms, to within a share, a dollar, and a slip in a date's year."""
        rough = copy(self)
        rough.estimated, rough.cash_slack = True, Decimal(1)
        years = (timedelta(days) for days in (-366, -365, 0, 365, 366))
        rough.days = {day + slip for slip in years for day in self.days}
        return rough

    @cached_property
    def own_words(self) -> set[str]:
        described = " ".join(f"{e.words} {e.symbol}" for e in self.entries + self.earlier)
        return set(_WORD.findall(f"{self.header.title} {described}"))

    def is_name(self, name: Phrase) -> bool:
        """Names have capitals. A figure in one follows a word of it, as in "Qihoo 360"."""
        words = _WORD.findall(name.written)
        return self.text.shown.islower() or all(
            word.upper() in self.own_words
            or (before[:1].isupper() or before.isdigit() if word.isdigit() else not word.islower())
            or _SMALL_WORDS.fullmatch(word)
            for before, word in zip(["", *words], words, strict=False)
        )

    def are_delivered(self, goods: Phrase) -> bool:
        """Whether each security that the words name is one that the terms list."""
        listed = [(set(_WORD.findall(f"{e.words} {e.symbol}")) - _PLAIN, e) for e in self.entries]
        return all(
            any(
                security_class(part) == security_class(entry.words)
                if security_class(part)
                else entry.symbol in _WORD.findall(part) or _is_mostly(part, words)
                for words, entry in listed
            )
            or _PLAIN.issuperset(word for word in _WORD.findall(part) if len(word) > 1)
            for part in goods.words.split(" AND ")
        ) and self.has_tickers(goods)

    def has_tickers(self, words: Phrase) -> bool:
        tickers = re.findall(r"\((?!NEW|AD[RS])([A-Z.]{1,5})\)", words.words)
        return self.legs.issuperset(map(_letters, tickers))

    def is_whole_price(self, words: Phrase) -> bool:
        """Whether what a share is converted into leaves out neither the cash nor the shares."""
        parts = list(_PART.every(words))
        named = {kind for kind, part in _SORTS.items() if any(each[part] for each in parts)}
        cash = sum(part["cash"].figure for part in parts if not part["total"]) * 100
        fits = not cash or any(abs(cash - d.deliverable.cash()) < 1 for d in self.drafts)
        return not self.exact or (fits and named >= self.sorts & _SORTS.keys())

    def names_no_newcomer(self, words: Phrase) -> bool:
        """Whether the words leave out the securities that the event brings into the contract."""
        old = {stock_of(draft.old_root) for draft in self.drafts}
        named = set(map(_letters, re.findall(r"[A-Z.]+", words.words)))
        for entry in self.entries:
            name = " ".join(entry.words.removeprefix("(NEW) ").split()[:2])
            if name and name in words.words and name not in self.header.title:
                named.add(_letters(entry.symbol))
        return self.adjusted or bool(named & old) or named.isdisjoint(self.legs - old)

    def names_no_stranger(self, words: Phrase) -> bool:
        """Whether each ticker in the words is one of the memo's."""
        tickers = () if words.written.isupper() else re.findall(r"\b[A-Z]{2,5}\b", words.written)
        return all(t in self.symbols or t in self.own_words or "AD" in t for t in tickers)

    def keeps_symbols(self, words: Phrase) -> bool:
        """Whether a security that is said to trade under a symbol is not named by another."""
        subject, _, symbols = words.words.rpartition(" SYMBOL")
        named = self.legs.intersection(_WORD.findall(subject))
        listed = {_letters(entry.symbol) for entry in self.entries}
        return not symbols or named & listed <= set(_WORD.findall(symbols))

    def is_priced_at(self, price: Phrase) -> bool:
        """Whether a fraction is worked out at that price, further on if there are several."""
        worked = self.prose.cash_in_lieu_calculations
        prices = [c.price for c in worked if len(worked) == 1 or c.span > price.span]
        return self.adjusted and (not worked or price.figure in prices)

    @cached_property
    def _held_before(self) -> set[Decimal]:
        """How many shares of a stock a contract may have had when the event came."""
        recited = (n for each in self.prose.recitals for n in each.shares("security").values())
        return {Decimal(100), *(() if self.paperwork else recited)}

    def has_ratio(self, ratio: Decimal, what: str = "") -> bool:
        """Whether so many shares for each old one give a listed quantity, of `what` if it says."""
        totals = [
            (symbol, count * draft.contract_multiplier)
            for draft in self.drafts
            for symbol, count in draft.deliverable.shares().items()
        ]
        for recital in self.prose.recitals:
            before = recital.shares()
            totals += [(s, n - before[s]) for s, n in totals if n > before.get(s, n)] + [
                *before.items()
            ]
        named = [total for total in totals if total[0] in _WORD.findall(what)]
        # A second event may have changed the shares that the ratio is for.
        others = [s.figure for s in self.prose.splits if abs(s.figure - ratio) > _CENT / 100]
        rounded = "cash_in_lieu" not in self.sorts and (
            "reverse_split" in self.kinds or _ROUNDS.search(self.text.flat)
        )
        printed = 100 * last_place(ratio) if places(ratio) > 2 else 0
        slack = 1 if rounded or self.estimated or self.adjusted else max(_CENT, printed)
        return any(
            abs(ratio * held * other - count) < slack
            for _, count in named or totals
            for held in self._held_before
            for other in (Decimal(1), *others)
        )

    def has_amount(self, amount: Decimal) -> bool:
        """Whether it is the terms' cash or a part of it, for one share or for one contract."""
        cash = [entry for entry in self.entries + self.earlier if entry.kind == "cash"]
        totals = {draft.deliverable.cash() or draft.strike_reduction * 100 for draft in self.drafts}
        totals |= {total - each.cash() for total in totals for each in self.prose.recitals}
        totals |= {entry.figure for entry in cash}
        return any(number(n) == amount != 100 for e in cash for n in NUM.findall(e.words)) or any(
            abs(amount * held - total) < self.cash_slack
            for total in totals
            for held in (Decimal(1), *self._held_before)
        )

    def gets(self, words: Phrase) -> bool:
        """Whether the terms have each part of what one share gets."""
        if self.adjusted and not self.prose.recitals and not self.paperwork:
            return True  # The memo does not say how many shares there were.
        parts = list(_PART.every(words))
        old = max((_count(part["old"]) for part in parts), default=0) or 1
        cash = [part["cash"].figure / old for part in parts if part["cash"] and not part["total"]]
        return (all(map(self.has_amount, cash)) or self.has_amount(sum(cash, Decimal(0)))) and all(
            self.has_ratio(_count(count) / old, part["what"].words)
            for part in parts
            if (count := part["count"])
        )

    def splits(self, words: Phrase) -> bool:
        new, _, old = (token.figure for token in words.each_token())
        unknown = self.adjusted and not self.prose.recitals and not self.paperwork
        return bool(old) and (unknown or self.has_ratio(new / old))

    def changes_receipts(self, words: Phrase) -> bool:
        """Whether the old and the new shares to an ADS make the split that the terms have."""
        counts = [_count(match.whole) for match in _COUNT.every(words)]
        if len(counts) != 4 or not all(counts):
            return False
        old_receipts, old_shares, new_receipts, new_shares = counts
        return self.has_ratio(old_shares * new_receipts / (old_receipts * new_shares))

    def starts_within(self, words: Phrase, days: int) -> bool:
        """Whether the terms start on that date, or at most so many days after it."""
        earlier = {day for each in self.prose.adjusted_on for day in (each.first, each.last) if day}
        # An adjusted root's memo may tell of the event that adjusted it, some days before.
        most = timedelta(max(days, 7 if earlier else 36500) if self.adjusted else days)
        day, start = words.day, words.span[0]
        after_hours = days < 7 and _AFTER_THE_CLOSE.search(
            self.text.flat, max(0, start - 40), start
        )
        least = timedelta(bool(after_hours) and not self.adjusted)
        starts = self.days | earlier
        return self.anticipated or any(day and least <= start - day <= most for start in starts)

    def leaves_open(self, words: Phrase) -> bool:
        """Whether the terms leave open what the words do. A pending fraction is only a fraction."""
        of_more = re.search("RATIO|CONSIDERATION|NUMBER|ADJUSTMENT|CHANGE|DIVIDEND", words.words)
        if re.match(r"\(?(?:LESS|MINUS|NET OF)", words.words):
            return (
                self.anticipated
                or self.estimated
                or "fee" in self.sorts
                or "LESS" in self.own_words
            )
        rough = self.anticipated or self.estimated or "RATIO IS APPROX" in self.text.flat
        if "cash" in self.sorts and not re.search("LIEU|FRACTION", words.words):
            of_more = of_more or re.search("AMOUNT", words.words)
        return self.pending and (rough or not of_more)

    def has_event(self, words: Phrase) -> bool:
        """Whether a split or a dividend that is spoken of is in the subject, or has its figure."""
        title, flat = self.header.title, self.text.flat
        shown: dict[str, object] = {
            "SPLIT": "SPLIT" in title or self.prose.splits,
            "DIVIDEND": re.search("DIVIDEND|DISTRIBUTION", title) and "spinoff" not in self.kinds,
            "SYMBOL": "SYMBOL" in title
            or any(stock_of(d.old_root) not in self.legs for d in self.drafts),
        }
        shown["DIVIDEND"] = shown["DIVIDEND"] or re.search(r"DIVIDEND OF|% STOCK DIVIDEND", flat)
        return all(evidence for word, evidence in shown.items() if word in words.words)

    def is_prorated_apart(self, words: Phrase) -> bool:
        """Whether proration is of a choice that the contract does not simply follow."""
        ours = {"CASH"} if "security" not in self.sorts else {"STOCK", "SHARE"}
        follows = len(self.sorts - _FRACTIONS) == 1 and not ours.isdisjoint(words.words.split())
        named = "MERGER" in words.words or "MIXED" in words.words or follows
        return "ELECT" in self.text.flat and (self.anticipated or self.estimated or not named)


def _all_in(words: Phrase, symbols: set[str]) -> bool:
    named = (_letters(token.words) for token in words.each_token())
    return all(name.lstrip("1234") in symbols or name in {"", "AND", *symbols} for name in named)


_SORTS = {"security": "count", "cash": "cash"}
_FRACTIONS = {"cash_in_lieu", "unsized"}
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
        and all(terms.are_delivered(part["what"]) for part in _PART.every(words) if part["count"])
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
        else {*map(stock_of, terms.roots), *(_letters(e.symbol) for e in terms.entries[:1])},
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
        <= (sum(entry.kind in _FRACTIONS for entry in terms.earlier) or len(terms.entries))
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
        or ("merger" in terms.kinds and terms.legs.isdisjoint(_WORD.findall(words.words)))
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
        for before, word in pairwise(["", *_WORD.findall(written)])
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
