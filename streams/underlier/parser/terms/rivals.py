"""An item with two readings takes the one that the rest of the memo agrees with."""

from underlier.parser.grammar.formula import Printed
from underlier.parser.grammar.items import Entry
from underlier.parser.notes import Notes
from underlier.parser.sections.header import Header
from underlier.parser.sections.prose import Prose
from underlier.parser.terms.plan import Plan


def choose_readings(
    plans: list[Plan], formulas: list[Printed], header: Header, prose: Prose, notes: Notes
) -> None:
    """The words "45 360 Bay (BAY)" are 45 shares of 360 Bay, or a page number and 360 of Bay."""
    ratios = [each.what.figure for each in prose.conversions]
    ratios += [each.figure for each in prose.distributions]

    def vouched(entry: Entry, plan: Plan) -> bool:
        weights = [f.legs[entry.symbol] for f in formulas if entry.symbol in f.legs]
        shares = [weight * plan.multiplier for weight in weights] or [100 * r for r in ratios]
        return any(0 <= count - entry.figure < 1 for count in shares)

    for plan in plans:
        for place, entry in enumerate(plan.listing.entries):
            if not (rival := entry.rival):
                continue
            entry.rival = None
            chosen = [each for each in (entry, rival) if vouched(each, plan)]
            if not chosen and _is_a_name(" ".join(entry.words.split()[:2]), header, notes):
                chosen = [entry]
            words = notes.text.quote(entry.span)
            if len(chosen) == 1:
                plan.listing.entries[place] = chosen[0]
                notes.passed("two-readings", f"{words!r} is {chosen[0].figure:f} shares")
            else:
                notes.hold("unread-item", f"cannot tell which figure is the quantity in {words!r}")


def _is_a_name(words: str, header: Header, notes: Notes) -> bool:
    """Whether the subject or a change of name shows that the figure starts a company's name."""
    renamed = (f"{noun} TO {words}" for noun in ("NAME", "SYMBOL", "CUSIP"))
    return header.company.startswith(words) or any(each in notes.text.flat for each in renamed)
