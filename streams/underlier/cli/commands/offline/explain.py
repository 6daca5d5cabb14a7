"""`explain`: one option contract or root in plain words, with no broker."""

from datetime import date, datetime
from typing import Annotated

import typer

from underlier.cli.shared import live_flags as live
from underlier.cli.shared.books import book_from_files
from underlier.cli.shared.fetching import Fetch, Fetching, MemosOrFetch, next_steps
from underlier.cli.shared.figure_flags import DividendYield, Rate
from underlier.cli.shared.lines import print_json, say, tell
from underlier.cli.shared.options import Json, Quotes, day_option, quote_pairs
from underlier.contracts.explain import explain_contract
from underlier.contracts.explanation import Explanation
from underlier.contracts.holder.delivers import given_terms
from underlier.contracts.holder.root import RootExplanation, bare_root, explain_root
from underlier.contracts.marks import Marks
from underlier.model.errors import UnderlierError
from underlier.model.osi import Contract
from underlier.model.source import status_words
from underlier.model.times import NEW_YORK
from underlier.volatility import Rates


def explain(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="CONTRACT",
            help="As OSI or a broker writes it: WYND1180720C00110000, WYND1 07/20/2018 110 C. "
            "Or just its root.",
        ),
    ],
    memos: MemosOrFetch = None,
    quotes: Quotes = None,
    as_of: Annotated[
        date | None,
        day_option("--as-of", help="Use this day's terms, not today's or the expiration's."),
    ] = None,
    held_on: Annotated[
        date | None,
        day_option(
            "--held-on",
            help="A day on which the contract had this symbol. Every later adjustment applies.",
        ),
    ] = None,
    premium: Annotated[
        str | None,
        typer.Option(metavar="PRICE", help="A quoted option price, for its time value."),
    ] = None,
    delivers: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Use this deliverable: '100 GME + 10 GME WS + $8.18'."),
    ] = None,
    multiplier: Annotated[
        str | None, typer.Option(metavar="N", help="The multiplier, with --delivers. Default: 100.")
    ] = None,
    rate: Rate = None,
    dividend_yield: DividendYield = None,
    json: Json = False,
    fetch: Fetch = False,
    report_url: live.ReportUrl = live.OCC_REPORT_URL,
    reference_url: live.ReferenceUrl = None,
    rest_url: live.RestUrl = None,
) -> None:
    """Say what an option contract or a root delivers and is worth, and what an old one became."""
    # A padded symbol that is pasted without quotes arrives as two words.
    text, given = " ".join(words), quote_pairs(quotes)
    root = bare_root(text) or Contract.read(text).root
    if bare_root(text) and (premium or rate or held_on):
        raise UnderlierError(f"--rate, --premium and --held-on need a contract, not just {root}")
    if multiplier and delivers is None:
        raise UnderlierError("--multiplier goes with --delivers")
    terms = None if delivers is None else given_terms(root, delivers, multiplier)
    fetching = None
    if fetch:
        from underlier.settings import Settings

        fetching = Fetching(Settings(), report_url, reference_url, rest_url, as_of)
    if fetching and not terms:
        book = fetching.book(memos, [root])
    else:
        book = book_from_files(memos or (), root)
    today = datetime.now(NEW_YORK).date()

    def explained(marks: Marks) -> Explanation | RootExplanation:
        if bare_root(text):
            return explain_root(book, root, marks, today=today, as_of=as_of, delivers=terms)
        return explain_contract(
            book,
            text,
            marks,
            today=today,
            as_of=as_of,
            held_on=held_on,
            premium=premium,
            rates=Rates.of(rate, dividend_yield),
            delivers=terms,
        )

    try:
        result = explained(Marks(given))
    except UnderlierError as error:
        if terms or book.history(root, 0) or root in book.roots():
            raise
        raise UnderlierError(f"{error}{next_steps(root, fetched=fetch)}") from None
    if fetching and result.waiting:
        result = explained(fetching.marks(given, result.waiting))
    if json:
        print_json(result.encode())
    else:
        _show(result)
    if result.waiting:
        tell("For its value, add " + " ".join(f"--quote '{leg}=PRICE'" for leg in result.waiting))


def _show(result: Explanation | RootExplanation) -> None:
    title = result.root
    if isinstance(result, Explanation):
        title += f" {result.strike:f} {result.right}, expiration {result.expiration}"
    status, comma, source = status_words(result.terms, result.source).partition(",")
    memo = f", memo {result.memo_number}" if result.memo_number else ""
    say(f"{title} ({status} terms{comma}{source}{memo})", bold=True)
    say("\n".join(result.summary))
    for doubt in result.doubts:
        say(f"Doubt ({doubt.code}): {doubt.message}", "red")
    for note in result.notes:
        say(f"Note: {note}", "yellow")
