"""Makes the kernel's plan from a mapping, and for Avro from the schema too."""

from collections.abc import Mapping
from itertools import count
from typing import Any

from underlier.pricing.plans import Kind, Plan, Step
from underlier.quote_topics.fields import HEADER, KEY, OUR_NAMES, PRICES, FieldMap, Location

# A schema that refers to itself, or that is vast when written out, is planned only so far.
_MOST_DEPTH, _MOST_STEPS = 12, 4000
_UNPLANNED = Step(Kind.UNPLANNED)
_KINDS = {kind.name.lower(): kind for kind in Kind} | {"int": Kind.LONG, "error": Kind.RECORD}

Wanted = dict[str, Location]


def plan_for(fields: FieldMap, avro: tuple[Any, Mapping[str, Any]] | None) -> Plan | None:
    """The plan for JSON, or for this Avro schema. None if the kernel cannot follow the mapping."""
    wanted, symbol = dict(fields), fields["symbol"].path
    in_key, header = symbol == (KEY,), symbol[1] if symbol[0] == HEADER else None
    if in_key or header:
        del wanted["symbol"]
    if any(location.path[0] in (KEY, HEADER) for location in wanted.values()):
        return None
    root = _AvroPlanner(avro[1]).step(avro[0], wanted, 0) if avro else _json_step("", wanted)
    return Plan(root, "ts" in fields and fields is not OUR_NAMES, in_key, header)


def _under(name: str, wanted: Wanted) -> Wanted:
    """Those of the fields that are in this member, with the rest of their paths."""
    return {
        field: location._replace(path=location.path[1:])
        for field, location in wanted.items()
        if location.path[:1] == (name,)
    }


def _json_step(name: str, wanted: Wanted) -> Step:
    if all(location.path for location in wanted.values()):
        members = dict.fromkeys(location.path[0] for location in wanted.values())
        steps = tuple(_json_step(member, _under(member, wanted)) for member in members)
        return Step(Kind.JSON, steps=steps, name=name)
    if len(wanted) > 1:
        return Step(Kind.UNPLANNED, name=name)
    [(field, location)] = wanted.items()
    return Step(Kind.JSON, field, name=name, places=location.places)


class _AvroPlanner:
    def __init__(self, named: Mapping[str, Any]) -> None:
        self._named = named
        self._made = count()

    def step(self, schema: Any, wanted: Wanted, depth: int) -> Step:
        """The step that reads a value of this schema, and the wanted fields within it."""
        if depth > _MOST_DEPTH or next(self._made) > _MOST_STEPS:
            return _UNPLANNED
        if isinstance(schema, list):
            return Step(Kind.UNION, steps=tuple(self.step(s, wanted, depth + 1) for s in schema))
        if isinstance(schema, str):
            schema = self._named.get(schema) or {"type": schema}
        kind = _KINDS.get(str(schema["type"]), Kind.UNPLANNED)
        here = [field for field, location in wanted.items() if not location.path]
        if kind == Kind.NULL:
            return Step(kind)
        if kind == Kind.RECORD and not here:
            members = [(m["type"], _under(m["name"], wanted)) for m in schema["fields"]]
            return Step(kind, steps=tuple(self.step(*member, depth + 1) for member in members))
        if len(wanted) > 1 or len(here) < len(wanted):
            return _UNPLANNED
        if kind in (Kind.ARRAY, Kind.MAP):
            if here and (kind, here) != (Kind.ARRAY, ["conditions"]):
                return _UNPLANNED
            item = self.step(schema["items" if kind == Kind.ARRAY else "values"], {}, depth + 1)
            return Step(kind, "".join(here), (item,))
        size = len(schema["symbols"]) if kind == Kind.ENUM else schema.get("size", 0)
        step = Step(kind, size=size if kind in (Kind.ENUM, Kind.FIXED) else 0)
        return _leaf(step, schema, here[0], wanted[here[0]]) if here else step


def _leaf(step: Step, schema: Mapping[str, Any], field: str, location: Location) -> Step:
    """The step for a value that is one of our fields."""
    logical, places = schema.get("logicalType"), location.places
    if (logical == "underlier-time" and field == "ts") or (
        logical == "underlier-decimal" and field in PRICES and not places
    ):
        places = schema["places"]
    elif logical not in (None, "underlier-shortest") or step.kind in (Kind.BYTES, Kind.FIXED):
        return _UNPLANNED
    if step.kind == Kind.RECORD or (field in PRICES and not 0 <= places <= 24):
        return _UNPLANNED
    return step._replace(field=field, places=places)
