"""`reconcile`: compare the book with OCC's settlements report."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import orjson
import typer

from underlier.book import reconcile as core
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.options import Json, with_settings
from underlier.cli.shared.output import out, print_json, table, tell
from underlier.settings import Settings
from underlier.sources.settlements import read_settlements


@with_settings("Connection")
def reconcile(
    settings: Settings,
    report: Annotated[Path, typer.Argument(help="OCC's special settlements report, as text.")],
    memos: MemosOrBroker = None,
    json: Json = False,
) -> None:
    """List the roots where the book and OCC's report differ. Exit status 3 if any do."""
    listed, warnings = read_settlements(report)
    # Rows that were saved without the report's heading and total are taken to be all of it.
    whole = "cut-report" not in (warning.code for warning in warnings)
    findings = list(core.reconcile(open_book(settings, memos), listed, whole=whole))
    for warning in warnings:
        if warning.code != "no-total":
            tell(f"{report}: {warning.message}")
    shown = table("Root", "Result", "The book", "OCC's report")
    for finding in findings:
        if json:
            print_json(orjson.dumps(finding._asdict()))
        elif finding.result != "agrees":
            shown.add_row(finding.root, finding.result, finding.book or "", finding.report or "")
    if shown.row_count:
        out.print(shown)
    tally = Counter(finding.result for finding in findings)
    tell(
        f"{tally['agrees']} agree, {tally['differs']} differ, {tally['missing']} missing from the "
        f"book, {tally['unlisted']} priced but not in the report."
    )
    if tally["differs"] or tally["missing"]:
        raise typer.Exit(3)
