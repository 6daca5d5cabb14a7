"""What a user can say about quote files, where the files do not say it themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from underlier.model.errors import UnderlierError
from underlier.model.symbols import Convention

QuoteFormat = Literal[
    "json", "csv", "parquet", "yahoo", "nasdaq", "alphavantage", "stooq",
    "polygon", "alpaca", "databento",
]  # fmt: skip
DateOrder = Literal["mdy", "dmy"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class QuoteOptions:
    """None means: as the file shows. With `stamp_now`, a message with no time gets the clock's."""

    format: QuoteFormat | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    timezone: tzinfo | None = None
    symbols: Convention | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)
    stamp_now: bool = False


class QuotePath(NamedTuple):
    path: Path
    symbol: str | None = None

    @classmethod
    def of(cls, given: str | Path) -> Self:
        """From `FILE` or `SYM=FILE`. A path that exists is a path, as `date=2018/WH.csv` may be."""
        if isinstance(given, Path) or "=" not in given or Path(given).exists():
            return cls(Path(given))
        # A Nasdaq unit is spelled ABC=, which gives ABC==FILE.
        symbol, _, path = given.partition("=")
        if path.startswith("="):
            symbol, path = symbol + "=", path[1:]
        if not symbol.strip() or not path:
            raise UnderlierError(f"{given!r} is neither a file nor SYM=FILE, as in WH=prices.csv")
        return cls(Path(path).expanduser(), symbol.strip())


def zone_named(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise UnderlierError(f"{name!r} is not a time zone like America/New_York or UTC") from None
