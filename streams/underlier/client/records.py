"""What the API returns: records, and rows of them that can become a table."""

import dataclasses
import io
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from operator import itemgetter
from typing import IO, TYPE_CHECKING, Any, Self, TypeVar

from underlier.changes.change import Change as Change
from underlier.client.frames import Frame, from_arrow, library_of
from underlier.client.inputs import QuoteSource
from underlier.closes import sheet as close_sheet
from underlier.closes.record import Close as Close
from underlier.contracts import sheet
from underlier.contracts.explanation import Explanation as Explanation
from underlier.contracts.position import Position as Position
from underlier.contracts.totals import Valuation as Valuation
from underlier.model.adjustment import Adjustment as Adjustment
from underlier.model.errors import UnderlierError as UnderlierError
from underlier.model.memo import Reading as Reading
from underlier.model.price import Price as Price
from underlier.model.record import Part
from underlier.tabular.rows import ColumnTypes, in_batches, with_floats, write_rows
from underlier.tabular.text import Cells

if TYPE_CHECKING:
    import pyarrow as pa

_Row = TypeVar("_Row")
# Writes rows as Parquet, with floats or else exact decimals.
ParquetWriter = Callable[[Sequence[Any], IO[bytes], bool], None]

_CHANGE_COLUMNS: ColumnTypes = dict.fromkeys(Change.model_fields, str) | {
    "ts": int,
    "day": date,
    "effective_date": date,
    "memo_number": int,
}


class Rows(tuple[_Row, ...]):
    """A tuple of records that can become a table, with the columns of the command's Parquet.

    Figures are floats there, or exact decimals with `floats=False`.

    >>> rows = underlier.Book("memos/").export("changes")
    >>> rows[0]["old_root"], rows.to_pandas().loc[0, "new_root"]
    ('HLT', 'HLT1')
    """

    _write: ParquetWriter

    @classmethod
    def _of(cls, rows: Iterable[_Row], write: ParquetWriter) -> Self:
        made = cls(rows)
        made._write = write
        return made

    def to_arrow(self, *, floats: bool = True) -> "pa.Table":
        """The rows as a pyarrow Table.

        >>> underlier.Book("memos/").export("changes").to_arrow()["new_root"][0].as_py()
        'HLT1'
        """
        import pyarrow.parquet

        file = io.BytesIO()
        self._write(self, file, floats)
        # A thread of Arrow's that still holds a Python file as the program ends aborts it.
        return pyarrow.parquet.ParquetFile(file, pre_buffer=False).read(use_threads=False)

    def to_pandas(self, *, floats: bool = True) -> Frame:
        """The rows as a pandas DataFrame.

        >>> underlier.Book("memos/").export().to_pandas().query("root == 'WYND1'").symbol.tolist()
        ['WYND', 'WH']
        """
        return from_arrow(self.to_arrow(floats=floats), "pandas")

    def to_polars(self, *, floats: bool = True) -> Frame:
        """The rows as a Polars DataFrame.

        >>> underlier.Book("memos/").export().to_polars().filter(root="WYND1")["quantity"].sum()
        200.0
        """
        return from_arrow(self.to_arrow(floats=floats), "polars")


def like_input(rows: Rows[Any], quotes: Iterable[QuoteSource], floats: bool) -> Frame:
    """The rows as a table of the same kind as the quotes. From files, they stay rows."""
    library = next(filter(None, (library_of(source) for source, _ in quotes)), None)
    return from_arrow(rows.to_arrow(floats=floats), library) if library else rows


def price_rows(prices: Iterable[Price]) -> Rows[Price]:
    return Rows._of(prices, _write_prices)


def position_rows(positions: Iterable[Position]) -> Rows[Position]:
    return Rows._of(positions, partial(_write_cells, sheet.COLUMNS, sheet.cells_of))


def close_rows(closes: Iterable[Close]) -> Rows[Close]:
    return Rows._of(closes, partial(_write_cells, close_sheet.COLUMNS, close_sheet.cells_of))


def change_rows(changes: Iterable[Change]) -> Rows[Change]:
    return Rows._of(changes, partial(_write_cells, _CHANGE_COLUMNS, _change_cells))


def dict_rows(rows: Iterable[dict[str, Any]], columns: ColumnTypes) -> Rows[dict[str, Any]]:
    return Rows._of(rows, partial(_write_cells, columns, itemgetter(*columns)))


def _write_cells(
    columns: ColumnTypes,
    cells_of: Callable[[Any], Cells],
    rows: Sequence[Any],
    file: IO[bytes],
    floats: bool,
) -> None:
    write_rows(with_floats(columns) if floats else columns, map(cells_of, rows), "parquet", file)


def _write_prices(prices: Sequence[Price], file: IO[bytes], floats: bool) -> None:
    from underlier.replay.arrow import write_prices_parquet

    encoded = ((price.root.encode(), price.encode()) for price in prices)
    write_prices_parquet(in_batches(encoded, 4096), file, floats)


def _change_cells(change: Change) -> Cells:
    joined = {"accounts": "; ".join(change.accounts), "rows": change.holders()}
    return list((dict(change) | joined).values())


def _let_pandas_read(record: type[Part]) -> None:
    """Have `pandas.DataFrame(records)` give a column for each field.

    pandas does that for a dataclass, which it knows by two attributes, unless it is list-like. A
    Pydantic model is, since it iterates as (name, value) pairs; an `ndim` of 0 says otherwise.
    """
    names = [name for name in record.model_fields if name != "schema_version"]
    twin = dataclasses.make_dataclass(record.__name__, names, repr=False, frozen=True)
    twin.ndim = 0  # type: ignore[attr-defined]
    for attribute in ("__dataclass_fields__", "__dataclass_params__", "ndim"):
        setattr(record, attribute, getattr(twin, attribute))


for _record in (Adjustment, Change, Close, Explanation, Price, Reading):
    _let_pandas_read(_record)
