"""The fields of many JSON objects, as columns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

import orjson
import pyarrow as pa


class Fields(Protocol):
    """A field that is absent or null is null."""

    def text(self, *names: str) -> list[pa.Array]:
        """Texts and numbers. Any other value is an ArrowException or a TypeError."""

    def json(self, name: str) -> pa.Array:
        """Any value, as JSON, in which a number may be quoted."""


class Decoded:
    def __init__(self, objects: Sequence[dict[str, Any]]) -> None:
        self._objects = objects

    def text(self, *names: str) -> list[pa.Array]:
        present = [name for name in names if name in self._names]
        columns = pa.array(self._objects, pa.struct((name, pa.string()) for name in present))
        found = dict(zip(present, columns.flatten(), strict=True))
        return [found.get(name, self._nulls) for name in names]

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
