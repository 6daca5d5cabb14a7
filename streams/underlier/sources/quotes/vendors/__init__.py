"""One message of a feed as one quote. Every number arrives as the text that it was written in."""

from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from underlier.model.errors import BadRecord
from underlier.model.record import SCHEMA, refuse_newer
from underlier.sources.quotes.clock import Clock, close_of
from underlier.sources.quotes.numbers import in_cents

Message = dict[str, Any]
# Symbol, time, last, bid and ask; or, for a message that holds no quote, what kind it is.
Found = tuple[Any, Any, Any, Any, Any] | str

NO_PRICE = str(2**63 - 1)
_BAR_MS = {"32": 1000, "33": 60_000, "34": 3_600_000}
_DAILY_BARS = ("35", "36")
BOOKS_AND_TRADES = ("0", "1", "10", "160", "177", "192", "193", "194", "195", "196", "197")


def vendor_of(message: Message) -> str:
    if "ev" in message:
        return "polygon"
    if "hd" in message:
        return "databento"
    return "alpaca" if "T" in message and "symbol" not in message else "json"


def ours(message: Message) -> Found:
    get = message.get
    if get("schema") not in (None, str(SCHEMA)):
        refuse_newer(message)
    return get("symbol"), get("ts"), get("last"), get("bid"), get("ask")


def polygon(message: Message) -> Found:
    get = message.get
    kind = get("ev")
    if kind == "Q":
        return get("sym"), get("t"), None, get("bp"), get("ap")
    if kind == "T":
        return get("sym"), get("t"), get("p"), None, None
    if kind == "status" and get("status") in ("auth_failed", "error", "max_connections"):
        raise BadRecord("feed-error", f"Polygon says: {get('message')!s:.200}")
    return _other("Polygon", kind)


def alpaca(message: Message) -> Found:
    get = message.get
    kind = get("T")
    if kind == "q":
        return get("S"), get("t"), None, get("bp"), get("ap")
    if kind == "t":
        return get("S"), get("t"), get("p"), None, None
    if kind == "error":
        raise BadRecord("feed-error", f"Alpaca says: {get('msg')!s:.200}")
    return _other("Alpaca", kind)


class Databento:
    """A live stream names each instrument once, so this remembers the names."""

    def __init__(self) -> None:
        self._symbols: dict[str, Any] = {}

    def __call__(self, message: Message) -> Found:
        get = message.get
        header = get("hd", message)
        book = message
        if levels := get("levels"):
            book = levels[0] if isinstance(levels, list) else levels
        if not isinstance(header, dict) or not isinstance(book, dict):
            raise BadRecord("bad-row", "it is not a Databento record")
        kind = str(header.get("rtype")).removesuffix(".0")
        if not kind.isdecimal():
            raise BadRecord("bad-row", f"rtype {kind:.20} is not a Databento record type")
        instrument = str(header.get("instrument_id"))
        if kind == "22":
            self._symbols[instrument] = get("stype_out_symbol")
        if kind == "21":
            raise BadRecord("feed-error", f"Databento says: {get('err')!s:.200}")
        symbol = get("symbol") or self._symbols.get(instrument) or Unnamed(instrument)
        if kind in _BAR_MS or kind in _DAILY_BARS:
            # A bar is stamped with its start, when its close was not yet known.
            start = Clock().read(str(header.get("ts_event")))
            day = date(1970, 1, 1) + timedelta(milliseconds=start)
            end = start + _BAR_MS[kind] if kind in _BAR_MS else close_of(day)
            return symbol, str(end), _dollars(get("close")), None, None
        # Without action T, `price` is an order's, or that of some earlier trade.
        traded = get("action") == "T"
        if kind not in BOOKS_AND_TRADES or not (traded or "bid_px" in book):
            return _other("Databento rtype", kind)
        last = _dollars(get("price")) if traded else None
        # In a sampled book, ts_event is the last trade's time; ts_recv is always the record's.
        ts = get("ts_recv") or header.get("ts_event")
        return symbol, ts, last, _dollars(book.get("bid_px")), _dollars(book.get("ask_px"))


class Unnamed(str):
    """The id of an instrument whose symbol the file does not give."""


def _dollars(price: object) -> object:
    return _from_text(price) if isinstance(price, str) else price


@lru_cache(maxsize=2**16)
def _from_text(price: str) -> str | None:
    if price in ("", "nan", NO_PRICE):
        return None
    whole, point, fraction = price.partition(".")
    # No share costs millions, so those are billionths that have been through a spreadsheet.
    if len(whole) > 6 and not fraction.strip("0"):
        price, point = whole, ""
    elif len(whole) > 6 or "e" in price.lower().replace("e-", ""):
        raise BadRecord("bad-price", f"{price:.40} is neither dollars nor billionths of one")
    if not point and price.isdecimal():
        if 0 < len(price.lstrip("0")) < 6:
            raise BadRecord("bad-price", f"{price} is too small to be in billionths of a dollar")
        price = f"{price[:-9] or 0}.{price[-9:]:0>9}"
    return in_cents(price)


def _other(vendor: str, kind: object) -> str:
    if kind is None:
        raise BadRecord("bad-row", f"it is not a {vendor} message")
    return f"{vendor} {kind!r:.20}"
