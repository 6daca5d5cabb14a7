"""`price`."""

import time
from datetime import date
from typing import Annotated

import typer

from underlier.cli.shared.books import archive_of
from underlier.cli.shared.options import Json, Memos, Quotes, day_option, quote_pairs
from underlier.cli.shared.output import (
    figure,
    legs_of,
    out,
    print_json,
    remarks,
    styled,
    table,
    tell,
    tell_doubts,
)
from underlier.model.errors import UnderlierError
from underlier.model.times import day_end
from underlier.pricing.oneshot import price_once


def price(
    root: Annotated[str, typer.Argument(help="An option or futures root, such as WYND1.")],
    memos: Memos,
    quotes: Quotes = None,
    as_of: Annotated[
        date | None, day_option("--as-of", help="Use this day's terms, not the newest.")
    ] = None,
    json: Json = False,
) -> None:
    """Price one root from memo files and the leg prices that you give."""
    book = archive_of(memos, root.upper())
    found = price_once(book, root.upper(), quote_pairs(quotes), as_of)
    if json:
        print_json(found.encode())
    else:
        shown = table("Root", "Price", "State", "Terms", "Formula", "Legs", right=["Price"])
        formula = book.adjustments[found.adjustment_id].formula if found.legs else None
        state = styled(found.state)
        shown.add_row(
            found.root, figure(found), state, found.terms, str(formula or ""), legs_of(found)
        )
        out.print(shown)
    tell_doubts(found.root, found.doubts)
    now = day_end(as_of) if as_of else int(time.time() * 1000)
    expiry = book.expiry(found.root, now)
    expired = expiry and day_end(expiry) < now and f"its series expired on {expiry}"
    if not as_of and found.price is not None:
        # These are the newest terms, which is not to say that they are today's.
        told = {doubt.code for doubt in found.doubts}
        today = [doubt for doubt in book.doubts(found.root, now) if doubt.code not in told]
        tell_doubts(f"Today, {found.root}", today)
        if expired:
            tell(f"Today, {found.root} is retired: {expired}")
    if found.price is None:
        why = remarks(found) or expired or "it is retired"
        hint = ". Give each leg as --quote SYM=PRICE" if found.waiting else ""
        raise UnderlierError(f"{found.root} has no price: {why}{hint}")
