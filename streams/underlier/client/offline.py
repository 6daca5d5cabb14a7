"""One answer from memos. Each call reads them again, so for many answers use a `Book`."""

from itertools import islice

from underlier.client.arguments import Day, Number, Quotes, Source
from underlier.client.book import Book, Columns
from underlier.client.inputs import Memos, Positions, QuoteHistory, archive_of, files_of_memo
from underlier.client.records import Explanation, Price, Reading, UnderlierError, Valuation
from underlier.sources.isolated import parse_isolated
from underlier.sources.quotes.options import DateOrder, DecimalMark


def parse(memo: Source) -> Reading:
    """Read one memo, from a path or from its bytes. Check the reading's `outcome`.

    >>> reading = underlier.parse("memos/2018-08-31-ilg.txt")
    >>> print(reading.outcome, reading.adjustments[0].formula)
    accepted 0.165 (VAC) + 14.75
    """
    file, *more = islice(files_of_memo(memo), 2)
    if more:
        raise UnderlierError(f"{memo!s} holds several memos, and parse reads one")
    return parse_isolated(file.data, file.source)


def price(root: str, memos: Memos, quotes: Quotes, *, as_of: Day | None = None) -> Price:
    """As `Book.price`, on these memos.

    >>> underlier.price("WYND1", "memos/", {"WYND": 48.71, "WH": 61.40}).price
    Decimal('110.11')
    """
    return Book(archive_of(memos)).price(root, quotes, as_of=as_of)


def explain(
    contract: str,
    memos: Memos,
    quotes: Quotes | None = None,
    *,
    as_of: Day | None = None,
    held_on: Day | None = None,
    premium: Number | None = None,
) -> Explanation:
    """As `Book.explain`, on these memos.

    >>> underlier.explain("ILG181019C00030000", "memos/", {"VAC": 118.28}).contract
    'VAC1181019C00030000'
    """
    book = Book(archive_of(memos))
    return book.explain(contract, quotes, as_of=as_of, held_on=held_on, premium=premium)


def value(
    positions: Positions,
    memos: Memos,
    quotes: Quotes | None = None,
    *,
    quote_files: QuoteHistory = (),
    as_of: Day | None = None,
    held_on: Day | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    columns: Columns = None,
    sheet: str | None = None,
    close: bool = False,
    expiring: bool = False,
    carry_stock: bool = False,
) -> Valuation:
    """As `Book.value`, on these memos.

    >>> held = pd.DataFrame({"symbol": ["VAC1181019C00030000"], "quantity": [-5]})
    >>> underlier.value(held, "memos/", {"VAC": 118.28}, as_of="2018-09-04").totals.intrinsic_value
    Decimal('-2133.1')
    """
    return Book(archive_of(memos)).value(
        positions,
        quotes,
        quote_files=quote_files,
        as_of=as_of,
        held_on=held_on,
        date_order=date_order,
        decimal=decimal,
        columns=columns,
        sheet=sheet,
        close=close,
        expiring=expiring,
        carry_stock=carry_stock,
    )
