"""`review`: held memos and doubts, and a person's decisions on them."""

import getpass
import json as stdlib_json
import time
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer

from underlier.book.decisions import Reviewer, find_memo
from underlier.book.entry import REPORT
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.doubts import doubts_table, show_root_in_doubt
from underlier.cli.shared.options import Json, day_option, with_settings
from underlier.cli.shared.output import format_time, out, print_json, table, tell
from underlier.cli.shared.readings import show_reading, terms_table
from underlier.cli.shared.running import connect, run
from underlier.doctor.check_result import abridged_list
from underlier.kafka.facts import load_archive, publish_decision
from underlier.model.decision import Decision
from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.settings import Settings

app = typer.Typer()

MemoName = Annotated[
    str,
    typer.Argument(metavar="MEMO", help="Its number or the start of its id; or a root in doubt."),
]
Why = Annotated[str, typer.Option("--why", help="The reason, which is kept with the decision.")]
Who = Annotated[
    str | None, typer.Option("--who", envvar="UNDERLIER_WHO", help="Default: your login name.")
]
_ASSIGNED_FIELDS = {"schema_version", "id", "memo_id", "received_ts", "decided_ts"}


@app.callback(invoke_without_command=True)
@with_settings("Connection")
def review(settings: Settings, context: typer.Context, json: Json = False) -> None:
    """List held memos and doubts, and decide on them."""
    if context.invoked_subcommand is None:
        _show_held_and_doubted(settings, json)


@app.command("list")
@with_settings("Connection")
def list_held(settings: Settings, json: Json = False) -> None:
    """List the memos that wait for a person, and the roots in doubt."""
    _show_held_and_doubted(settings, json)


@app.command()
@with_settings("Connection")
def doubts(settings: Settings, memos: MemosOrBroker = None, json: Json = False) -> None:
    """List the roots whose terms may not be today's, with the evidence and the remedy."""
    doubted = open_book(settings, memos).doubts_by_root(_now())
    if not doubted:
        tell("No root is in doubt.")
    elif not json:
        out.print(doubts_table(doubted))
    for root, root_doubts in doubted.items() if json else ():
        print_json(
            orjson.dumps({"root": root, "doubts": [doubt.model_dump() for doubt in root_doubts]})
        )


@app.command()
@with_settings("Connection")
def show(
    settings: Settings,
    memo: MemoName,
    terms: Annotated[
        bool, typer.Option("--terms", help="Print only its terms, as a file to correct and accept.")
    ] = False,
    json: Json = False,
) -> None:
    """Show a memo, what was read from it, and why it is held."""
    book = run(load_archive(connect(settings), every_memo=True))
    if book.doubts(memo.upper(), _now()):
        show_root_in_doubt(book, memo.upper(), _now(), terms, json)
        return
    reading = find_memo(book, memo)
    if terms:
        print_json(orjson.dumps(_terms_template(reading), option=orjson.OPT_INDENT_2))
    elif json:
        print_json(reading.encode())
    else:
        out.print(reading.text, "\n", style="dim")
        show_reading(reading)


@app.command()
@with_settings("Connection")
def accept(
    settings: Settings,
    memo: MemoName,
    terms: Annotated[
        Path, typer.Option("--terms", metavar="FILE", help="JSON, as `review show --terms` prints.")
    ],
    why: Why,
    who: Who = None,
    json: Json = False,
) -> None:
    """Accept a memo with the terms in a file, in the place of any that were read from it."""
    corrected = _read_terms(terms)
    _decide(settings, who, why, json, lambda reviewer: reviewer.accept(memo, corrected))


@app.command()
@with_settings("Connection")
def dismiss(
    settings: Settings,
    memo: MemoName,
    why: Why,
    doubt: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="Of a root's doubts, only those of this code."),
    ] = None,
    who: Who = None,
    json: Json = False,
) -> None:
    """Close a held memo that changes no terms, or settle a root's doubts as groundless."""
    _decide(settings, who, why, json, lambda reviewer: reviewer.dismiss(memo, doubt))


@app.command()
@with_settings("Connection")
def withdraw(
    settings: Settings,
    what: Annotated[
        str, typer.Argument(help="An adjustment id, a root, or a memo's number or id.")
    ],
    why: Why,
    who: Who = None,
    json: Json = False,
) -> None:
    """Take wrong terms out of the book. Any earlier terms of the root apply again."""
    _decide(settings, who, why, json, lambda reviewer: reviewer.withdraw(what))


@app.command()
@with_settings("Connection")
def confirm(
    settings: Settings,
    why: Why,
    what: Annotated[
        str | None, typer.Argument(help="A root, or a memo's number or id for all its roots.")
    ] = None,
    day: Annotated[
        date | None, day_option("--date", help="The effective date. Anticipated terms need it.")
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Every root that OCC's report alone prices.")
    ] = False,
    multiplier: Annotated[
        float | None, typer.Option(min=0.01, help="For terms from the report. Default: 100.")
    ] = None,
    who: Who = None,
    json: Json = False,
) -> None:
    """Make firm the terms that are anticipated, or those in OCC's report."""
    if every == bool(what) or (every and (day or multiplier)):
        raise typer.BadParameter("give one root or memo, or else --all by itself")
    exact = Decimal(f"{multiplier:.12g}") if multiplier else None

    def make(reviewer: Reviewer) -> Decision:
        if what is None:
            return reviewer.confirm_reported()
        doubt_codes = {doubt.code for doubt in reviewer.book.doubts(what.upper(), reviewer.ts)}
        if day is None and not any(code.startswith("report-") for code in doubt_codes):
            raise typer.BadParameter(f"{what} has no terms from OCC's report, so needs --date")
        return reviewer.confirm(what, day, exact)

    _decide(settings, who, why, json, make)


@app.command()
@with_settings("Connection")
def log(settings: Settings, json: Json = False) -> None:
    """List every decision: who, when and why."""
    shown = table("When", "Who", "Action", "Memo", "Roots", "Why")
    for decision in sorted(
        run(load_archive(connect(settings))).decisions.values(), key=lambda d: d.ts
    ):
        roots = abridged_list(
            sorted({a.root for a in decision.adjustments} | {s.root for s in decision.settles})
        )
        shown.add_row(
            format_time(decision.ts),
            decision.who,
            decision.action,
            decision.memo_id,
            roots,
            decision.why,
        )
        if json:
            print_json(decision.encode())
    if not json:
        out.print(shown)


def _show_held_and_doubted(settings: Settings, json: bool) -> None:
    book = run(load_archive(connect(settings)))
    held = book.held()
    shown = table("Id", "Memo", "Date", "Roots", "Held because")
    for reading in held:
        memo = reading.memo
        why = "\n".join(p.message for p in reading.problems if p.severity == "error")
        shown.add_row(
            memo.id[:8], str(memo.number or ""), str(memo.date or ""), " ".join(memo.roots), why
        )
        if json:
            bulky = {"text", "evidence", "checks", "sentences"}
            print_json(reading.model_dump_json(exclude=bulky).encode())
    if not held:
        tell("No memo is held.")
    elif not json:
        out.print(shown)
    # Each line of JSON is a held memo, as programs expect.
    if (doubted := book.doubts_by_root(_now())) and json:
        tell(f"Roots in doubt: {len(doubted):,}. See `underlier review doubts --json`.")
    elif doubted:
        out.print(doubts_table(doubted))


def _now() -> int:
    return int(time.time() * 1000)


def _decide(
    settings: Settings, who: str | None, why: str, json: bool, make: Callable[[Reviewer], Decision]
) -> None:
    """Make a decision on the live book, publish it, and show its effect."""
    cluster = connect(settings)
    book = run(load_archive(cluster, every_memo=True))
    decision = make(Reviewer(book, who or getpass.getuser(), why, _now()))
    run(publish_decision(cluster, decision))
    if json:
        print_json(decision.encode())
        return
    out.print(f"Recorded: {decision.action}, by {decision.who}.")
    for settled in decision.settles:
        out.print(f"{settled.root} {settled.code} is settled.")
    book.add(decision)
    report_only = [root for root in book.roots() if book.report_only_terms(root, decision.ts)]
    if report_only and len(decision.adjustments) > 1 and decision.memo_id == REPORT:
        tell(f"Still report-only, see `underlier review`: {', '.join(report_only)}")
    changed = [*decision.adjustments, *filter(None, map(book.adjustments.get, decision.withdrawn))]
    if roots := sorted({terms.root for terms in changed}):
        out.print(terms_table(row for root in roots for row in book.history(root, decision.ts)))


def _terms_template(reading: Reading) -> list[dict[str, Any]]:
    """The terms read from a memo, or else blank ones, for a person to correct."""
    read = reading.adjustments or reading.drafts
    blank = {
        "root": next(reversed(reading.memo.roots), ""),
        "previous_root": None,
        "product": "option",
        "status": "final",
        "effective_date": "YYYY-MM-DD",
        "multiplier": "100",
        "deliverable": [{"type": "security", "symbol": "", "quantity": ""}],
    }
    return [terms.model_dump(mode="json", exclude=_ASSIGNED_FIELDS) for terms in read] or [blank]


def _read_terms(path: Path) -> list[dict[str, Any]]:
    """Read corrected terms: one adjustment, a list of them, or anything with `adjustments`."""
    try:
        given = stdlib_json.loads(path.read_bytes(), parse_float=Decimal)
    except ValueError as error:
        raise UnderlierError(f"{path} is not JSON: {error}") from None
    if isinstance(given, dict):
        given = given.get("adjustments", [given])
    if not isinstance(given, list) or not all(isinstance(terms, dict) for terms in given):
        raise UnderlierError(f"{path} must hold a list of adjustments")
    return given
