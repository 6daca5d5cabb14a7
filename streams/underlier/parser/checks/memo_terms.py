"""A memo's terms, and the questions that its sentences put to them."""

import re
from copy import copy
from datetime import timedelta
from decimal import Decimal
from functools import cached_property

from underlier.model.adjustment import PAPERWORK_KINDS
from underlier.model.symbols import stock_of
from underlier.parser.grammar.deliverable import security_class
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.words import NUM, is_adjusted, last_place, number, places, regex
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

_CENT = Decimal("0.011")
WORD = re.compile(r"[^\W_]+")
# The words of a name, or of a security's, that need no capital.
_SMALL_WORDS = re.compile(
    "the|an?|of|and|for|de|la|du|plc|s|p|its|new|existing|outstanding|common|ordinary|class|series"
    "|shares?|units?|stock|funds?|company|formerly|known|as|which|that|is|wholly|owned|(?:in)?direct"
    "|subsidiar(?:y|ies)|affiliate[sd]?|with|by|entit(?:y|ies)|managed|advised|controlled|sponsored"
    "|led|backed|investors|group|private|equity|corporation|investment|consortium|certain|newly|formed|holding|parent|portfolio|transferable|rights|markets?"
)
_PLAIN = frozenset(WORD.findall("NEW OF THE INC CORP CORPORATION COMMON CLASS SHARE SHARES STOCK"))
_COUNTS = {"ONE": 1, "TWO": 2, "THREE": 3, "FOUR": 4, "FIVE": 5, "TEN": 10, "TWENTY": 20}
_COUNT = Rule("a count", "<number>|one|two|three|four|five|ten|twenty ~)", "two")
PAID_PART = Rule(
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
_SORTS = {"security": "count", "cash": "cash"}
FRACTIONS = {"cash_in_lieu", "unsized"}


def letters(symbol: str) -> str:
    return "".join(WORD.findall(symbol))


def _is_mostly(name: str, words: set[str]) -> bool:
    """Whether half of the name is in these words. One that shares a parent's name is another."""
    telling = {word for word in WORD.findall(name) if len(word) > 2} - _PLAIN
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
        self.pending = self.anticipated or self.estimated or bool(self.sorts & FRACTIONS)
        self.has_rights = any(security_class(e.words) in ("RIGHT", "WARRANT") for e in self.entries)
        self.roots = {draft.root for draft in drafts} | set(header.new_roots)
        self.legs = {letters(entry.symbol) for entry in self.entries} | set(
            map(stock_of, self.roots)
        )
        old = {*header.roots, *(d.old_root for d in drafts), *(e.symbol for e in self.earlier)}
        self.symbols = self.roots | self.legs | set(map(letters, old)) | set(map(stock_of, old))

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
        return set(WORD.findall(f"{self.header.title} {described}"))

    def is_name(self, name: Phrase) -> bool:
        """Names have capitals. A figure in one follows a word of it, as in "Qihoo 360"."""
        words = WORD.findall(name.written)
        return self.text.shown.islower() or all(
            word.upper() in self.own_words
            or (before[:1].isupper() or before.isdigit() if word.isdigit() else not word.islower())
            or _SMALL_WORDS.fullmatch(word)
            for before, word in zip(["", *words], words, strict=False)
        )

    def are_delivered(self, goods: Phrase) -> bool:
        """Whether each security that the words name is one that the terms list."""
        listed = [(set(WORD.findall(f"{e.words} {e.symbol}")) - _PLAIN, e) for e in self.entries]
        return all(
            any(
                security_class(part) == security_class(entry.words)
                if security_class(part)
                else entry.symbol in WORD.findall(part) or _is_mostly(part, words)
                for words, entry in listed
            )
            or _PLAIN.issuperset(word for word in WORD.findall(part) if len(word) > 1)
            for part in goods.words.split(" AND ")
        ) and self.has_tickers(goods)

    def has_tickers(self, words: Phrase) -> bool:
        tickers = re.findall(r"\((?!NEW|AD[RS])([A-Z.]{1,5})\)", words.words)
        return self.legs.issuperset(map(letters, tickers))

    def is_whole_price(self, words: Phrase) -> bool:
        """Whether what a share is converted into leaves out neither the cash nor the shares."""
        parts = list(PAID_PART.every(words))
        named = {kind for kind, part in _SORTS.items() if any(each[part] for each in parts)}
        cash = sum(part["cash"].figure for part in parts if not part["total"]) * 100
        fits = not cash or any(abs(cash - d.deliverable.cash()) < 1 for d in self.drafts)
        return not self.exact or (fits and named >= self.sorts & _SORTS.keys())

    def names_no_newcomer(self, words: Phrase) -> bool:
        """Whether the words leave out the securities that the event brings into the contract."""
        old = {stock_of(draft.old_root) for draft in self.drafts}
        named = set(map(letters, re.findall(r"[A-Z.]+", words.words)))
        for entry in self.entries:
            name = " ".join(entry.words.removeprefix("(NEW) ").split()[:2])
            if name and name in words.words and name not in self.header.title:
                named.add(letters(entry.symbol))
        return self.adjusted or bool(named & old) or named.isdisjoint(self.legs - old)

    def names_no_stranger(self, words: Phrase) -> bool:
        """Whether each ticker in the words is one of the memo's."""
        tickers = () if words.written.isupper() else re.findall(r"\b[A-Z]{2,5}\b", words.written)
        return all(t in self.symbols or t in self.own_words or "AD" in t for t in tickers)

    def keeps_symbols(self, words: Phrase) -> bool:
        """Whether a security that is said to trade under a symbol is not named by another."""
        subject, _, symbols = words.words.rpartition(" SYMBOL")
        named = self.legs.intersection(WORD.findall(subject))
        listed = {letters(entry.symbol) for entry in self.entries}
        return not symbols or named & listed <= set(WORD.findall(symbols))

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
        named = [total for total in totals if total[0] in WORD.findall(what)]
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
        parts = list(PAID_PART.every(words))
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
        follows = len(self.sorts - FRACTIONS) == 1 and not ours.isdisjoint(words.words.split())
        named = "MERGER" in words.words or "MIXED" in words.words or follows
        return "ELECT" in self.text.flat and (self.anticipated or self.estimated or not named)
