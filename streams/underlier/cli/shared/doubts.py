"""Roots in doubt, as shown on the terminal."""

from collections.abc import Mapping, Sequence

import orjson
from rich.table import Table

from underlier.book.archive import Archive
from underlier.cli.shared.output import out, print_json, table, tell
from underlier.cli.shared.readings import terms_table
from underlier.model.adjustment import Adjustment
from underlier.model.doubt import Doubt

_TEMPLATE_FIELDS = {"root", "product", "effective_date", "multiplier", "deliverable"}


def roots_left_out(book: Archive, now: int, *, everything: bool) -> set[str]:
    """The long-gone roots that a list for people leaves out, of which it tells the reader."""
    gone = set() if everything else book.long_gone(now)
    if gone:
        tell(f"Left out: {len(gone):,} long gone from OCC's report. --all shows them.")
    return gone


def doubts_to_show(book: Archive, now: int, *, everything: bool) -> dict[str, tuple[Doubt, ...]]:
    gone = roots_left_out(book, now, everything=everything)
    return {root: d for root in book.roots() if root not in gone and (d := book.doubts(root, now))}


def doubts_table(doubted: Mapping[str, Sequence[Doubt]]) -> Table:
    shown = table("Root", "Doubt", "Because")
    shown.columns[1].no_wrap = True
    for root, doubts in doubted.items():
        for doubt in doubts:
            shown.add_row(root, doubt.code, doubt.message)
    return shown


def show_root_in_doubt(book: Archive, root: str, now: int, terms: bool, json: bool) -> None:
    """Show a root's terms and doubts, or with `terms` print a file to correct and accept.

    That file has the terms that the evidence implies, or else those in doubt.
    """
    firm, implied, _ = book.current_terms(root, now)
    likeliest = implied if implied and implied.status != "retired" else firm
    assert firm and likeliest
    adjustment = book.adjustments[likeliest.adjustment_id]
    if terms:
        fields = adjustment.model_dump(mode="json", include=_TEMPLATE_FIELDS) | {"status": "final"}
        if likeliest is firm:
            fields["effective_date"] = "YYYY-MM-DD"
        print_json(orjson.dumps([fields], option=orjson.OPT_INDENT_2))
    elif json:
        print_json(orjson.dumps({"root": root, "doubts": [d.model_dump() for d in firm.doubts]}))
    else:
        rows: list[tuple[Adjustment, str]] = [*book.history(root, now)]
        rows += [] if adjustment.id in book.adjustments else [(adjustment, "implied")]
        out.print(terms_table(rows), "", doubts_table({root: firm.doubts}))
