"""What a user can say about quote files, where the files do not say it themselves."""

import re
from collections.abc import Mapping, Sequence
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
BarStamp = Literal["start", "end"]
# For some parts of a quote, the title or the number of the column that holds it.
ColumnMap = Mapping[str, str]

QUOTE_PARTS = (
    "symbol", "suffix", "date", "time", "last", "close", "bid", "ask", "conditions", "tape", "id",
    "cancels", "halted", "firm", "delay_ms",
)  # fmt: skip
_SAME_PARTS = {"ts": "time", "timestamp": "time", "ticker": "symbol", "price": "last"}


@dataclass(frozen=True)
class QuoteOptions:
    """How to read quote files. An option that is None is detected from the file.

    With `stamp_now`, a message with no time gets the current time.
    """

    format: QuoteFormat | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    timezone: tzinfo | None = None
    symbols: Convention | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)
    stamp_now: bool = False
    bar_stamp: BarStamp | None = None
    columns: ColumnMap = field(default_factory=dict)


class QuotePath(NamedTuple):
    """A quote file or folder, and the symbol that the user gave for it, if any."""

    path: Path
    symbol: str | None = None

    @classmethod
    def of(cls, given: str | Path) -> Self:
        """Parses `FILE` or `SYM=FILE`. A path that exists is a path, even `date=2018/WH.csv`."""
        if isinstance(given, Path) or "=" not in given or Path(given).exists():
            return cls(Path(given))
        # A Nasdaq unit is spelled ABC=, which gives ABC==FILE.
        symbol, _, path = given.partition("=")
        if path.startswith("="):
            symbol, path = symbol + "=", path[1:]
        if not symbol.strip() or not path:
            raise UnderlierError(f"{given!r} is neither a file nor SYM=FILE, as in WH=prices.csv")
        return cls(Path(path).expanduser(), symbol.strip())


def column_map(
    given: str | Mapping[str, str | int] | None,
    parts: Sequence[str] = QUOTE_PARTS,
    same_parts: Mapping[str, str] = _SAME_PARTS,
    example: str = "date=Day,close=5",
) -> ColumnMap:
    """Parses --columns, such as `date=Day,close=5`, or a mapping of the same."""
    if isinstance(given, str):
        pairs = [pair.partition("=")[::2] for pair in re.split(r",(?=[^,]*=)", given)]
    else:
        pairs = [(part, str(title)) for part, title in (given or {}).items()]
    columns = {}
    for text, title in pairs:
        part = same_parts.get(part := text.strip().lower(), part)
        if part not in parts or not title.strip(" 0") or part in columns:
            raise UnderlierError(
                f"--columns: {text.strip()!r} does not fit PART=COLUMN, as in {example}. "
                f"Columns count from 1, and each part is one of {', '.join(parts)}"
            )
        columns[part] = title.strip()
    return columns


def zone_named(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise UnderlierError(f"{name!r} is not a time zone like America/New_York or UTC") from None
