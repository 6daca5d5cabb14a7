"""An item with two readings takes the one that the rest of the memo agrees with."""

from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.formula import PrintedFormula
from underlier.parser.grammar.items import DeliverableEntry
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.draft import DraftAdjustment


def resolve_ambiguous_items(
    drafts: list[DraftAdjustment],
    formulas: list[PrintedFormula],
    header: MemoHeader,
    prose: Prose,
    diagnostics: Diagnostics,
) -> None:
    """Choose a reading of each ambiguous item by the formula or the prose, or hold the memo.

    The words "45 360 Bay (BAY)" are 45 shares of 360 Bay, or a page number and 360 of Bay.
    """
    ratios = [each.what.figure for each in prose.conversions]
    ratios += [each.figure for each in prose.distributions]

    def confirmed(entry: DeliverableEntry, draft: DraftAdjustment) -> bool:
        weights = [f.legs[entry.symbol] for f in formulas if entry.symbol in f.legs]
        shares = [weight * draft.multiplier for weight in weights] or [100 * r for r in ratios]
        return any(0 <= count - entry.figure < 1 for count in shares)

    for draft in drafts:
        for place, entry in enumerate(draft.deliverable.entries):
            if not (other_reading := entry.other_reading):
                continue
            entry.other_reading = None
            chosen = [each for each in (entry, other_reading) if confirmed(each, draft)]
            if not chosen and _is_a_name(" ".join(entry.words.split()[:2]), header, diagnostics):
                chosen = [entry]
            words = diagnostics.text.quote(entry.span)
            if len(chosen) == 1:
                draft.deliverable.entries[place] = chosen[0]
                diagnostics.passed("two-readings", f"{words!r} is {chosen[0].figure:f} shares")
            else:
                diagnostics.hold(
                    "unread-item", f"cannot tell which figure is the quantity in {words!r}"
                )


def _is_a_name(words: str, header: MemoHeader, diagnostics: Diagnostics) -> bool:
    """Whether the subject or a change of name shows that the figure starts a company's name."""
    renamed = (f"{noun} TO {words}" for noun in ("NAME", "SYMBOL", "CUSIP"))
    return header.company.startswith(words) or any(
        each in diagnostics.text.flat for each in renamed
    )
