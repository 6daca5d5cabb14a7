"""One price from given quotes, through the same join as the live prices."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from underlier.book.book import TermsBook
from underlier.book.terms import Terms
from underlier.model.errors import UnderlierError, UnknownRoot
from underlier.model.price import Price
from underlier.model.quote import MIN_TS, make_tick
from underlier.model.source import FROM_REPORT, FROM_VENDOR
from underlier.model.symbols import canonical
from underlier.model.times import NEVER, day_end, in_new_york
from underlier.pricing.join import Join
from underlier.pricing.rules import Rules


def price_once(
    book: TermsBook, root: str, quotes: Mapping[str, str | int | Decimal], as_of: date | None = None
) -> Price:
    """A root's price from the given last prices, on its newest terms or those of `as_of`.

    Anticipated terms are used where no others are in force. The quotes are taken to be from after
    the corporate event.
    """
    terms = terms_to_price(book, root, as_of)
    ts = max(terms.since, MIN_TS)
    legs = tuple(leg._replace(quotes_from=0) for leg in terms.legs)
    join = Join(Rules(publish="flush"))
    join.set_terms(terms._replace(legs=legs), indicative=False)
    join.apply([make_tick(canonical(symbol), ts, last) for symbol, last in quotes.items()])
    join.flush()
    return Price.decode(join.prices[0][1])


def terms_to_price(book: TermsBook, root: str, as_of: date | None) -> Terms:
    """The root's newest terms, or those of `as_of`. Having none is an error that says why."""
    now = day_end(as_of) if as_of else book.latest_change(root)
    current = book.current_terms(root, now, standard=True)
    if current.anticipated and current.anticipated.source in (FROM_REPORT, FROM_VENDOR):
        return current.anticipated
    for terms in (current.firm, current.anticipated):
        if terms and terms.status != "retired":
            return terms
    if current.firm:
        return current.firm
    steps, hint = book.timeline(root), book.delivery_hint(root, now if as_of else NEVER - 1)
    if own := [step for step in steps if not step.retired]:
        first = in_new_york(own[0].start).date()
        raise UnderlierError(f"{root} has no terms on {as_of}: its first are from {first}")
    if steps and (became := steps[-1].entry.root) != root:
        day = in_new_york(steps[-1].start).date()
        raise UnderlierError(f"{root} has no terms of its own: it became {became} on {day}{hint}")
    hint += book.missing_memo_hint(root, now if as_of else NEVER - 1)
    raise UnknownRoot(f"no accepted memo gives terms for {root}{hint}")
