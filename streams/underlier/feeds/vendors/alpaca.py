"""Alpaca's market data."""

import logging
from collections.abc import Sequence
from datetime import datetime

from yarl import URL

from underlier.feeds.errors import Denied, Interrupted, Rejected
from underlier.feeds.options import FeedOptions
from underlier.feeds.rest import Rest
from underlier.feeds.vendor import (
    Fields,
    Vendor,
    chunks,
    daily_close,
    is_price,
    minute_close,
    part,
    sets_price,
)
from underlier.feeds.websocket import WebSocket, shown
from underlier.model.quote import MIN_TS
from underlier.model.times import millis
from underlier.sources.quotes.vendors import alpaca
from underlier.sources.quotes.vendors.found import Found, Message, trade_id

log = logging.getLogger(__name__)

_FEEDS = ("iex", "sip", "delayed_sip", "boats", "overnight", "otc")
_FREE_SYMBOLS = 30
# Keeps a request to one small frame.
_MOST_AT_ONCE = 500
_ILL_FORMED, _ALREADY_IN, _TOO_MANY, _NOT_IN_PLAN, _NO_CHANNEL = 400, 403, 405, 409, 410
# These answer one request. Any other error ends the connection.
_ANSWERS = (_ILL_FORMED, _ALREADY_IN, _TOO_MANY, _NOT_IN_PLAN, _NO_CHANNEL)


class Alpaca(Vendor):
    name = "Alpaca"
    convention = "alpaca"
    default_url = "wss://stream.data.alpaca.markets/v2/iex"
    key_variables = (("APCA_API_KEY_ID",), ("APCA_API_SECRET_KEY",))
    # Under half of the free plan's 200, which leaves room for a second copy.
    requests_a_minute = 90

    def __init__(self, options: FeedOptions) -> None:
        super().__init__(options)
        self._feed = self.url.path.rstrip("/").rpartition("/")[2]
        self._channels = ["trades", "quotes"]
        self._snapshots_refused = self._asking_statuses = False
        self._statuses_refused = self._statuses_held = False
        self._ill_formed: set[str] = set()
        self._held = 0
        self._most: int | None = None

    def rest_beside(self, stream: URL) -> URL:
        return super().rest_beside(stream).with_host(str(stream.host).removeprefix("stream."))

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
        said = f"{message.get('msg')} ({code})"
        if code in (402, 411):
            raise Denied(f"Alpaca says {said}: check APCA_API_KEY_ID and APCA_API_SECRET_KEY")
        if code == 406:
            raise Interrupted(f"{said}: another program has this key's connection", (2, 15))
        raise Interrupted(said)

    def read(self, message: Message) -> Found:
        return alpaca.read(message)

    async def log_in(self, socket: WebSocket) -> None:
        self._asking_statuses = self._statuses_held = False
        self._held, self._most = 0, None
        await socket.expect("greeting", lambda reply: reply.get("msg") == "connected")
        await socket.send({"action": "auth", "key": self.keys[0], "secret": self.keys[1]})
        reply = await socket.expect(
            "login", lambda reply: reply["T"] == "error" or reply.get("msg") == "authenticated"
        )
        if reply.get("code") not in (None, _ALREADY_IN):
            raise Interrupted(f"{reply.get('msg')} ({reply.get('code')})")

    async def subscribe(self, socket: WebSocket, symbols: Sequence[str]) -> list[str]:
        """A refusal is of the whole request and names no symbol, so smaller ones find its cause."""
        left = [symbol for symbol in symbols if symbol not in self._ill_formed]
        taken: list[str] = []
        size = _MOST_AT_ONCE
        while asked := left[: size if self._most is None else min(size, self._most - self._held)]:
            code = await self._ask(socket, "subscribe", self._channels, asked)
            if code is None:
                taken += asked
                del left[: len(asked)]
                self._held += len(asked)
                size = min(2 * size, _MOST_AT_ONCE)
            elif code == _TOO_MANY:
                # The free plan's limit, if that can be it; or else half as many.
                fits = _FREE_SYMBOLS - self._held
                size = fits if 0 <= fits < len(asked) else len(asked) // 2
                self._most = self._held + (size if size == fits else len(asked) - 1)
            elif code != _ILL_FORMED:
                await self._drop_a_channel(socket, asked[:1])
            elif len(asked) > 1:
                size = len(asked) // 2
            else:
                self._ill_formed.add(left.pop(0))
        await self._add_statuses(socket, taken)
        return taken

    async def unsubscribe(self, socket: WebSocket, symbols: Sequence[str]) -> None:
        channels = self._channels + ["statuses"] * self._statuses_held
        for some in chunks(symbols, _MOST_AT_ONCE):
            await self._ask(socket, "unsubscribe", channels, some)
        self._held -= len(symbols)

    async def snapshot(self, rest: Rest, symbols: Sequence[str]) -> list[Fields]:
        feed = self.options.rest_feed or (self._feed if self._feed in _FEEDS else "iex")
        query = {"symbols": ",".join(symbols), "feed": feed}
        try:
            found = await self._snapshots(rest, query)
        except Rejected as error:
            if error.status in (401, 403):
                raise Denied(
                    f"Alpaca refuses snapshots of the {feed} feed ({error}): check APCA_API_KEY_ID "
                    "and APCA_API_SECRET_KEY, and that the plan has that feed (--rest-feed)"
                ) from None
            raise
        return [fields for symbol in symbols for fields in _quotes(symbol, part(found, symbol))]

    async def _snapshots(self, rest: Rest, query: dict[str, str]) -> Message:
        """By symbol. Where that route is refused, two others have all of it but the bars."""
        if not self._snapshots_refused:
            try:
                return await rest.get("/v2/stocks/snapshots", **query)
            except Rejected as error:
                if error.status not in (403, 404):
                    raise
        found: Message = {}
        for kind, member in (("trades", "latestTrade"), ("quotes", "latestQuote")):
            answer = await rest.get(f"/v2/stocks/{kind}/latest", **query)
            for symbol, latest in part(answer, kind).items():
                found.setdefault(symbol, {})[member] = latest
        self._snapshots_refused = True
        return found

    async def _ask(
        self, socket: WebSocket, action: str, channels: Sequence[str], symbols: Sequence[str]
    ) -> int | None:
        """The code of the error, if there is one."""
        self._asking_statuses = "statuses" in channels
        await socket.send({"action": action, **dict.fromkeys(channels, symbols)})
        reply = await socket.expect(
            f"reply to {action}", lambda r: r["T"] != "success" and r.get("code") != _ALREADY_IN
        )
        self._asking_statuses = False
        return reply.get("code")

    async def _add_statuses(self, socket: WebSocket, symbols: list[str]) -> None:
        """Apart from the other channels, since most accounts lack it."""
        for some in () if self._statuses_refused else chunks(symbols, _MOST_AT_ONCE):
            if await self._ask(socket, "subscribe", ["statuses"], some):
                self._statuses_refused = True
                log.warning("Alpaca gives this key no trading statuses, so no halt will show")
                return
            self._statuses_held = True

    async def _drop_a_channel(self, socket: WebSocket, symbol: list[str]) -> None:
        """The feed lacks trades or quotes. Either one can give a price, and so can bars."""
        for channel in (*self._channels, "bars") if len(self._channels) > 1 else ():
            # Any other refusal is of the symbol.
            if await self._ask(socket, "subscribe", [channel], symbol) != _NO_CHANNEL:
                self._channels = [channel]
                log.warning("Alpaca streams only %s at this address", channel)
                return
        raise self._not_in_plan()

    def _not_in_plan(self) -> Denied:
        return Denied(
            f"Alpaca says insufficient subscription: the plan lacks {shown(self.url)}. "
            "The free plan's --url ends in v2/iex"
        )


def _quotes(symbol: str, snapshot: Message) -> list[Fields]:
    trade, quote = part(snapshot, "latestTrade"), part(snapshot, "latestQuote")
    found: list[Found] = [alpaca.read(quote | {"T": "q", "S": symbol})] if quote else []
    last = alpaca.read(trade | {"T": "t", "S": symbol})
    if isinstance(last, str):
        # An earlier poll may have sent it as good, and a bar may not yet be rid of it.
        void = trade_id(trade.get("x"), trade.get("i"))
        found += [{"symbol": symbol, "ts": trade.get("t"), "cancels": void}] if void else []
        found += _last_bar(symbol, snapshot, unless=trade.get("p"))
    else:
        found += [last] if sets_price(last) else _last_bar(symbol, snapshot)
    return [fields for fields in found if not isinstance(fields, str)]


def _last_bar(symbol: str, snapshot: Message, unless: object = None) -> list[Fields]:
    """Only eligible trades make bars, so the newest bar's close is the last of them."""
    closes = []
    for name in ("minuteBar", "dailyBar", "prevDailyBar"):
        bar = part(snapshot, name)
        try:
            start = millis(datetime.fromisoformat(bar["t"]))
        except (KeyError, TypeError, ValueError):
            continue
        if start >= MIN_TS and is_price(bar.get("c")) and bar["c"] != unless:
            stamped = minute_close if name == "minuteBar" else daily_close
            closes.append(stamped(symbol, bar["c"], start))
    return [max(closes, key=lambda close: close["ts"])] if closes else []


VENDOR = Alpaca
