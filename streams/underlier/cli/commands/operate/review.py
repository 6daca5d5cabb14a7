"""`review`: held memos and doubts, and a person's decisions on them."""

import getpass
import json as stdlib_json
import time
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer

from underlier.book.archive import Archive
from underlier.book.decisions import Reviewer, find_memo, find_terms
from underlier.book.review.effects import RootState, effects
from underlier.book.review.log import decision_log, logged
from underlier.cli.shared.books import MemosOrBroker, open_book
from underlier.cli.shared.doubts import doubts_table, doubts_to_show, show_root_in_doubt
from underlier.cli.shared.options import GoneToo, Json, day_option, with_settings
from underlier.cli.shared.output import format_time, out, print_json, table, tell
from underlier.cli.shared.readings import show_reading, terms_table
from underlier.cli.shared.running import connect, run
from underlier.doctor.check_result import abridged_list
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import load_archive, publish_decision
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
from underlier.model.errors import UnderlierError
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
Preview = Annotated[
    bool,
    typer.Option("--preview", help="Show each root before and after, and record nothing."),
]
TermsFile = Annotated[
    Path, typer.Option("--terms", metavar="FILE", help="JSON, as `review show --terms` prints.")
]
_ASSIGNED_FIELDS = {"schema_version", "id", "memo_id", "received_ts", "decided_ts"}


@app.callback(invoke_without_command=True)
@with_settings("Connection")
def review(
    settings: Settings, context: typer.Context, gone_too: GoneToo = False, json: Json = False
) -> None:
    """List held memos and doubts, and decide on them."""
    if context.invoked_subcommand is None:
        _show_held_and_doubted(settings, gone_too, json)


@app.command("list")
@with_settings("Connection")
def list_held(settings: Settings, gone_too: GoneToo = False, json: Json = False) -> None:
    """List the memos that wait for a person, and the roots in doubt."""
    _show_held_and_doubted(settings, gone_too, json)


@app.command()
@with_settings("Connection")
def doubts(
    settings: Settings, memos: MemosOrBroker = None, gone_too: GoneToo = False, json: Json = False
) -> None:
    """List the roots whose terms may not be today's, with the evidence and the remedy."""
    doubted = doubts_to_show(open_book(settings, memos), _now(), everything=gone_too or json)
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
    current = find_terms(book, memo, _now())
    if current and terms:
        _print_template([current])
        return
    if current and current.memo_id not in book.readings:
        raise UnderlierError(f"no memo's text is behind the terms of {memo}: add --terms")
    reading = book.readings[current.memo_id] if current else find_memo(book, memo)
    if terms:
        standing = [
            a
            for a in book.adjustments.values()
            if a.memo_id == reading.memo.id and not book.is_withdrawn(a.id)
        ]
        read = standing or reading.adjustments or reading.drafts
        _print_template(read, next(reversed(reading.memo.roots), ""))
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
    terms: TermsFile,
    why: Why,
    who: Who = None,
    preview: Preview = False,
    json: Json = False,
) -> None:
    """Accept a memo with the terms in a file, in the place of any that were read from it."""
    corrected = _read_terms(terms)
    _decide(settings, who, why, preview, json, lambda reviewer: reviewer.accept(memo, corrected))


@app.command()
@with_settings("Connection")
def correct(
    settings: Settings,
    what: Annotated[
        str, typer.Argument(help="A root, for its terms in force; or an adjustment id.")
    ],
    terms: TermsFile,
    why: Why,
    who: Who = None,
    preview: Preview = False,
    json: Json = False,
) -> None:
    """Put the terms in a file in the place of one root's wrong terms."""
    corrected = _read_terms(terms)
    _decide(settings, who, why, preview, json, lambda reviewer: reviewer.correct(what, corrected))


@app.command()
@with_settings("Connection")
def undo(
    settings: Settings,
    decision: Annotated[str, typer.Argument(help="The start of its id, from `review log`.")],
    why: Why,
    who: Who = None,
    preview: Preview = False,
    json: Json = False,
) -> None:
    """Take back a decision. The log keeps both."""
    _decide(settings, who, why, preview, json, lambda reviewer: reviewer.undo(decision))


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
    preview: Preview = False,
    json: Json = False,
) -> None:
    """Close a held memo that changes no terms, or settle a root's doubts as groundless."""
    _decide(settings, who, why, preview, json, lambda reviewer: reviewer.dismiss(memo, doubt))


@app.command()
@with_settings("Connection")
def withdraw(
    settings: Settings,
    what: Annotated[
        str, typer.Argument(help="An adjustment id, a root, or a memo's number or id.")
    ],
    why: Why,
    who: Who = None,
    preview: Preview = False,
    json: Json = False,
) -> None:
    """Take wrong terms out of the book. Any earlier terms of the root apply again."""
    _decide(settings, who, why, preview, json, lambda reviewer: reviewer.withdraw(what))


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
    preview: Preview = False,
    json: Json = False,
) -> None:
    """Make firm the terms that are anticipated, or those in OCC's report."""
    if every == bool(what) or (every and (day or multiplier)):
        raise typer.BadParameter("give one root or memo, or else --all by itself")
    exact = Decimal(f"{multiplier:.12g}") if multiplier else None

    def make(reviewer: Reviewer) -> Decision:
        if what is None:
            decision = reviewer.confirm_reported()
            for root, reason in reviewer.reasons_to_skip().items():
                if reason:
                    tell(f"Skipped {root}, which stays report-only: {reason}.")
            return decision
        doubt_codes = {doubt.code for doubt in reviewer.book.doubts(what.upper(), reviewer.ts)}
        if day is None and not any(code.startswith("report-") for code in doubt_codes):
            raise typer.BadParameter(f"{what} has no terms from OCC's report, so needs --date")
        return reviewer.confirm(what, day, exact)

    _decide(settings, who, why, preview, json, make)


@app.command()
@with_settings("Connection")
def log(settings: Settings, json: Json = False) -> None:
    """List every decision: who, when and why."""
    book = run(load_archive(connect(settings)))
    shown = table("Id", "When", "Who", "Action", "Memo", "Roots", "Why")
    shown.columns[0].no_wrap = True
    for entry in decision_log(book):
        action = f"{entry.action} {(entry.undoes or '')[:8]}{'(undone)' * entry.undone}"
        why = "\n".join([entry.why, *(f"Passed for every memo: {w}" for w in entry.passed)])
        when, roots = format_time(entry.ts), abridged_list(entry.roots)
        shown.add_row(entry.id[:8], when, entry.who, action, entry.memo, roots, why)
        if json:
            added = {"id": entry.id, "roots": entry.roots} | (
                {"undone": True} if entry.undone else {}
            )
            print_json(orjson.dumps(book.decisions[entry.id].model_dump(mode="json") | added))
    if not json:
        out.print(shown)


def _show_held_and_doubted(settings: Settings, gone_too: bool, json: bool) -> None:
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
    if (doubted := doubts_to_show(book, _now(), everything=gone_too or json)) and json:
        tell(f"Roots in doubt: {len(doubted):,}. See `underlier review doubts --json`.")
    elif doubted:
        out.print(doubts_table(doubted))


def _now() -> int:
    return int(time.time() * 1000)


def _decide(
    settings: Settings,
    who: str | None,
    why: str,
    preview: bool,
    json: bool,
    make: Callable[[Reviewer], Decision],
) -> None:
    """Make a decision on the live book. Publish it or preview it, and show its effect."""
    cluster = connect(settings)
    book = run(load_archive(cluster, every_memo=True))
    decision = make(Reviewer(book, who or getpass.getuser(), why, _now()))
    if preview:
        _show_preview(cluster, book, decision, json)
        return
    run(publish_decision(cluster, decision))
    if json:
        print_json(decision.encode())
        return
    book.add(decision)
    entry = logged(book, decision)
    out.print(f"Recorded: {entry.action}, by {entry.who}.")
    for settled in decision.settles:
        out.print(f"{settled.root} {settled.code} is settled.")
    for wording in entry.passed:
        out.print(f"Passed for every memo: {wording}")
    if decision.undoes and any(r.memo.id == decision.memo_id for r in book.held()):
        out.print(f"Memo {entry.memo} is held again.")
    if decision.adjustments or decision.withdrawn:
        out.print(terms_table(row for root in entry.roots for row in book.history(root, entry.ts)))
    if not decision.undoes:
        tell(f"To take it back: underlier review undo {entry.id[:8]} --why REASON")


def _show_preview(cluster: Cluster, book: Archive, decision: Decision, json: bool) -> None:
    # Here, so that other commands do not load them.
    from underlier.agents.pricer.last_quotes import last_quotes
    from underlier.contracts.marks import Marks

    def described(state: RootState) -> tuple[str, str]:
        price = f"{state.price}{' indicative' * state.indicative}" if state.price else "none"
        return "\n".join([state.terms, *state.remarks]), price

    marks = Marks({}, run(last_quotes(cluster)), cluster.settings.rules, decision.ts)
    shown = table("Root", "Terms now", "Price now", "Terms after", "Price after")
    for root, before, after in effects(book, decision, lambda terms: marks.price(terms).price):
        shown.add_row(root, *described(before), *described(after))
        if json:
            row = {"root": root, "before": before._asdict(), "after": after._asdict()}
            print_json(orjson.dumps(row))
    if not json:
        out.print(shown if shown.rows else "No root's terms or price would change.")
    tell("This is a preview: nothing is recorded.")


def _print_template(terms: Sequence[Adjustment], root: str = "") -> None:
    """Print terms, or else blank ones for `root`, for a person to correct."""
    blank = {
        "root": root,
        "previous_root": None,
        "product": "option",
        "status": "final",
        "effective_date": "YYYY-MM-DD",
        "multiplier": "100",
        "deliverable": [{"type": "security", "symbol": "", "quantity": ""}],
    }
    template = [a.model_dump(mode="json", exclude=_ASSIGNED_FIELDS) for a in terms] or [blank]
    print_json(orjson.dumps(template, option=orjson.OPT_INDENT_2))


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
