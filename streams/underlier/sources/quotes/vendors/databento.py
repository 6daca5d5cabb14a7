"""Reads Databento's records, as its JSON and CSV spell them. They carry no sale conditions."""

from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from underlier.model.errors import BadRecord
from underlier.sources.quotes.numbers import in_cents
from underlier.sources.quotes.timestamps import DAY_MS, TimeParser, close_of
from underlier.sources.quotes.vendors.common import FieldsOrLabel, Message, non_quote_label

NO_PRICE = str(2**63 - 1)
QUOTE_AND_TRADE_RTYPES = ("0", "1", "10", "160", "177", "192", "193", "194", "195", "196", "197")
MAYBE_BAD_BOOK, BAD_TS_RECV = 4, 8
# A daily bar is of a UTC day, so its close may be a trade of 19:59 in New York.
_BAR_MS = {"32": 1000, "33": 60_000, "34": 3_600_000, "35": DAY_MS}
_STATUS, _ERROR, _MAPPING, _SESSION_BAR = "18", "21", "22", "36"
# Before the open, before the close, closed and after it; and a change in the short-sale rule.
_NO_HALT = ("1", "2", "11", "12", "13", "14")


class DatabentoReader:
    """Reads one stream's records. It remembers symbols, which a live stream sends only once."""

    def __init__(self) -> None:
        self._symbols: dict[str, Any] = {}

    def __call__(self, message: Message) -> FieldsOrLabel:
        get = message.get
        header = get("hd", message)
        top_level = message
        if levels := get("levels"):
            top_level = levels[0] if isinstance(levels, list) else levels
        if not isinstance(header, dict) or not isinstance(top_level, dict):
            raise BadRecord("bad-row", "it is not a Databento record")
        kind = _integer_text(header.get("rtype"))
        if not kind.isdecimal():
            raise BadRecord("bad-row", f"rtype {kind:.20} is not a Databento record type")
        instrument = str(header.get("instrument_id"))
        if kind == _MAPPING:
            self._symbols[instrument] = get("stype_out_symbol")
        if kind == _ERROR:
            raise BadRecord("feed-error", f"Databento says: {get('err')!s:.200}")
        symbol = get("symbol") or self._symbols.get(instrument) or InstrumentId(instrument)
        if kind in _BAR_MS or kind == _SESSION_BAR:
            # A bar is stamped with its start, when its close was not yet known.
            start = TimeParser().read(str(header.get("ts_event")))
            day = date(1970, 1, 1) + timedelta(milliseconds=start)
            end = start + _BAR_MS[kind] if kind in _BAR_MS else close_of(day)
            return {"symbol": symbol, "ts": str(end), "last": _dollars(get("close"))}
        flags = _integer_text(get("flags"))
        flag_bits = int(flags) if flags.isdecimal() and len(flags) < 4 else 0
        # In a sampled quote, ts_event is the last trade's time; ts_recv is always the record's.
        received, event_time = get("ts_recv"), header.get("ts_event")
        fields = {
            "symbol": symbol,
            "ts": event_time or received if flag_bits & BAD_TS_RECV else received or event_time,
        }
        if kind == _STATUS and (halted := _halted(message)) is not None:
            return {**fields, "halted": halted}
        # Without action T, `price` is an order's, or that of some earlier trade.
        traded = get("action") == "T"
        if kind not in QUOTE_AND_TRADE_RTYPES or not (traded or "bid_px" in top_level):
            return non_quote_label("Databento rtype", kind)
        if traded:
            fields["last"] = _dollars(get("price"))
        if "bid_px" not in top_level:
            return fields
        bid, ask = _dollars(top_level.get("bid_px")), _dollars(top_level.get("ask_px"))
        if bid is None or ask is None or flag_bits & MAYBE_BAD_BOOK:
            return {**fields, "firm": False}
        return {**fields, "bid": bid, "ask": ask}


class InstrumentId(str):
    """The id of an instrument whose symbol the file does not give."""


def _halted(status: Message) -> bool | None:
    trading = str(status.get("is_trading")).upper()
    if trading in ("Y", "TRUE"):
        return False
    return (
        trading in ("N", "FALSE") and _integer_text(status.get("action")) not in _NO_HALT
    ) or None


def _integer_text(number: object) -> str:
    return str(number).removesuffix(".0")


def _dollars(price: object) -> object:
    return _dollars_from_text(price) if isinstance(price, str) else price


@lru_cache(maxsize=2**16)
def _dollars_from_text(price: str) -> str | None:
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
