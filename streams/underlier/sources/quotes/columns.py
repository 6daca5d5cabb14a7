"""What the names in a header mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from underlier.model.errors import UnderlierError

# For each part of a quote, the names that it goes by, the most telling first.
_NAMES = {
    "symbol": "symbol ticker sym tickersymbol",
    "time": "ts tsrecv tsevent siptimestamp timestamp datetime date tradedate day time "
    "windowstart t",
    "last": "last lastprice tradeprice close closelast closeprice closingprice price",
    "bid": "bid bidprice bidpx bidpx00 bp",
    "ask": "ask askprice askpx askpx00 ap offer",
}
_ADJUSTED = frozenset({"adjclose", "adjustedclose", "closeadj"})


class Columns(NamedTuple):
    """Positions in the header. `time_of_day` is set where the date has a column to itself."""

    names: tuple[str, ...]
    time: int
    time_of_day: int | None
    symbol: int | None
    last: int | None
    bid: int | None
    ask: int | None
    vendor: str | None

    @property
    def is_bars(self) -> bool:
        return self.last is not None and ("clos" in self.names[self.last] or "open" in self.names)

    @property
    def figures(self) -> list[int]:
        """The columns that show how the file writes a price."""
        others = [at for at, name in enumerate(self.names) if name in ("open", "high", "low")]
        return [at for at in (self.last, self.bid, self.ask) if at is not None] + others


def recognise(header: Sequence[str], file: str) -> Columns | None:
    """None if this is not a header of quotes."""
    names = tuple(re.sub(r"\(.*\)|[^a-z0-9]", "", name.lower()) for name in header)
    symbol, time, last, bid, ask = (
        next((names.index(name) for name in known.split() if name in names), None)
        for known in _NAMES.values()
    )
    if time is None:
        return None
    if bid is None or ask is None:
        bid = ask = None
    adjusted = not _ADJUSTED.isdisjoint(names)
    if last is None and bid is None:
        if adjusted:
            raise UnderlierError(
                f"{file} has only an adjusted close: the close as traded is needed"
            )
        return None
    if "stocksplits" in names and not adjusted:
        raise UnderlierError(
            f"{file} is from yfinance, whose Close is adjusted: fetch it with auto_adjust=False"
        )
    for at in (symbol, time, last, bid, ask):
        if at is not None and names.count(names[at]) > 1:
            raise UnderlierError(f"{file} has two columns named {header[at].strip()}: remove one")
    split = names[time] in ("date", "tradedate", "day") and "time" in names
    time_of_day = names.index("time") if split else None
    return Columns(names, time, time_of_day, symbol, last, bid, ask, _vendor(names))


def unrecognised(file: str, found: str) -> UnderlierError:
    return UnderlierError(
        f"{file} has no header with a time (ts, timestamp, date) and a price "
        f"(last, close, price, or bid and ask). It starts {found!r:.80}"
    )


def _vendor(names: tuple[str, ...]) -> str | None:
    if "tsevent" in names and "rtype" in names:
        return "databento"
    if "siptimestamp" in names or "windowstart" in names:
        return "polygon"
    if "per" in names and "ticker" in names:
        return "stooq"
    if "adjclose" in names:
        return "yahoo"
    if "closelast" in names or names[:6] == ("date", "close", "volume", "open", "high", "low"):
        return "nasdaq"
    return None
