"""Quotes: the record as users write it, and the lean tuple that the quote path moves."""

import json
import re
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import Annotated, Literal, Self

import orjson
from pydantic import AwareDatetime, Field, StrictInt, WithJsonSchema, model_validator

from underlier.model.errors import BadRecord
from underlier.model.record import Record, refuse_newer
from underlier.model.times import millis

# symbol, ts, last, bid, ask, order. Prices are positive plain decimals; bid and ask come together
# or not at all. Of a symbol's quotes with one ts, the one with the higher order is the newer.
Tick = tuple[str, int, str | None, str | None, str | None, int]
MarkRule = Literal["auto", "last", "mid"]

MAX_QUOTE_BYTES = 65536
MAX_SYMBOL = 32
# 1973 to 5138. Seconds fall below this range; micro- and nanoseconds above it.
MIN_TS, MAX_TS = 10**11, 10**14

_PLAIN = r"(?:0|[1-9][0-9]{0,11})(?:\.[0-9]{1,24})?"
_is_plain = re.compile(_PLAIN).fullmatch
POSITIVE_PRICE = r"(?:[1-9][0-9]{0,11}+|0(?=\.0*+[1-9]))(?:\.[0-9]{1,24}+)?+"
# A symbol and its prices, a line each, that need no tidying. No part can hold a line break.
_POSITIVE = rf"\n{POSITIVE_PRICE}"
_SYMBOL = rf"(?! )[ -~]{{1,{MAX_SYMBOL}}}+(?<! )"
_is_tidy_trade = re.compile(_SYMBOL + _POSITIVE).fullmatch
_is_tidy_quote = re.compile(_SYMBOL + _POSITIVE * 3).fullmatch
_is_number = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?").fullmatch

_Number = Annotated[Decimal, WithJsonSchema({"type": ["string", "number"]})]


class Quote(Record):
    """Needs `last`, or `bid` and `ask`. A zero means that the feed has no such price."""

    symbol: str = Field(min_length=1, max_length=MAX_SYMBOL)
    ts: StrictInt | AwareDatetime | None = Field(
        default=None, description="Unix milliseconds or ISO 8601. Default: the record's time"
    )
    last: _Number | None = None
    bid: _Number | None = None
    ask: _Number | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        try:
            make_tick(self.symbol, MIN_TS if self.ts is None else self.ts, *self._prices())
        except BadRecord as error:
            raise ValueError(error.message) from None
        return self

    def _prices(self) -> tuple[Decimal | None, Decimal | None, Decimal | None]:
        return self.last, self.bid, self.ask


def make_tick(
    symbol: object,
    ts: object,
    last: object,
    bid: object = None,
    ask: object = None,
    *,
    order: int = 0,
) -> Tick:
    """Check one quote, or raise BadRecord. Prices may be text, int or Decimal; never float."""
    if not isinstance(symbol, str) or not 0 < len(symbol := symbol.strip()) <= MAX_SYMBOL:
        raise BadRecord("bad-symbol", f"symbol must be text of 1 to {MAX_SYMBOL} characters")
    if not symbol.isprintable():
        raise BadRecord("bad-symbol", f"symbol {symbol!r} holds a control character")
    last, bid, ask = _price("last", last), _price("bid", bid), _price("ask", ask)
    if bid is None or ask is None:
        bid = ask = None
        if last is None:
            raise BadRecord("no-price", f"{symbol} needs a last, or a bid and an ask, above zero")
    elif Decimal(bid) > Decimal(ask):
        raise BadRecord("crossed", f"{symbol} is crossed: bid {bid} is above ask {ask}")
    return symbol, _time(ts), last, bid, ask, order


def read_tick(raw: bytes | None, record_ts: int, order: int = 0) -> Tick:
    """One record of the quotes topic, or BadRecord."""
    if raw and len(raw) > MAX_QUOTE_BYTES:
        raise BadRecord("too-large", f"a quote of {len(raw)} bytes is over {MAX_QUOTE_BYTES}")
    try:
        # Most quotes are already as make_tick would leave them, which one match can tell.
        fields = orjson.loads(raw or b"")
        symbol, ts = fields["symbol"], fields.get("ts", record_ts)
        last, bid, ask = fields.get("last"), fields.get("bid"), fields.get("ask")
        if bid is None and ask is None:
            tidy = _is_tidy_trade("\n".join((symbol, last))) is not None
        else:
            lines = "\n".join((symbol, bid, ask, bid if last is None else last))
            # Rounding keeps order, so floats can prove that the bid is the lower.
            tidy = _is_tidy_quote(lines) is not None and float(bid) < float(ask)
        if tidy and type(ts) is int and MIN_TS <= ts < MAX_TS and "schema" not in fields:
            return symbol, ts, last, bid, ask, order
    except (ValueError, TypeError, KeyError):
        pass
    return _read_untidy(raw, record_ts, order)


def _read_untidy(raw: bytes | None, record_ts: int, order: int) -> Tick:
    try:
        fields = orjson.loads(raw or b"")
        if isinstance(fields, dict) and float in map(type, fields.values()):
            # A binary float may have lost digits, so read the numbers again as they were written.
            fields = json.loads(raw or b"", parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadRecord("not-json", f"not JSON: {error}") from None
    if not isinstance(fields, dict):
        raise BadRecord("not-json", "a quote must be one JSON object")
    refuse_newer(fields)
    get = fields.get
    ts = record_ts if get("ts") is None else get("ts")
    return make_tick(get("symbol"), ts, get("last"), get("bid"), get("ask"), order=order)


def encode_tick(tick: Tick) -> bytes:
    fields = zip(("symbol", "ts", "last", "bid", "ask"), tick, strict=False)
    return orjson.dumps({name: value for name, value in fields if value is not None})


def _price(name: str, value: object) -> str | None:
    if value is None:
        return None
    text = str(value).strip() if type(value) in (str, int, Decimal) else "?"
    if not _is_plain(text):
        try:
            text = f"{Decimal(text):f}" if _is_number(text) else "?"
        except InvalidOperation:
            text = "?"
        if not _is_plain(text):
            fault = "is negative" if text[0] == "-" else "is not a finite price"
            raise BadRecord("bad-price", f"{name} {value!s:.40} {fault}")
    return text if text.strip("0.") else None


def _time(value: object) -> int:
    ts = value
    if isinstance(ts, str):
        try:
            ts = int(ts) if ts.isdecimal() else datetime.fromisoformat(ts)
        except ValueError:
            raise BadRecord("bad-time", f"ts {value!r:.40} is not an ISO 8601 time") from None
    if isinstance(ts, datetime):
        if ts.tzinfo is None:
            raise BadRecord("bad-time", f"ts {value} has no time zone: add Z or an offset")
        ts = millis(ts)
    if not isinstance(ts, int | Decimal) or not MIN_TS <= ts < MAX_TS:
        raise BadRecord("bad-time", f"ts {value!s:.40} is not a time in Unix milliseconds")
    return int(ts)
