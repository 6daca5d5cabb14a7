"""Proposes a mapping from a sample of records, for a person to check."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

from underlier.model.quote import MAX_TS, MIN_TS
from underlier.quote_topics.fields import TIME_PLACES, Location, Millis, Path

# Stands for a scale, which no sample can show. A mapping that still has it is refused.
UNKNOWN_SCALE = "e-N"
_MOST_DEPTH = 6
_is_ticker = re.compile(r"[A-Z][A-Za-z0-9 ./^+=#-]{0,15}").fullmatch
_is_figure = re.compile(r"[0-9]+(\.[0-9]+)?").fullmatch
# For each field, the words of which its path has one, the likeliest first.
_WORDS = {
    "symbol": "symbol ticker sym @key instrument security stock ric s code",
    "ts": "event exchange sip ts timestamp time at t",
    "last": "last price px p trade",
    "bid": "bid bp",
    "ask": "ask offer ap",
    "conditions": "conditions cond conds condition",
    "tape": "tape",
}
_NOT_A_PRICE = frozenset(
    "size sz qty quantity shares volume vol count id seq ts time exchange venue "  # noqa: SIM905
    "open high low close prev previous change scale exponent".split()
)


def propose(samples: Iterable[object]) -> str | None:
    """A --quote-fields for these records, or None if they seem to have no symbol or price."""
    values: defaultdict[Path, list[object]] = defaultdict(list)
    for sample in samples:
        for path, value in _leaves(sample, ()):
            values[path].append(value)

    def best(field: str, fits: Callable[[object], object], barred: Iterable[str] = ()) -> Path:
        wanted = _WORDS[field].split()
        ranked = [
            (min(map(wanted.index, words.intersection(wanted))), -len(seen), path)
            for path, seen in values.items()
            if (words := _words(path)).intersection(wanted) and words.isdisjoint(barred)
            if 2 * sum(bool(fits(value)) for value in seen) > len(seen)
        ]
        return min(ranked)[2] if ranked else ()

    sides = f"{_WORDS['bid']} {_WORDS['ask']}".split()
    paths = {
        "symbol": best("symbol", _is_symbol, ("exchange", "venue", "currency")),
        "ts": best("ts", lambda value: _unit(value) is not None),
        "last": best("last", _is_price, (*_NOT_A_PRICE, *sides)),
        "bid": best("bid", _is_price, _NOT_A_PRICE),
        "ask": best("ask", _is_price, _NOT_A_PRICE),
        "conditions": best("conditions", lambda value: isinstance(value, list | str)),
        "tape": best("tape", bool),
    }
    if not (paths["bid"] and paths["ask"]):
        paths["bid"] = paths["ask"] = ()
    if not (paths["symbol"] and (paths["last"] or paths["bid"])):
        return None
    return ",".join(
        f"{field}={Location(path, _option(field, values[path]))}"
        for field, path in paths.items()
        if path
    )


def _leaves(value: object, path: Path) -> Iterator[tuple[Path, object]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {"0": value[0]}
    if isinstance(value, dict) and len(path) < _MOST_DEPTH:
        for name, member in value.items():
            yield from _leaves(member, (*path, name))
    elif value is not None:
        yield path, value


def _words(path: Path) -> set[str]:
    return {word.lower() for word in re.findall(r"@?[A-Z]?[a-z]+|[A-Z]+", " ".join(path))}


def _is_symbol(value: object) -> bool:
    return isinstance(value, str) and bool(_is_ticker(value))


def _is_price(value: object) -> bool:
    return isinstance(value, Decimal) or bool(_is_figure(str(value)))


def _unit(value: object) -> str | None:
    """The unit of a time, which is "" if it needs none. None if the value is no time."""
    if isinstance(value, Millis):
        return ""
    if _is_figure(str(value)):
        for unit, places in TIME_PLACES.items():
            if MIN_TS <= Decimal(str(value)).scaleb(-places) < MAX_TS:
                return unit
    with suppress(ValueError):
        return "" if datetime.fromisoformat(str(value)).tzinfo else None
    return None


def _option(field: str, seen: Sequence[object]) -> str:
    if field == "ts":
        return next(unit for unit in map(_unit, seen) if unit is not None)
    is_whole = all(not isinstance(value, Decimal) and "." not in str(value) for value in seen)
    return UNKNOWN_SCALE if field in ("last", "bid", "ask") and is_whole else ""
