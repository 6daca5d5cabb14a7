"""Roots in doubt, for people."""

from collections.abc import Mapping, Sequence

import orjson
from rich.table import Table

from underlier.book.archive import Archive
from underlier.cli.shared.output import out, print_json, table
from underlier.cli.shared.readings import terms_table
from underlier.model.adjustment import Adjustment
from underlier.model.doubt import Doubt

_OF_A_ROOT = {"root", "product", "effective_date", "multiplier", "deliverable"}


def doubts_table(doubted: Mapping[str, Sequence[Doubt]]) -> Table:
    shown = table("Root", "Doubt", "Because")
    shown.columns[1].no_wrap = True
    for root, its in doubted.items():
        for doubt in its:
            shown.add_row(root, doubt.code, doubt.message)
    return shown


def show_doubted(book: Archive, root: str, now: int, terms: bool, json: bool) -> None:
    """The terms that the evidence implies, or else those in doubt, are the ones to correct."""
    firm, implied, _ = book.outlook(root, now)
    likeliest = implied if implied and implied.status != "retired" else firm
    assert firm and likeliest
    found = book.adjustments[likeliest.adjustment_id]
    if terms:
        fields = found.model_dump(mode="json", include=_OF_A_ROOT) | {"status": "final"}
        if likeliest is firm:
            fields["effective_date"] = "YYYY-MM-DD"
        print_json(orjson.dumps([fields], option=orjson.OPT_INDENT_2))
    elif json:
        print_json(orjson.dumps({"root": root, "doubts": [d.model_dump() for d in firm.doubts]}))
    else:
        rows: list[tuple[Adjustment, str]] = [*book.history(root, now)]
        rows += [] if found.id in book.adjustments else [(found, "implied")]
        out.print(terms_table(rows), "", doubts_table({root: firm.doubts}))
