"""Columns of any Arrow type as numbers or text, and as codes for their distinct values."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from underlier.model.errors import BadRecord
from underlier.sources.quotes.numbers import read_price
from underlier.sources.quotes.options import DecimalMark


class Coded(NamedTuple):
    """A column as a list of values, and each row's place in that list. A null is the value None."""

    codes: pa.Array
    values: list[Any]

    @classmethod
    def of(cls, column: pa.Array) -> "Coded":
        codes, distinct = encode(column)
        return cls(codes, distinct.to_pylist())

    @classmethod
    def constant(cls, value: object, rows: int) -> "Coded":
        return cls(pa.repeat(pa.scalar(0, pa.int32()), rows), [value])

    def map(self, convert: Callable[[Any], object]) -> "Coded":
        return Coded(self.codes, list(map(convert, self.values)))

    def column(self, kind: pa.DataType, convert: Callable[[Any], object] | None = None) -> pa.Array:
        """Each row's value, or `convert` of it. None stays None."""
        values = [v if v is None else convert(v) for v in self.values] if convert else self.values
        if values.count(None) == len(values):
            return pa.nulls(len(self.codes), kind)
        return pa.array(values, kind).take(self.codes)

    def distinct(self) -> "Coded":
        """The same column with no value listed twice."""
        places = {value: place for place, value in enumerate(dict.fromkeys(self.values))}
        return Coded(self.map(places.get).column(pa.int32()), list(places))

    def where(self, test: Callable[[Any], object]) -> pa.Array | None:
        """A mask of the rows whose value passes the test, or None if there are none."""
        passed = [bool(test(value)) for value in self.values]
        return pa.array(passed, pa.bool_()).take(self.codes) if any(passed) else None

    def missing(self) -> pa.Array | None:
        return self.where(lambda value: value is None)

    def take(self, rows: pa.Array) -> "Coded":
        return Coded(self.codes.take(rows), self.values)

    def filter(self, mask: pa.Array) -> "Coded":
        return Coded(self.codes.filter(mask), self.values)

    def rows(self) -> list[Any]:
        return [self.values[code] for code in self.codes.to_pylist()]

    def replace(self, mask: pa.Array, others: "Coded") -> "Coded":
        """With the rows of the mask replaced by `others`, which has just those rows."""
        codes = pc.add(others.codes, pa.scalar(len(self.values), pa.int32()))
        return Coded(pc.replace_with_mask(self.codes, mask, codes), self.values + others.values)


def encode(column: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Each row's place among the column's distinct values, and those values."""
    encoded = plain_column(column).dictionary_encode(null_encoding="encode")
    return encoded.indices, encoded.dictionary


def encode_pairs(
    first: pa.Array, second: pa.Array, second_count: int
) -> tuple[pa.Array, pa.Array, pa.Array]:
    """For two columns of codes: each row's place among the distinct pairs, and their two codes."""
    codes, keys = encode(pc.add(pc.multiply(first.cast(pa.int64()), second_count), second))
    firsts = pc.divide(keys, second_count)
    return codes, firsts, pc.subtract(keys, pc.multiply(firsts, second_count))


def combine(first: Coded, *others: Coded) -> Coded:
    """The columns as one, whose values are tuples."""
    joined = first.map(lambda value: (value,))
    for other in others:
        codes, lefts, rights = encode_pairs(joined.codes, other.codes, len(other.values))
        pairs = zip(lefts.to_pylist(), rights.to_pylist(), strict=True)
        joined = Coded(codes, [(*joined.values[a], other.values[b]) for a, b in pairs])
    return joined


def plain_column(column: pa.Array) -> pa.Array:
    """The column in a type that all of Arrow's functions take, as a categorical's is not."""
    if pa.types.is_dictionary(column.type):
        column = pc.take(plain_column(column.dictionary), column.indices)
    if str(column.type) in ("large_string", "string_view", "binary", "large_binary", "null"):
        return column.cast(pa.string())
    return column


def as_text(column: pa.Array) -> pa.Array:
    return plain_column(column).cast(pa.string())


def as_numbers(column: pa.Array, mark: DecimalMark) -> pa.Array:
    """The column as doubles, with a null for each cell that is no finite number."""
    column = plain_column(column)
    numbers = None
    if column.type == pa.float32() or pa.types.is_decimal(column.type):
        # By their text, or 16.67 would be 16.670000076.
        codes, distinct = encode(column)
        numbers = distinct.cast(pa.string()).cast(pa.float64()).take(codes)
    elif mark == "point" or column.type != pa.string():
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            numbers = column.cast(pa.float64())
    if numbers is None:
        numbers = Coded.of(column).column(pa.float64(), lambda cell: _number(str(cell), mark))
    finite = pc.is_finite(numbers)
    return pc.if_else(finite, numbers, None) if finite.false_count else numbers


def first_of(columns: Iterable[pa.Array | None]) -> pa.Array | None:
    """Each row's first value that is not null, or None if no row has any."""
    present = [c for c in columns if c is not None and c.null_count < len(c)]
    return pc.coalesce(*present) if len(present) > 1 else next(iter(present), None)


def message(mask: pa.Array | None, *words: str | pa.Array) -> pa.Array | None:
    """For each row of the mask, these words and cells joined. None if the mask has no row."""
    if mask is None or not mask.true_count:
        return None
    mask = mask.fill_null(False)
    pieces = [w if isinstance(w, str) else as_text(w.filter(mask)).fill_null("") for w in words]
    texts = pc.binary_join_element_wise(pa.repeat("", mask.true_count), *pieces, "")
    return scatter(mask, texts)


def scatter(mask: pa.Array, values: pa.Array) -> pa.Array:
    """A column with these values in the rows of the mask, and nulls elsewhere."""
    places = pc.subtract(pc.cumulative_sum(mask.cast(pa.int32())), pa.scalar(1, pa.int32()))
    return values.take(pc.if_else(mask, places, None))


def _number(text: str, mark: DecimalMark) -> float | None:
    try:
        return float(read_price(text, mark) or "nan")
    except (BadRecord, ValueError):
        return None
