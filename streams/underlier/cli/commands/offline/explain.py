"""`explain`: one option contract in plain words, from memo files."""

from datetime import date, datetime
from typing import Annotated

import typer

from underlier.cli.shared.books import book_from_files
from underlier.cli.shared.options import Json, Memos, Quotes, day_option, quote_pairs
from underlier.cli.shared.output import out, print_json, tell
from underlier.contracts.explain import explain_contract
from underlier.model.osi import Contract
from underlier.model.times import NEW_YORK


def explain(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="CONTRACT",
            help="As OSI or a broker writes it: WYND1180720C00110000, WYND1 07/20/2018 110 C.",
        ),
    ],
    memos: Memos,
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
        str | None, typer.Option(metavar="PRICE", help="A quoted option price, to cost in dollars.")
    ] = None,
    json: Json = False,
) -> None:
    """Say what an option contract delivers and is worth, and what an old one became."""
    # A padded symbol that is pasted without quotes arrives as two words.
    contract = " ".join(words)
    result = explain_contract(
        book_from_files(memos, Contract.read(contract).root),
        contract,
        quote_pairs(quotes),
        today=datetime.now(NEW_YORK).date(),
        as_of=as_of,
        held_on=held_on,
        premium=premium,
    )
    if json:
        print_json(result.encode())
    else:
        memo = f", memo {result.memo_number}" if result.memo_number else ""
        title = f"{result.root} {result.strike:f} {result.right}, expiration {result.expiration}"
        out.print(f"{title} ({result.terms} terms{memo})", style="bold")
        out.print("\n".join(result.summary))
        for doubt in result.doubts:
            out.print(f"Doubt ({doubt.code}): {doubt.message}", style="red")
        for note in result.notes:
            out.print(f"Note: {note}", style="yellow")
    if result.waiting:
        tell("For its value, add " + " ".join(f"--quote '{leg}=PRICE'" for leg in result.waiting))
