"""The mapping that --quote-fields gives: where each field of our quote is in a user's record."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import MAX_TS, MIN_TS
from underlier.model.record import EXACT

PRICES = ("last", "bid", "ask")
FLAGS = ("halted", "firm")
NAMES = ("symbol", "ts", *PRICES, "id", "conditions", "tape", "cancels", *FLAGS, "delay_ms")
KEY, HEADER = "@key", "@header"
# A time in each unit x 10^-this is in milliseconds.
TIME_PLACES = {"s": -3, "ms": 0, "us": 3, "ns": 6}
MOST_PLACES = 18
# What a path gives in a record that lacks it. A null is None.
MISSING = object()

_is_number = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?").fullmatch
_is_tape_letters = re.compile(r"[A-Z0-9@ ]{1,4}").fullmatch

Path = tuple[str, ...]


class Millis(int):
    """A time whose schema gave its unit, as Unix milliseconds."""


class Scaled(Decimal):
    """A number whose schema gave its scale, already applied."""


class Location(NamedTuple):
    """Where one field is, and how it is written."""

    path: Path
    # What followed the colon: a unit, a scale, or the words that make a flag true.
    option: str = ""
    # The value x 10^-places is a price, or a time in milliseconds.
    places: int = 0

    def __str__(self) -> str:
        path = ".".join(step.replace(".", "\\.") for step in self.path)
        return f"{path}:{self.option}" if self.option else path


class FieldMap(dict[str, Location]):
    """The Location of each field that a topic's records have."""

    @classmethod
    def parse(cls, text: str) -> "FieldMap":
        """From NAME=PATH[:OPTION],... A bare NAME is a field of that same name."""
        fields = cls()
        for entry in filter(None, map(str.strip, text.split(","))):
            name, named, place = map(str.strip, entry.partition("="))
            if name not in NAMES:
                raise _mistake(entry, f"the name before = must be one of {', '.join(NAMES)}")
            if name in fields:
                raise _mistake(entry, f"{name} is given twice")
            fields[name] = _location(name, place if named else name, entry)
        if "symbol" not in fields:
            raise _mistake(text, "say where the symbol is, as in symbol=ticker or symbol=@key")
        if ("bid" in fields) != ("ask" in fields):
            raise _mistake(text, "give both bid and ask, or neither")
        if fields.keys().isdisjoint((*PRICES, "cancels", *FLAGS)):
            raise _mistake(text, "say where last is, or bid and ask. Only what is named is read")
        return fields

    def __str__(self) -> str:
        """One spelling for each mapping, whatever the order that it was given in."""
        return ",".join(f"{name}={self[name]}" for name in NAMES if name in self)

    def starts_at(self, step: str) -> bool:
        return any(location.path[0] == step for location in self.values())

    def read(self, look_up: Callable[[Path], object]) -> dict[str, object] | None:
        """The fields of our quote record, or None if there is no quote, as in a heartbeat."""
        given = {name: look_up(location.path) for name, location in self.items()}
        fields = {name: v for name, v in given.items() if v is not None and v is not MISSING}
        for name in PRICES:
            if fields.get(name) == "":
                del fields[name]
        for name in fields.keys() & _CONVERTERS.keys():
            fields[name] = _CONVERTERS[name](fields[name], self[name])
        if not holds_quote(fields):
            return None
        for name in ("symbol", "ts"):
            if given.get(name) is MISSING:
                code = "bad-time" if name == "ts" else "bad-symbol"
                raise BadRecord(code, f"the record has no {self[name]}, which is to be its {name}")
        return fields


def holds_quote(fields: dict[str, object]) -> bool:
    """Whether these fields of our quote say anything. If they lack a side, they withdraw both."""
    last, bid, ask = (_is_given(fields.get(name)) for name in PRICES)
    emptied = not last and None not in (fields.get("bid"), fields.get("ask"))
    if bid != ask or (emptied and not bid):
        fields["firm"] = False
    if last or bid or ask:
        return True
    has_status = fields.get("firm") is False or isinstance(fields.get("halted"), bool)
    return bool(fields.get("symbol") and (has_status or fields.get("cancels")))


def value_at(value: object, path: Iterable[str]) -> object:
    """The value at the end of a path. A step of digits is a place in a list."""
    for step in path:
        if isinstance(value, dict):
            value = value.get(step, MISSING)
        elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
            value = value[int(step)]
        else:
            return MISSING
    return value


def _location(name: str, place: str, entry: str) -> Location:
    text, _, option = place.partition(":")
    path = tuple(step.replace("\\.", ".") for step in re.split(r"(?<!\\)\.", text))
    if not all(path) or "=" in text:
        raise _mistake(entry, "a path is names with dots between them, as in trade.px")
    if path[0] == HEADER:
        if len(path) < 2:
            raise _mistake(entry, "name the header, as in @header.ticker")
        path = HEADER, ".".join(path[1:])
    if not option or name in FLAGS:
        return Location(path, option)
    if name == "ts":
        if option not in TIME_PLACES:
            raise _mistake(entry, f"a time's unit is one of {', '.join(TIME_PLACES)}")
        return Location(path, "" if option == "ms" else option, TIME_PLACES[option])
    if name not in PRICES:
        raise _mistake(entry, f"{name} takes nothing after a colon")
    scale = re.fullmatch(r"1?[eE]-([0-9]{1,2})", option)
    if not scale or not 0 < int(scale[1]) <= MOST_PLACES:
        raise _mistake(entry, "a price's scale is e-1 to e-18, as in px:e-4 if 614000 is 61.40")
    return Location(path, f"e-{int(scale[1])}", int(scale[1]))


def _mistake(given: str, advice: str) -> UnderlierError:
    return UnderlierError(f"--quote-fields {given!r}: {advice}")


def _is_given(price: object) -> bool:
    """Whether there is a price, good or bad. A zero is none."""
    if isinstance(price, str):
        return bool(price.strip().strip("0."))
    return price is not None and (price != 0 or isinstance(price, bool))


def _as_number(value: object) -> Decimal | None:
    if type(value) in (int, Decimal) or (isinstance(value, str) and _is_number(value)):
        return Decimal(value)  # type: ignore[arg-type]
    return None


def _price(value: object, location: Location) -> object:
    if not location.places:
        return Decimal(value) if isinstance(value, Scaled) else value
    if isinstance(value, Scaled):
        raise BadRecord("bad-price", f"{location} is a decimal with a scale of its own")
    number = _as_number(value)
    if number is None:
        raise BadRecord("bad-price", f"{location} is {value!r:.40}, which is not a number")
    return number.scaleb(-location.places, EXACT)


def _time(value: object, location: Location) -> object:
    number = _as_number(value)
    if number is None or not number.is_finite():
        return value
    for unit, places in {"": location.places, **TIME_PLACES}.items():
        if MIN_TS <= (ts := number.scaleb(-places, EXACT)) < MAX_TS:
            if not unit:
                return int(ts)
            mended = location._replace(option=unit)
            raise BadRecord("bad-time", f"{location} is {value}, which looks like ts={mended}")
    raise BadRecord("bad-time", f"{location} is {value!s:.40}, which is not a Unix time")


def _flag(value: object, location: Location) -> object:
    if location.option:
        return str(value) in location.option.split("|")
    if not isinstance(value, bool):
        raise BadRecord(
            "bad-record",
            f"{location} is {value!r:.40}, not true or false: "
            f"list the values that mean true, as in {location}:A|B",
        )
    return value


def _conditions(value: object, location: Location) -> object:
    if isinstance(value, str) and not _is_tape_letters(value):
        codes = re.split(r"[,;| ]+", value)
        # A lone digit is one of the tapes' letters, unless it is among Massive's ids.
        return list(map(int, codes)) if all(map(str.isdecimal, codes)) else codes
    return [value] if type(value) is int else value


_CONVERTERS: dict[str, Callable[[object, Location], object]] = {
    "ts": _time,
    "conditions": _conditions,
    **dict.fromkeys(PRICES, _price),
    **dict.fromkeys(FLAGS, _flag),
}
# For a record with a schema and no mapping.
OUR_NAMES = FieldMap({name: Location((name,)) for name in NAMES})
