"""The fields of many JSON objects, as columns."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Protocol, Self

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from underlier.sources.quotes.batch import all_of, numbered

# JSON in which ": only ever ends a key, and { only ever starts an object.
_CHARACTERS = r"[ !#-\[\]-z|~]*"
_TEXT = rf'"(?:[ !#-9;-\[\]-z|~]{_CHARACTERS})?"'
_PLAIN = rf"(?:{_TEXT}|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?|true|false|null)"
_FIELD = rf'"\w+": ?(?:{_PLAIN}|\[(?:{_PLAIN}(?:, ?{_PLAIN})*)?\])'
_OBJECT = rf"\{{{_FIELD}(?:, ?{_FIELD})*\}}"
_FLAT_LINES = rf"^(?:(?:{_OBJECT}|\[{_OBJECT}(?:, ?{_OBJECT})*\])\n)+$"


class JsonFields(Protocol):
    """The fields of many JSON objects, as columns. A field that is absent is null."""

    def text(self, *names: str) -> list[pa.Array]:
        """Texts and numbers. Any other value is an ArrowException or a TypeError."""

    def json(self, name: str) -> pa.Array:
        """Any value, as JSON, in which a number may be quoted."""


class DecodedObjects:
    """The fields of objects that are already decoded into dicts."""

    def __init__(self, objects: Sequence[dict[str, Any]]) -> None:
        self._objects = objects

    def text(self, *names: str) -> list[pa.Array]:
        present = [name for name in names if name in self._names]
        columns = pa.array(self._objects, pa.struct((name, pa.string()) for name in present))
        by_name = dict(zip(present, columns.flatten(), strict=True))
        return [by_name.get(name, self._nulls) for name in names]

    def json(self, name: str) -> pa.Array:
        if name not in self._names:
            return self._nulls
        values = (each.get(name) for each in self._objects)
        return pa.array([None if v is None else orjson.dumps(v) for v in values], pa.string())

    @cached_property
    def _names(self) -> set[str]:
        return set().union(*self._objects)

    @cached_property
    def _nulls(self) -> pa.Array:
        return pa.nulls(len(self._objects), pa.string())


class FlatJsonLines:
    """Lines of objects that hold no others, cut into columns with no Python object for any.

    Arrow's own JSON reader would turn prices into floats. `decode` reads one object on demand.
    """

    def __init__(self, block: str, text: pa.Array, decode: Callable[[str], Any]) -> None:
        self._block, self._decode = block, decode
        # Each piece but the last is a value and the next key; so this gives them by turns.
        pieces = pc.split_pattern(text, '":').flatten()
        self._values_and_keys = pc.split_pattern(pieces, '"', max_splits=1, reverse=True).flatten()
        places = pc.multiply(numbered(0, len(pieces) - 1), 2)
        before = self._values_and_keys.take(places)
        keys = self._values_and_keys.take(pc.add(places, 1)).dictionary_encode()
        self._keys = keys.indices
        self._key_numbers = {key: at for at, key in enumerate(keys.dictionary.to_pylist())}
        self._values = pa.concat_arrays([before[1:], pieces[-1:]])
        opens = pc.ends_with(before, "{")
        self._rows = pc.subtract(pc.cumulative_sum(opens.cast(pa.int64())), 1)
        self._gaps = before.filter(opens)

    @classmethod
    def of(cls, block: str, decode: Callable[[str], Any]) -> Self | None:
        text = pa.array([block], pa.string())
        return (
            cls(block, text, decode)
            if all_of(pc.match_substring_regex(text, _FLAT_LINES))
            else None
        )

    def __len__(self) -> int:
        return len(self._gaps)

    def __getitem__(self, row: int) -> Any:
        if row in (0, -1):
            start = (self._block.rindex if row else self._block.index)("{")
            return self._decode(self._block[start : self._block.index("}", start) + 1])
        return self._decode("{" + self._objects[row + 1].partition("}")[0] + "}")

    def lines(self, first: int) -> pa.Array:
        """The line that each object is on."""
        breaks = pc.match_substring(self._gaps, "\n").cast(pa.int64())
        return pc.add(pc.cumulative_sum(breaks), first)

    def text(self, *names: str) -> list[pa.Array]:
        columns = []
        for values, rows in map(self._values_and_rows, names):
            for start in "[tf" if len(values) else "":
                if pc.starts_with(values, start).true_count:
                    raise TypeError("neither a text nor a number")
            bare = pc.ascii_trim(pc.ascii_rtrim(values, ",{}[]\n "), '"')
            columns.append(self._by_row(bare, values, rows))
        return columns

    def json(self, name: str) -> pa.Array:
        values, rows = self._values_and_rows(name)
        # Trimming takes a list's own bracket too.
        bare = pc.ascii_rtrim(values, ",{}[]\n ")
        closed = pc.binary_join_element_wise("[", pc.ascii_ltrim(bare, "["), "]", "")
        return self._by_row(pc.if_else(pc.starts_with(values, "["), closed, bare), values, rows)

    def _values_and_rows(self, name: str) -> tuple[pa.Array, pa.Array]:
        if name not in self._key_numbers:
            return self._values[:0], self._rows[:0]
        places = pc.indices_nonzero(
            pc.equal(self._keys, pa.scalar(self._key_numbers[name], pa.int32()))
        )
        return pc.ascii_ltrim(self._values.take(places), " "), self._rows.take(places)

    def _by_row(self, column: pa.Array, values: pa.Array, rows: pa.Array) -> pa.Array:
        if not len(rows):
            return pa.nulls(len(self), pa.string())
        if not all_of(pc.less(rows[:-1], rows[1:])):
            raise TypeError("an object has the same key twice")
        if (null := pc.starts_with(values, "n")).true_count:
            column = pc.if_else(null, None, column)
        return (
            column
            if len(rows) == len(self)
            else column.take(pc.index_in(numbered(0, len(self)), rows))
        )

    @cached_property
    def _objects(self) -> list[str]:
        return self._block.split("{")
