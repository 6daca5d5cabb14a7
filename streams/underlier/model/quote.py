"""Quotes: the record that users write (Quote), and its checked form inside the pricer (Tick)."""

import json
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Annotated, Literal, NamedTuple, Self

import orjson
from pydantic import AwareDatetime, Field, StrictInt, WithJsonSchema, model_validator

from underlier.model.conditions import cause_of, condition_for
from underlier.model.errors import BadRecord
from underlier.model.framing import payload_of, unframed
from underlier.model.record import Record, content_id, refuse_newer
from underlier.model.times import millis


class Detail(NamedTuple):
    """What a quote may carry besides its symbol, time and prices."""

    id: str = ""
    # The id of the trade that this quote voids or corrects.
    cancels: str = ""
    halted: bool | None = None
    # The symbol has no usable bid and ask any more.
    no_bid_ask: bool = False
    delay_ms: int = 0
    # Why the trade may not set a price: one of conditions.CAUSES.
    condition: str = ""


NO_DETAIL = Detail()


class Tick(NamedTuple):
    """One checked quote: a trade, a bid and ask, a cancel or a status, or several at once.

    Prices are positive plain decimals, as text. The bid and ask come together or not at all.
    """

    symbol: str
    # Unix milliseconds.
    ts: int
    last: str | None = None
    bid: str | None = None
    ask: str | None = None
    # Breaks ties: of a symbol's ticks with one ts, the one with the higher order is the newer.
    order: int = 0
    detail: Detail = NO_DETAIL

    def with_symbol(self, symbol: str) -> "Tick":
        """The same tick under another spelling of its symbol. Cheaper than `_replace`."""
        return self if symbol == self.symbol else tick_from_values((symbol, *self[1:]))


# A Tick from all seven of its values, unchecked. For hot loops: it costs half of `Tick(...)`.
tick_from_values: Callable[[tuple[object, ...]], Tick] = partial(tuple.__new__, Tick)
MarkRule = Literal["auto", "last", "mid"]

MAX_QUOTE_BYTES = 65536
MAX_SYMBOL = 32
MAX_ID = 23
MAX_DELAY_MS = 86_400_000
# 1973 to 5138. Seconds fall below this range; micro- and nanoseconds above it.
MIN_TS, MAX_TS = 10**11, 10**14

_PLAIN = r"(?:0|[1-9][0-9]{0,11})(?:\.[0-9]{1,24})?"
_is_plain = re.compile(_PLAIN).fullmatch
POSITIVE_PRICE = r"(?:[1-9][0-9]{0,11}+|0(?=\.0*+[1-9]))(?:\.[0-9]{1,24}+)?+"
_is_plain_id = re.compile(rf"[ !#-\[\]-~]{{0,{MAX_ID}}}").fullmatch
_FIELDS = ("symbol", "ts", "last", "bid", "ask")
_BASIC_FIELDS = frozenset(_FIELDS)
_is_number = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?").fullmatch

_Number = Annotated[Decimal, WithJsonSchema({"type": ["string", "number"]})]


class Quote(Record):
    """Needs `last`, `bid` and `ask`, `cancels`, `halted` or `firm`. A zero is no price."""

    symbol: str = Field(min_length=1, max_length=MAX_SYMBOL)
    ts: StrictInt | AwareDatetime | None = Field(
        default=None, description="Unix milliseconds or ISO 8601. Default: the record's time"
    )
    last: _Number | None = None
    bid: _Number | None = None
    ask: _Number | None = None
    id: str | int | None = Field(default=None, description="Names the trade, for `cancels`")
    conditions: list[str | int] | str | None = Field(
        default=None, description="The trade's sale conditions: tape letters, or Massive's ids"
    )
    tape: str | int | None = Field(default=None, description="A, B, C or O; or 1, 2 or 3")
    cancels: str | int | None = Field(
        default=None, description="The id of a trade that is void, or that `last` corrects"
    )
    halted: bool | None = Field(default=None, description="Trading has stopped, or has resumed")
    firm: bool | None = Field(default=None, description="False: there is no usable bid and ask")
    delay_ms: int | None = Field(default=None, description="How late the feed is by design")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        try:
            tick_of(dict(self), MIN_TS)
        except BadRecord as error:
            raise ValueError(error.message) from None
        return self


def make_tick(
    symbol: object,
    ts: object,
    last: object,
    bid: object = None,
    ask: object = None,
    *,
    order: int = 0,
    detail: Detail = NO_DETAIL,
) -> Tick:
    """Check one quote, or raise BadRecord. Prices may be text, int or Decimal; never float."""
    symbol = _symbol(symbol)
    both_given = bid is not None and ask is not None
    last, bid, ask = _price("last", last), _price("bid", bid), _price("ask", ask)
    if both_given and (bid is None) != (ask is None):
        detail = detail._replace(no_bid_ask=True)
    if bid is None or ask is None or detail.no_bid_ask:
        bid = ask = None
        if last is None and not (detail.no_bid_ask or detail.cancels or detail.halted is not None):
            raise BadRecord("no-price", f"{symbol} needs a last, or a bid and an ask, above zero")
    elif Decimal(bid) > Decimal(ask):
        raise BadRecord("crossed", f"{symbol} is crossed: bid {bid} is above ask {ask}")
    if last is None and (detail.id or detail.condition):
        detail = detail._replace(id="", condition="")
    # Hot loops take their short path for NO_DETAIL itself, not for its equal.
    detail = NO_DETAIL if detail == NO_DETAIL else detail
    return tick_from_values((symbol, _time(ts), last, bid, ask, order, detail))


def read_tick(raw: bytes | None, record_ts: int, order: int = 0) -> Tick:
    """Decode and check one record of the quotes topic, or raise BadRecord."""
    if raw and len(raw) > MAX_QUOTE_BYTES:
        raise BadRecord("too-large", f"a quote of {len(raw)} bytes is over {MAX_QUOTE_BYTES}")
    raw = unframed(raw or b"")
    try:
        fields = payload_of(orjson.loads(raw))
        if isinstance(fields, dict) and float in map(type, fields.values()):
            # A binary float may have lost digits, so read the numbers again as they were written.
            fields = payload_of(json.loads(raw, parse_float=Decimal))
        elif isinstance(fields, str) and fields.startswith("{"):
            # Connect's converter was given JSON as a string.
            fields = json.loads(fields, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadRecord("not-json", f"not JSON: {error}") from None
    if not isinstance(fields, dict):
        raise BadRecord("not-json", "a quote must be one JSON object")
    refuse_newer(fields)
    return tick_of(fields, record_ts, order)


def tick_of(fields: Mapping[str, object], default_ts: int, order: int = 0) -> Tick:
    """Check the fields of a quote record, or raise BadRecord."""
    get = fields.get
    ts = default_ts if get("ts") is None else get("ts")
    prices = get("last"), get("bid"), get("ask")
    return make_tick(get("symbol"), ts, *prices, order=order, detail=read_detail(fields))


def read_detail(fields: Mapping[str, object]) -> Detail:
    """The Detail in a quote's fields.

    A value of the wrong type is ignored: a producer may have its own use for these names.
    """
    if fields.keys() <= _BASIC_FIELDS:
        return NO_DETAIL
    halted, delay = fields.get("halted"), fields.get("delay_ms")
    return Detail(
        id=trade_id(fields.get("id")),
        cancels=trade_id(fields.get("cancels")),
        halted=halted if isinstance(halted, bool) else None,
        no_bid_ask=fields.get("firm") is False,
        delay_ms=delay if type(delay) is int and 0 < delay <= MAX_DELAY_MS else 0,
        condition=cause_of(fields.get("conditions"), fields.get("tape")),
    )


def encode_tick(tick: Tick) -> bytes:
    """A tick as a record of the quotes topic. Its order is not written."""
    symbol, ts, last, bid, ask, _, detail = tick
    fields: dict[str, object] = {"symbol": symbol, "ts": ts}
    if last is not None:
        fields["last"] = last
    if bid is not None:
        fields["bid"] = bid
    if ask is not None:
        fields["ask"] = ask
    if detail is not NO_DETAIL:
        if detail.id:
            fields["id"] = detail.id
        if detail.condition:
            fields["conditions"] = [condition_for(detail.condition)]
        if detail.cancels:
            fields["cancels"] = detail.cancels
        if detail.halted is not None:
            fields["halted"] = detail.halted
        if detail.no_bid_ask:
            fields["firm"] = False
        if detail.delay_ms:
            fields["delay_ms"] = detail.delay_ms
    return orjson.dumps(fields)


def trade_id(value: object) -> str:
    """A trade's id as we keep it: a hash of it, unless it is short and needs no JSON escapes.

    It then costs little in every batch and checkpoint.
    """
    text = str(value) if type(value) in (str, int) else ""
    return text if _is_plain_id(text) else content_id(text)


def _symbol(value: object) -> str:
    if value is not None and not isinstance(value, str):
        raise BadRecord("bad-symbol", f"symbol {value!s:.40} is not text")
    symbol = (value or "").strip()
    if not symbol:
        raise BadRecord("bad-symbol", "the quote has no symbol")
    if len(symbol) > MAX_SYMBOL:
        raise BadRecord("bad-symbol", f"symbol {symbol!r:.40} is over {MAX_SYMBOL} characters")
    if not symbol.isprintable():
        raise BadRecord("bad-symbol", f"symbol {symbol!r} holds a control character")
    return symbol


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
