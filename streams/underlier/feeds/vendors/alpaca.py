"""Alpaca's market data."""

import logging
from collections.abc import Sequence
from datetime import datetime

from yarl import URL

from underlier.feeds.errors import AccessDenied, FeedInterrupted, RequestRejected
from underlier.feeds.options import FeedOptions
from underlier.feeds.rest import RestClient
from underlier.feeds.vendor import (
    PlainFields,
    QuoteFields,
    Vendor,
    chunks,
    daily_close,
    is_price,
    minute_close,
    object_at,
    sets_price,
)
from underlier.feeds.websocket import WebSocket, without_query
from underlier.model.quote import MIN_TS
from underlier.model.times import millis
from underlier.sources.quotes.vendors import alpaca
from underlier.sources.quotes.vendors.common import FieldsOrLabel, Message, trade_id

log = logging.getLogger(__name__)

_FEEDS = ("iex", "sip", "delayed_sip", "boats", "overnight", "otc")
_FREE_SYMBOLS = 30
# Keeps a request to one small frame.
_SYMBOLS_PER_REQUEST = 500
_ILL_FORMED, _ALREADY_IN, _TOO_MANY, _NOT_IN_PLAN, _NO_CHANNEL = 400, 403, 405, 409, 410
# These answer one request. Any other error ends the connection.
_ANSWERS = (_ILL_FORMED, _ALREADY_IN, _TOO_MANY, _NOT_IN_PLAN, _NO_CHANNEL)
_REGULAR_QUOTE = ["R"]
# The tapes' two ways to write a regular sale, which may be an intermarket sweep.
_REGULAR_TRADE = ([" "], ["@"], [" ", "F"], ["@", "F"])


class Alpaca(Vendor):
    name = "Alpaca"
    convention = "alpaca"
    default_url = "wss://stream.data.alpaca.markets/v2/iex"
    key_variables = (("APCA_API_KEY_ID",), ("APCA_API_SECRET_KEY",))
    # Under half of the free plan's 200, which leaves room for a second copy.
    requests_per_minute = 90

    def __init__(self, options: FeedOptions) -> None:
        super().__init__(options)
        self._feed = self.url.path.rstrip("/").rpartition("/")[2]
        self._channels = ["trades", "quotes"]
        self._snapshots_refused = self._asking_statuses = False
        self._statuses_refused = self._statuses_subscribed = False
        self._ill_formed: set[str] = set()
        self._subscribed_count = 0
        self._symbol_limit: int | None = None

    def default_rest_url(self, stream: URL) -> URL:
        return super().default_rest_url(stream).with_host(str(stream.host).removeprefix("stream."))

    def delay_ms(self) -> int | None:
        return super().delay_ms() or (0 if self._feed in ("iex", "sip") else None)

    def rest_headers(self) -> dict[str, str]:
        return {"APCA-API-KEY-ID": self.keys[0], "APCA-API-SECRET-KEY": self.keys[1]}

    def is_reply(self, message: Message) -> bool:
        kind, code = message.get("T"), message.get("code")
        if kind == "error" and code == _NOT_IN_PLAN and not self._asking_statuses:
            raise self._not_in_plan()
        if kind != "error" or code in _ANSWERS:
            return kind in ("success", "subscription", "error")
        reason = f"{message.get('msg')} ({code})"
        if code in (402, 411):
            raise AccessDenied(
                f"Alpaca says {reason}: check APCA_API_KEY_ID and APCA_API_SECRET_KEY"
            )
        if code == 406:
            raise FeedInterrupted(f"{reason}: another program has this key's connection", (2, 15))
        raise FeedInterrupted(reason)

    def read(self, message: Message) -> FieldsOrLabel:
        return alpaca.read(message)

    def plain_fields(self, message: Message) -> PlainFields | None:
        try:
            kind, symbol, conditions = message["T"], message["S"], message["c"]
            ts = millis(datetime.fromisoformat(message["t"]))
            if type(symbol) is not str:
                return None
            if kind == "q" and conditions == _REGULAR_QUOTE:
                return symbol, ts, None, str(message["bp"]), str(message["ap"]), None
            if kind == "t" and conditions in _REGULAR_TRADE and "u" not in message:
                trade = trade_id(message["x"], message["i"])
                return symbol, ts, str(message["p"]), None, None, trade
        except (KeyError, TypeError, ValueError):
            pass
        return None

    async def log_in(self, socket: WebSocket) -> None:
        self._asking_statuses = self._statuses_subscribed = False
        self._subscribed_count, self._symbol_limit = 0, None
        await socket.expect("greeting", lambda reply: reply.get("msg") == "connected")
        await socket.send({"action": "auth", "key": self.keys[0], "secret": self.keys[1]})
        reply = await socket.expect(
            "login", lambda reply: reply["T"] == "error" or reply.get("msg") == "authenticated"
        )
        if reply.get("code") not in (None, _ALREADY_IN):
            raise FeedInterrupted(f"{reply.get('msg')} ({reply.get('code')})")

    async def subscribe(self, socket: WebSocket, symbols: Sequence[str]) -> list[str]:
        """Subscribes to as many symbols as the plan allows.

        A refusal is of the whole request and names no symbol, so smaller requests find its cause.
        """
        left = [symbol for symbol in symbols if symbol not in self._ill_formed]
        taken: list[str] = []
        size = _SYMBOLS_PER_REQUEST
        while asked := left[
            : size
            if self._symbol_limit is None
            else min(size, self._symbol_limit - self._subscribed_count)
        ]:
            code = await self._ask(socket, "subscribe", self._channels, asked)
            if code is None:
                taken += asked
                del left[: len(asked)]
                self._subscribed_count += len(asked)
                size = min(2 * size, _SYMBOLS_PER_REQUEST)
            elif code == _TOO_MANY:
                # The free plan's limit, if that can be it; or else half as many.
                room = _FREE_SYMBOLS - self._subscribed_count
                size = room if 0 <= room < len(asked) else len(asked) // 2
                self._symbol_limit = self._subscribed_count + (
                    size if size == room else len(asked) - 1
                )
            elif code != _ILL_FORMED:
                await self._drop_a_channel(socket, asked[:1])
            elif len(asked) > 1:
                size = len(asked) // 2
            else:
                self._ill_formed.add(left.pop(0))
        await self._add_statuses(socket, taken)
        return taken

    async def unsubscribe(self, socket: WebSocket, symbols: Sequence[str]) -> None:
        channels = self._channels + ["statuses"] * self._statuses_subscribed
        for some in chunks(symbols, _SYMBOLS_PER_REQUEST):
            await self._ask(socket, "unsubscribe", channels, some)
        self._subscribed_count -= len(symbols)

    async def snapshot(self, rest: RestClient, symbols: Sequence[str]) -> list[QuoteFields]:
        feed = self.options.rest_feed or (self._feed if self._feed in _FEEDS else "iex")
        query = {"symbols": ",".join(symbols), "feed": feed}
        try:
            snapshots = await self._snapshots(rest, query)
        except RequestRejected as error:
            if error.status in (401, 403):
                raise AccessDenied(
                    f"Alpaca refuses snapshots of the {feed} feed ({error}): check APCA_API_KEY_ID "
                    "and APCA_API_SECRET_KEY, and that the plan has that feed (--rest-feed)"
                ) from None
            raise
        return [
            fields for symbol in symbols for fields in _quotes(symbol, object_at(snapshots, symbol))
        ]

    async def _snapshots(self, rest: RestClient, query: dict[str, str]) -> Message:
        """Snapshots by symbol. If that route is refused, two others have all but the bars."""
        if not self._snapshots_refused:
            try:
                return await rest.get("/v2/stocks/snapshots", **query)
            except RequestRejected as error:
                if error.status not in (403, 404):
                    raise
        snapshots: Message = {}
        for kind, member in (("trades", "latestTrade"), ("quotes", "latestQuote")):
            answer = await rest.get(f"/v2/stocks/{kind}/latest", **query)
            for symbol, latest in object_at(answer, kind).items():
                snapshots.setdefault(symbol, {})[member] = latest
        self._snapshots_refused = True
        return snapshots

    async def _ask(
        self, socket: WebSocket, action: str, channels: Sequence[str], symbols: Sequence[str]
    ) -> int | None:
        """Sends a request, and returns the code of its error, if there is one."""
        self._asking_statuses = "statuses" in channels
        await socket.send({"action": action, **dict.fromkeys(channels, symbols)})
        reply = await socket.expect(
            f"reply to {action}", lambda r: r["T"] != "success" and r.get("code") != _ALREADY_IN
        )
        self._asking_statuses = False
        return reply.get("code")

    async def _add_statuses(self, socket: WebSocket, symbols: list[str]) -> None:
        """Subscribes to trading statuses, in a request of its own since most accounts lack them."""
        for some in () if self._statuses_refused else chunks(symbols, _SYMBOLS_PER_REQUEST):
            if await self._ask(socket, "subscribe", ["statuses"], some):
                self._statuses_refused = True
                log.warning("Alpaca gives this key no trading statuses, so no halt will show")
                return
            self._statuses_subscribed = True

    async def _drop_a_channel(self, socket: WebSocket, symbol: list[str]) -> None:
        """Falls back to one channel where the feed lacks trades or quotes.

        Either one can give a price, and so can bars.
        """
        for channel in (*self._channels, "bars") if len(self._channels) > 1 else ():
            # Any other refusal is of the symbol.
            if await self._ask(socket, "subscribe", [channel], symbol) != _NO_CHANNEL:
                self._channels = [channel]
                log.warning("Alpaca streams only %s at this address", channel)
                return
        raise self._not_in_plan()

    def _not_in_plan(self) -> AccessDenied:
        return AccessDenied(
            f"Alpaca says insufficient subscription: the plan lacks {without_query(self.url)}. "
            "The free plan's --url ends in v2/iex"
        )


def _quotes(symbol: str, snapshot: Message) -> list[QuoteFields]:
    trade, quote = object_at(snapshot, "latestTrade"), object_at(snapshot, "latestQuote")
    quotes: list[FieldsOrLabel] = [alpaca.read(quote | {"T": "q", "S": symbol})] if quote else []
    last = alpaca.read(trade | {"T": "t", "S": symbol})
    if isinstance(last, str):
        # An earlier poll may have sent it as good, and a bar may not yet be rid of it.
        void = trade_id(trade.get("x"), trade.get("i"))
        quotes += [{"symbol": symbol, "ts": trade.get("t"), "cancels": void}] if void else []
        quotes += _last_bar(symbol, snapshot, unless=trade.get("p"))
    else:
        quotes += [last] if sets_price(last) else _last_bar(symbol, snapshot)
    return [fields for fields in quotes if not isinstance(fields, str)]


def _last_bar(symbol: str, snapshot: Message, unless: object = None) -> list[QuoteFields]:
    """The newest bar's close. Only eligible trades make bars, so it is the last of those."""
    closes = []
    for name in ("minuteBar", "dailyBar", "prevDailyBar"):
        bar = object_at(snapshot, name)
        try:
            start = millis(datetime.fromisoformat(bar["t"]))
        except (KeyError, TypeError, ValueError):
            continue
        if start >= MIN_TS and is_price(bar.get("c")) and bar["c"] != unless:
            stamped = minute_close if name == "minuteBar" else daily_close
            closes.append(stamped(symbol, bar["c"], start))
    return [max(closes, key=lambda close: close["ts"])] if closes else []


VENDOR = Alpaca
