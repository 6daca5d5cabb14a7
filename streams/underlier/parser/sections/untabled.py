"""Terms that a memo gives in sentences, with no table."""

from underlier.parser.grammar.deliverable import ParsedDeliverable
from underlier.parser.grammar.renames import Rename
from underlier.parser.grammar.values import TableValue
from underlier.parser.grammar.words import day, is_adjusted, is_future, regex, roots_in
from underlier.parser.sections.header import MemoHeader
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import TermsTable

_CANCELLED = regex(
    r"EFFECTIVE (?:ON )?(?P<date><DATE>),? (?:ALL )?(?:EXISTING |OUTSTANDING )?(?:ADJUSTED )?"
    r"(?P<roots><ROOT>(?:(?: ?/ ?|,? AND |, )<ROOT>){0,20}) (?:OPTIONS|FUTURES) "
    r"(?:ARE|WILL BE|WERE) (?:FURTHER )?ADJUSTED TO NO LONGER CALL FOR (?:THE )?DELIVERY OF "
    r"(?:(?!RIGHTS|WARRANTS)[^$]){1,120}?(?:SHARES|UNITS|STOCK|ADSS?)(?: \(\w+\))? UPON EXERCISE"
)
# Said only when nothing at all is left to deliver.
_STRIKE_ALONE = regex(r"CASH PAYMENT OF THE FULL AGGREGATE STRIKE")
_SYMBOL_KEPT = regex(r"SYMBOLS? [A-Z0-9/, ]{0,60}WILL (?:NOT CHANGE|REMAIN)")
_RENAMED = regex(r"CHANGES? TO|BECOMES? \w*\d|NEW (?:\w+ )?SYMBOL")
_CONSOLIDATED = regex(
    r"WILL CONSOLIDATE ALL (?:ADJUSTED )?(?P<old><ROOTS>) (?:OPTIONS|FUTURES|SERIES) INTO "
    r"(?P<new><ROOTS>).{0,200}?EFFECTIVE [A-Z ]{0,50}?(?P<date><DATE>)"
)


def tables_from_sentences(flat: str, header: MemoHeader, prose: Prose) -> list[TermsTable]:
    """Tables built from a sentence that cancels the deliverable or consolidates roots."""
    tables = []
    # A whole memo that gave the root a new name would say so in its header.
    kept = header.roots and not header.new_roots and prose.complete and not _RENAMED.search(flat)
    if _STRIKE_ALONE.search(flat) and (kept or _SYMBOL_KEPT.search(flat)):
        for match in list(_CANCELLED.finditer(flat, header.end))[:4]:
            for root in roots_in(match["roots"]):
                rename = Rename(root, root, None, match.span("roots"))
                tables.append(
                    _table(
                        [rename],
                        ParsedDeliverable([], match.span()),
                        match["date"],
                        match.span("date"),
                    )
                )
    elif (merged := _CONSOLIDATED.search(flat, header.end)) and len(prose.recitals) == 1:
        old, new = roots_in(merged["old"]), roots_in(merged["new"])
        if len(old) == len(new) and not any(map(is_adjusted, new)):
            span = (merged.start("old"), merged.end("new"))
            renames = [Rename(a, b, None, span) for a, b in zip(old, new, strict=True)]
            tables.append(_table(renames, prose.recitals[0], merged["date"], merged.span("date")))
    return tables


def _table(
    renames: list[Rename], deliverable: ParsedDeliverable, when: str, span: tuple[int, int]
) -> TermsTable:
    return TermsTable(
        span[0],
        product="future" if is_future(renames[0].new) else "option",
        labels={"date", "symbols", "deliverable"},
        values={"date": TableValue(span, day=day(when))},
        renames=renames,
        deliverables=[deliverable],
    )
