"""`review`: held memos, and a person's decisions on them."""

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
from underlier.cli.shared.options import Json, day_option, with_settings
from underlier.cli.shared.output import moment, out, print_json, table, tell
from underlier.cli.shared.readings import show_reading, terms_table
from underlier.cli.shared.running import connect, run
from underlier.kafka.facts import load_archive, publish_decision
from underlier.model.decision import Decision
from underlier.model.errors import UnderlierError
from underlier.model.memo import Reading
from underlier.settings import Settings

app = typer.Typer()

MemoName = Annotated[
    str, typer.Argument(metavar="MEMO", help="Its number, or the start of its id.")
]
Why = Annotated[str, typer.Option("--why", help="The reason, which is kept with the decision.")]
Who = Annotated[
    str | None, typer.Option("--who", envvar="UNDERLIER_WHO", help="Default: your login name.")
]
_SET_FOR_YOU = {"schema_version", "id", "memo_id", "received_ts", "decided_ts"}


@app.callback(invoke_without_command=True)
@with_settings("Connection")
def review(settings: Settings, context: typer.Context, json: Json = False) -> None:
    """List held memos, and decide on memos and terms."""
    if context.invoked_subcommand is None:
        _list(settings, json)


@app.command("list")
@with_settings("Connection")
def list_held(settings: Settings, json: Json = False) -> None:
    """List the memos that wait for a person."""
    _list(settings, json)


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
    reading = find_memo(run(load_archive(connect(settings), every_memo=True)), memo)
    if terms:
        print_json(orjson.dumps(_template(reading), option=orjson.OPT_INDENT_2))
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
    settings: Settings, memo: MemoName, why: Why, who: Who = None, json: Json = False
) -> None:
    """Close a held memo that changes no terms."""
    _decide(settings, who, why, json, lambda reviewer: reviewer.dismiss(memo))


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
    what: Annotated[
        str, typer.Argument(help="A root, or a memo's number or id for all its roots.")
    ],
    day: Annotated[date, day_option("--date", help="The effective date.")],
    why: Why,
    who: Who = None,
    json: Json = False,
) -> None:
    """Make anticipated terms firm from a date."""
    _decide(settings, who, why, json, lambda reviewer: reviewer.confirm(what, day))


@app.command()
@with_settings("Connection")
def log(settings: Settings, json: Json = False) -> None:
    """List every decision: who, when and why."""
    shown = table("When", "Who", "Action", "Memo", "Why")
    for made in sorted(run(load_archive(connect(settings))).decisions.values(), key=lambda d: d.ts):
        shown.add_row(moment(made.ts), made.who, made.action, made.memo_id, made.why)
        if json:
            print_json(made.encode())
    if not json:
        out.print(shown)


def _list(settings: Settings, json: bool) -> None:
    held = run(load_archive(connect(settings))).held()
    shown = table("Id", "Memo", "Date", "Roots", "Held because")
    for reading in held:
        memo = reading.memo
        why = "\n".join(p.message for p in reading.problems if p.severity == "error")
        shown.add_row(
            memo.id[:8], str(memo.number or ""), str(memo.date or ""), " ".join(memo.roots), why
        )
        if json:
            print_json(reading.model_dump_json(exclude={"text", "evidence", "checks"}).encode())
    if not held:
        tell("No memo is held.")
    elif not json:
        out.print(shown)


def _decide(
    settings: Settings, who: str | None, why: str, json: bool, make: Callable[[Reviewer], Decision]
) -> None:
    cluster = connect(settings)
    book = run(load_archive(cluster, every_memo=True))
    decision = make(Reviewer(book, who or getpass.getuser(), why, int(time.time() * 1000)))
    run(publish_decision(cluster, decision))
    if json:
        print_json(decision.encode())
        return
    out.print(f"Recorded: {decision.action}, by {decision.who}.")
    book.add(decision)
    changed = [*decision.adjustments, *(book.adjustments[key] for key in decision.withdrawn)]
    if roots := sorted({terms.root for terms in changed}):
        out.print(terms_table(row for root in roots for row in book.history(root, decision.ts)))


def _template(reading: Reading) -> list[dict[str, Any]]:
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
    return [terms.model_dump(mode="json", exclude=_SET_FOR_YOU) for terms in read] or [blank]


def _read_terms(path: Path) -> list[dict[str, Any]]:
    """One adjustment, a list of them, or anything with an `adjustments` list."""
    try:
        given = stdlib_json.loads(path.read_bytes(), parse_float=Decimal)
    except ValueError as error:
        raise UnderlierError(f"{path} is not JSON: {error}") from None
    if isinstance(given, dict):
        given = given.get("adjustments", [given])
    if not isinstance(given, list) or not all(isinstance(terms, dict) for terms in given):
        raise UnderlierError(f"{path} must hold a list of adjustments")
    return given
