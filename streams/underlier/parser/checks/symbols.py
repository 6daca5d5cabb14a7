"""Is a symbol that no formula repeats at least one that the memo uses elsewhere?"""

import re
from collections import Counter

from underlier.model.adjustment import QUIET_KINDS
from underlier.model.symbols import stock_of
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.words import is_adjusted
from underlier.parser.notes import Notes
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan

# Events after which a stock's option still delivers that stock.
_KEEP_THE_STOCK = QUIET_KINDS | {"split", "reverse_split", "stock_dividend", "special_dividend"}
_SETTLED_IN = Rule(
    "the root that settles in cash",
    "settlement in root=<root>|<symbol> options",
    "Settlement in QIHU options",
)


def check_symbols(plans: list[Plan], prose: Prose, kinds: set[str], notes: Notes) -> None:
    unpriced = [plan for plan in plans if not plan.printed]
    if not unpriced:
        return
    uses = Counter(re.findall("[A-Z]+", notes.text.flat.replace(".", "")))
    for plan in unpriced:
        stocks = plan.listing.shares("security")
        for symbol in filter(str.isalpha, plan.listing.shares()):
            if uses[symbol] > 1:
                continue
            # "GE1" is on GE, and "LGFA" on LGF.A.
            own = stock_of(plan.root)
            stranger = not own.startswith(symbol) and not symbol.startswith(own) and uses[own] > 1
            keeps = kinds <= _KEEP_THE_STOCK and not is_adjusted(plan.old_root)
            if stranger and keeps and len(stocks) == 1:
                notes.hold("symbol-mismatch", f"{plan.root} is on {own}, yet delivers {symbol}")
            elif stocks and symbol not in stocks:
                notes.hold("symbol-mismatch", f"cash is in lieu of {symbol}, which is not listed")
    settled = {found["root"].words for found in _SETTLED_IN.every(prose.body)}
    roots = {plan.old_root for plan in plans} | {plan.root for plan in plans}
    if settled and settled.isdisjoint(roots) and all(uses[stock_of(root)] < 2 for root in roots):
        notes.hold("root-conflict", f"the header names {min(roots)}, and the terms {min(settled)}")
