"""Figures, days and paths as Python's users have them, in the forms that the core takes."""

import numbers
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from functools import wraps
from itertools import takewhile
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, SupportsFloat, TypeVar

from underlier.client.frames import library_of, to_arrow
from underlier.model.errors import UnderlierError
from underlier.model.times import NEW_YORK, day_of, millis
from underlier.volatility import Rates

AnyPath = str | PathLike[str]
# Bytes are a file's content. A string is always a path, so that neither is taken for the other.
Source = bytes | AnyPath
Number = str | SupportsFloat
# Also a pandas Timestamp, which is a date, and NumPy's datetime64.
Day = date | str | Any
# Also a pandas Series with symbols for its index.
Quotes = Mapping[str, Number] | Any

_PRICE_TITLES = {"price", "close", "last", "mark"}
# The flags that messages name and that Python has as arguments.
_FLAG = re.compile(
    r"--(aliases|as-of|close|columns|date-order|decimal|held-on|hindsight|indicative|multiplier"
    r"|premium|quotes|rate|sheet|symbols|timezone)(?![\w-])(?: DAY)?"
)
_Given = ParamSpec("_Given")
_Result = TypeVar("_Result")
_PACKAGE = str(Path(__file__).parents[1])


def as_figure(value: Number, name: str) -> str:
    """A number as decimal text. A float is the shortest decimal that gives it back."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise UnderlierError(f"{name}: {value!r:.60} is not a number")
    # `str` is that decimal for NumPy's floats too, each at its own precision.
    number = Decimal(str(float(value) if "/" in str(value) else value))
    if not number.is_finite():
        raise UnderlierError(f"{name}: {value} is not a finite number")
    return str(number) if isinstance(value, Decimal) else f"{number:f}"


def as_quotes(quotes: Quotes | None) -> dict[str, str]:
    """Each symbol's price. In a pandas Series, a missing value is no price."""
    if quotes is None:
        return {}
    if listed := listed_prices(quotes):
        quotes = listed
    if not is_price_list(quotes):
        raise UnderlierError(
            "quotes are prices by symbol here: {'WH': 61.4}, one day's row of a table, or a table "
            f"of just a symbol and a price. This {type(quotes).__name__} is none of those"
        )
    if not isinstance(quotes, Mapping):
        # Not `items()`, which would widen a float32 and so show its noise.
        present = quotes.dropna()
        if not present.index.is_unique:
            raise UnderlierError("the quotes have a symbol twice")
        quotes = dict(zip(present.index, present.to_numpy(), strict=True))
    # Mixed case is kept, since BACpA is not BACPA.
    return {
        symbol.upper() if as_symbol(symbol).islower() else symbol: as_figure(price, symbol)
        for symbol, price in quotes.items()
    }


def listed_prices(quotes: object) -> dict[str, str]:
    """The prices in a table of just a symbol and a price. Empty for anything else."""
    if library_of(quotes) is None or is_price_list(quotes) or not hasattr(quotes, "shape"):
        return {}
    table = to_arrow(quotes) if quotes.shape[-1] <= 2 else None
    columns = {name.lower(): table[name] for name in table.column_names} if table else {}
    symbols = columns.pop("symbol", None) or columns.pop("ticker", None)
    if symbols is None or len(columns) != 1 or not columns.keys() <= _PRICE_TITLES:
        return {}
    if len(symbols.unique()) < len(symbols):
        raise UnderlierError("the quotes have a symbol twice, and no date")
    pairs = zip(symbols.to_pylist(), columns.popitem()[1].cast("string").to_pylist(), strict=True)
    return {symbol: price for symbol, price in pairs if price not in (None, "nan")}


def is_price_list(quotes: object) -> bool:
    """Whether this is a mapping or a pandas Series, which may give a price for each symbol."""
    return isinstance(quotes, Mapping) or (
        getattr(quotes, "ndim", None) == 1 and hasattr(quotes, "dropna")
    )


def as_symbol(symbol: object) -> str:
    if not isinstance(symbol, str):
        raise UnderlierError(f"{symbol!r:.60} is not a symbol: give a string")
    return symbol


def as_root(root: object) -> str:
    return as_symbol(root).strip().upper()


def as_roots(roots: str | Iterable[str] | None) -> list[str]:
    if roots is None:
        return []
    return list(map(as_root, [roots] if isinstance(roots, str) else roots))


def as_moment(value: Day | None) -> date | None:
    """A date, or a datetime. Midnight is taken as its date, since that is how tables hold days."""
    if value is None:
        return None
    moment = value
    if not isinstance(value, date) and not isinstance(value, numbers.Number):
        try:
            moment = datetime.fromisoformat(str(value).strip())
        except ValueError:
            moment = None
    # pandas's NaT is a datetime that differs from itself.
    if not isinstance(moment, date) or moment != moment or not 1970 <= moment.year < 2200:
        raise UnderlierError(f"{value!r:.60} is not a day like '2018-06-01'")
    return moment.date() if isinstance(moment, datetime) and moment.time() == time.min else moment


def as_day(value: Day | None) -> date | None:
    """The day in New York. A time with no zone is New York's."""
    moment = as_moment(value)
    if not isinstance(moment, datetime):
        return moment
    return (moment.astimezone(NEW_YORK) if moment.tzinfo else moment).date()


def as_rates(rate: Number | None, dividend_yield: Any) -> Rates | None:
    if is_price_list(dividend_yield):
        yields: Any = as_quotes(dividend_yield)
    else:
        yields = None if dividend_yield is None else as_figure(dividend_yield, "dividend_yield")
    return Rates.of(None if rate is None else as_figure(rate, "rate"), yields)


def now() -> int:
    return millis(datetime.now(NEW_YORK))


def today() -> date:
    return day_of(now())


@contextmanager
def as_path(source: object, what: str) -> Iterator[Path]:
    """The source as a path. A failure to read it, inside the block, becomes an UnderlierError."""
    if not isinstance(source, str | PathLike):
        raise UnderlierError(f"{what} cannot be read from a {type(source).__name__}")
    if isinstance(source, str) and ("\n" in source or len(source) > 1000):
        raise UnderlierError(
            f"a string is taken as a path: give the text of {what} as text.encode()"
        )
    try:
        yield Path(source)
    except OSError as error:
        raise UnderlierError(f"{error.filename or source!s:.200}: {error.strerror}") from None


def warn(lines: Iterable[str]) -> None:
    """Give the lines, if there are any, as one warning at the line of the user's program."""
    if text := _without_flags("\n".join(lines)):
        frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        ours = takewhile(lambda frame: frame.f_code.co_filename.startswith(_PACKAGE), frames)
        warnings.warn(text, stacklevel=1 + sum(1 for _ in ours))


def naming_arguments(method: Callable[_Given, _Result]) -> Callable[_Given, _Result]:
    """Have a method's errors name its arguments, where a command's would name flags."""

    @wraps(method)
    def call(*args: _Given.args, **kwargs: _Given.kwargs) -> _Result:
        try:
            return method(*args, **kwargs)
        except UnderlierError as error:
            if type(error) is UnderlierError:
                error.args = (_without_flags(str(error)),)
            raise

    return call


def _without_flags(text: str) -> str:
    text = re.sub(r"--columns (\w+=\w+(?:,\w+=\w+)*)", r'columns="\1"', text)
    return _FLAG.sub(lambda flag: f"`{flag[1].replace('-', '_')}`", text)
