"""Is a symbol that no formula repeats at least one that the memo uses elsewhere?"""

import re
from collections import Counter

from underlier.model.adjustment import PAPERWORK_KINDS
from underlier.model.symbols import stock_of
from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.rules import Rule
from underlier.parser.grammar.words import is_adjusted
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment

# Events after which a stock's option still delivers that stock.
_KEEP_THE_STOCK = PAPERWORK_KINDS | {"split", "reverse_split", "stock_dividend", "special_dividend"}
_SETTLED_IN = Rule(
    "the root that settles in cash",
    "settlement in root=<root>|<symbol> options",
    "Settlement in QIHU options",
)


def check_symbols(
    drafts: list[DraftAdjustment], prose: Prose, kinds: set[str], diagnostics: Diagnostics
) -> None:
    without_formula = [draft for draft in drafts if not draft.printed_formula]
    if not without_formula:
        return
    uses = Counter(re.findall("[A-Z]+", diagnostics.text.flat.replace(".", "")))
    for draft in without_formula:
        stocks = draft.deliverable.shares("security")
        for symbol in filter(str.isalpha, draft.deliverable.shares()):
            if uses[symbol] > 1:
                continue
            # "GE1" is on GE, and "LGFA" on LGF.A.
            own = stock_of(draft.root)
            unrelated = not own.startswith(symbol) and not symbol.startswith(own) and uses[own] > 1
            keeps = kinds <= _KEEP_THE_STOCK and not is_adjusted(draft.old_root)
            if unrelated and keeps and len(stocks) == 1:
                diagnostics.hold(
                    "symbol-mismatch", f"{draft.root} is on {own}, yet delivers {symbol}"
                )
            elif stocks and symbol not in stocks:
                diagnostics.hold(
                    "symbol-mismatch", f"cash is in lieu of {symbol}, which is not listed"
                )
    settled = {match["root"].words for match in _SETTLED_IN.every(prose.body)}
    roots = {draft.old_root for draft in drafts} | {draft.root for draft in drafts}
    if settled and settled.isdisjoint(roots) and all(uses[stock_of(root)] < 2 for root in roots):
        diagnostics.hold(
            "root-conflict", f"the header names {min(roots)}, and the terms {min(settled)}"
        )
