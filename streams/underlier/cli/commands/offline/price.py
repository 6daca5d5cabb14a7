"""`price`: one root's price, from memo files and given leg prices."""

import time
from datetime import date
from typing import Annotated

import typer

from underlier.cli.shared import live_flags as live
from underlier.cli.shared.books import book_from_files
from underlier.cli.shared.fetching import Fetch, Fetching, MemosOrFetch, next_steps
from underlier.cli.shared.options import Json, Quotes, day_option, quote_pairs
from underlier.cli.shared.output import (
    format_legs,
    format_price,
    out,
    print_json,
    remarks,
    styled,
    table,
    tell,
    tell_doubts,
)
from underlier.contracts.marks import unused_note
from underlier.model.errors import UnderlierError, UnknownRoot
from underlier.model.source import status_words
from underlier.model.symbols import canonical
from underlier.model.times import day_end
from underlier.pricing.oneshot import price_once, terms_to_price
from underlier.settings import Settings


def price(
    root: Annotated[str, typer.Argument(help="An option or futures root, such as WYND1.")],
    memos: MemosOrFetch = None,
    quotes: Quotes = None,
    as_of: Annotated[
        date | None, day_option("--as-of", help="Use this day's terms, not the newest.")
    ] = None,
    json: Json = False,
    fetch: Fetch = False,
    report_url: live.ReportUrl = live.OCC_REPORT_URL,
    reference_url: live.ReferenceUrl = None,
    rest_url: live.RestUrl = None,
) -> None:
    """Price one root from memo files and the leg prices that you give, or from --fetch."""
    root, given = root.upper(), quote_pairs(quotes)
    fetching = Fetching(Settings(), report_url, reference_url, rest_url, as_of) if fetch else None
    book = fetching.book(memos, [root]) if fetching else book_from_files(memos or (), root)
    try:
        priced = price_once(book, root, given, as_of)
    except UnknownRoot as error:
        raise UnderlierError(f"{error}{next_steps(root, fetched=fetch)}") from None
    if fetching and priced.waiting:
        priced = fetching.marks(given, priced.waiting).price(terms_to_price(book, root, as_of))
    legs = {canonical(leg) for leg in (*priced.legs, *priced.waiting)}
    for note in unused_note(s for s in given if s not in legs and priced.price is not None):
        tell(note)
    if json:
        print_json(priced.encode())
    else:
        shown = table("Root", "Price", "State", "Terms", "Formula", "Legs", right=["Price"])
        formula = book.adjustments[priced.adjustment_id].formula if priced.legs else None
        state = styled(priced.state)
        shown.add_row(
            priced.root,
            format_price(priced),
            state,
            status_words(priced.terms, priced.source),
            str(formula or ""),
            format_legs(priced),
        )
        out.print(shown)
    tell_doubts(priced.root, priced.doubts)
    now = day_end(as_of) if as_of else int(time.time() * 1000)
    expiry = book.expiry(priced.root, now)
    expired = expiry and day_end(expiry) < now and f"its series expired on {expiry}"
    if not as_of and priced.price is not None:
        # These are the newest terms, which is not to say that they are today's.
        shown_codes = {doubt.code for doubt in priced.doubts}
        doubts_today = [
            doubt for doubt in book.doubts(priced.root, now) if doubt.code not in shown_codes
        ]
        tell_doubts(f"Today, {priced.root}", doubts_today)
        if expired:
            tell(f"Today, {priced.root} is retired: {expired}")
    if priced.price is None:
        why = remarks(priced) or expired or "it is retired"
        hint = ". Give each leg as --quote SYM=PRICE" if priced.waiting else ""
        raise UnderlierError(f"{priced.root} has no price: {why}{hint}")
