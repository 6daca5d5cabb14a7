"""Massive's market data."""

import logging
from collections.abc import Sequence

from yarl import URL

from underlier.feeds.errors import AccessDenied, FeedInterrupted, RequestRejected
from underlier.feeds.options import FeedOptions
from underlier.feeds.rest import RestClient
from underlier.feeds.vendor import (
    PlainFields,
    QuoteFields,
    Vendor,
    bar_conditions,
    chunks,
    daily_close,
    is_price,
    minute_close,
    object_at,
    sets_price,
)
from underlier.feeds.websocket import WebSocket, without_query
from underlier.model.quote import MAX_TS, MIN_TS
from underlier.sources.quotes.vendors import massive
from underlier.sources.quotes.vendors.common import FieldsOrLabel, Message, as_list, trade_id

log = logging.getLogger(__name__)

_DOMAINS = ("massive.com", "polygon.io")
_SNAPSHOT = "/v2/snapshot/locale/us/markets/stocks/tickers"
_SYMBOLS_PER_REQUEST = 500
_PROBE_SECONDS = 3
# The newer connection evicts the older, so two copies that hurry back would both be useless.
_EVICTED_WAITS = (30, 600)
# A trade that stands, with or without a correction.
_STANDING_CORRECTIONS = ("None", "", "0", "1")
_REGULAR_QUOTE = (1, 0, None)
# With no condition, or an intermarket sweep, which may be exempt from the trade-through rule.
_REGULAR_TRADE = (None, [0], [14], [14, 41])


class Massive(Vendor):
    name = "Massive"
    convention = "polygon"
    default_url = "wss://socket.massive.com/stocks"
    key_variables = (("MASSIVE_API_KEY", "POLYGON_API_KEY"),)
    requests_per_minute = 1200

    def __init__(self, options: FeedOptions) -> None:
        super().__init__(options)
        self._channels: list[str] = []
        self._routes_not_in_plan: set[str] = set()

    def default_rest_url(self, stream: URL) -> URL:
        domain = _own_domain(stream)
        return URL(f"https://api.{domain}") if domain else super().default_rest_url(stream)

    def delay_ms(self) -> int | None:
        return super().delay_ms() or (0 if _own_domain(self.url) else None)

    def rest_headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.keys[0]}"}

    def is_reply(self, message: Message) -> bool:
        if message.get("ev") != "status":
            return False
        status, text = message.get("status"), str(message.get("message"))
        if status == "auth_failed":
            raise AccessDenied(
                f"Massive says {text!r}: check MASSIVE_API_KEY, and that the plan has a stream"
            )
        if status == "max_connections":
            raise FeedInterrupted("another program has this account's connection", _EVICTED_WAITS)
        if status == "auth_timeout":
            raise FeedInterrupted(text)
        if status not in ("connected", "auth_success", "success") and text != "not authorized":
            log.warning("Massive says: %.200s", text)
        return True

    def read(self, message: Message) -> FieldsOrLabel:
        # Documented as milliseconds, but the same fields are nanoseconds elsewhere.
        finer = {
            name: _millis(message[name])
            for name in "te"
            if _is_finer_than_millis(message.get(name))
        }
        fields = massive.read(message | finer)
        if message.get("ev") in ("A", "AM") and isinstance(fields, dict):
            # By its last moment, since the bar that ends at the close is of the regular session.
            end = str(fields["ts"])
            if end.isdecimal() and len(end) == 13:
                fields["conditions"] = bar_conditions(int(end) - 1)
        return fields

    def plain_fields(self, message: Message) -> PlainFields | None:
        try:
            kind, symbol, ts = message["ev"], message["sym"], message["t"]
            if type(ts) is not int or type(symbol) is not str:
                return None
            if kind == "Q" and message.get("c") in _REGULAR_QUOTE:
                return symbol, ts, None, str(message["bp"]), str(message["ap"]), None
            if kind == "T" and message.get("c") in _REGULAR_TRADE:
                trade = trade_id(message["x"], message["i"])
                return symbol, ts, str(message["p"]), None, None, trade
        except KeyError:
            pass
        return None

    async def log_in(self, socket: WebSocket) -> None:
        self._channels = []
        await socket.expect("greeting", lambda reply: reply.get("status") == "connected")
        await socket.send({"action": "auth", "params": self.keys[0]})
        await socket.expect("login", lambda reply: reply.get("status") == "auth_success")

    async def subscribe(self, socket: WebSocket, symbols: Sequence[str]) -> Sequence[str]:
        if self._channels:
            await self._send(socket, "subscribe", self._channels, symbols)
        else:
            channels = await self._channels_in_plan(socket, symbols[0])
            await self._send(socket, "subscribe", channels, symbols[1:])
            # Halts are not worth a wait for the answer.
            await self._send(socket, "subscribe", ["LULD"], symbols)
            self._channels = [*channels, "LULD"]
        return symbols

    async def unsubscribe(self, socket: WebSocket, symbols: Sequence[str]) -> None:
        await self._send(socket, "unsubscribe", self._channels, symbols)

    async def snapshot(self, rest: RestClient, symbols: Sequence[str]) -> list[QuoteFields]:
        answer = await self._get(rest, _SNAPSHOT, tickers=",".join(symbols), include_otc="true")
        self.has_snapshots = _SNAPSHOT not in self._routes_not_in_plan
        quotes = []
        for ticker in as_list(answer.get("tickers")):
            symbol = str(ticker.get("ticker")) if isinstance(ticker, dict) else ""
            last, bar = _trade(symbol, object_at(ticker, "lastTrade")), object_at(ticker, "min")
            # `day` and `prevDay` have no time, so nothing shows that they follow a corporate event.
            if not last and is_price(bar.get("c")) and (start := _millis(bar.get("t"))):
                last = [minute_close(symbol, bar["c"], start)]
            quotes += _bid_and_ask(symbol, object_at(ticker, "lastQuote")) + last
        return quotes

    async def last_known_quotes(self, rest: RestClient, symbol: str) -> list[QuoteFields]:
        """The last bid, ask and trade, or else the previous day's close.

        The snapshot is emptied each night, and a thin leg may not trade for hours.
        """
        bid_and_ask = _bid_and_ask(
            symbol, object_at(await self._get(rest, "/v2/last/nbbo/{}", symbol), "results")
        )
        last = _trade(
            symbol, object_at(await self._get(rest, "/v2/last/trade/{}", symbol), "results")
        )
        if not last:
            answer = await self._get(rest, "/v2/aggs/ticker/{}/prev", symbol, adjusted="false")
            for bar in as_list(answer.get("results")):
                if (
                    isinstance(bar, dict)
                    and is_price(bar.get("c"))
                    and (ts := _millis(bar.get("t")))
                ):
                    last = [daily_close(symbol, bar["c"], ts)]
        return bid_and_ask + last

    async def _channels_in_plan(self, socket: WebSocket, symbol: str) -> list[str]:
        """The channels that the plan has. A refusal names none, so each is tried on one symbol."""

        async def has(channel: str) -> bool:
            name = f"{channel}.{symbol}"
            await socket.send({"action": "subscribe", "params": name})
            reply = await socket.reply(
                lambda r: r.get("status") == "error" or str(r.get("message")).endswith(f" {name}"),
                _PROBE_SECONDS,
            )
            return reply is None or reply.get("status") != "error"

        channels = [channel for channel in ("T", "Q") if await has(channel)]
        if "T" not in channels:
            # A bar cannot be judged by its conditions, so it stands in only where trades are not.
            channels += [channel for channel in ("A", "AM") if await has(channel)]
        if not channels:
            raise AccessDenied(
                f"Massive says not authorized: the plan has no stream at "
                f"{without_query(self.url)}. "
                "A delayed plan needs --url wss://delayed.massive.com/stocks"
            )
        if "Q" not in channels:
            log.info("the plan streams %s but no quotes", "trades" if "T" in channels else "bars")
        return channels

    async def _send(
        self, socket: WebSocket, action: str, channels: Sequence[str], symbols: Sequence[str]
    ) -> None:
        for channel in channels:
            for some in chunks(symbols, _SYMBOLS_PER_REQUEST):
                names = ",".join(f"{channel}.{symbol}" for symbol in some)
                await socket.send({"action": action, "params": names})

    async def _get(self, rest: RestClient, route: str, symbol: str = "", **query: str) -> Message:
        """A route's answer. Empty if the plan lacks the route, or the route lacks the symbol."""
        if route in self._routes_not_in_plan:
            return {}
        try:
            return await rest.get(route.format(symbol), **query)
        except RequestRejected as error:
            if error.status == 401:
                raise AccessDenied(
                    f"Massive refuses the key ({error}): check MASSIVE_API_KEY"
                ) from None
            if error.status == 403:
                self._routes_not_in_plan.add(route)
                log.info("the plan lacks %s", route.format("SYMBOL"))
            elif not symbol:
                raise
            return {}


def _own_domain(url: URL) -> str | None:
    domain = str(url.host).partition(".")[2]
    return domain if domain in _DOMAINS else None


def _trade(symbol: str, trade: Message) -> list[QuoteFields]:
    fields = massive.read(trade | {"ev": "T", "sym": symbol, "t": _millis(trade.get("t"))})
    stands = str(trade.get("correction", trade.get("e"))) in _STANDING_CORRECTIONS
    return [fields] if stands and not isinstance(fields, str) and sets_price(fields) else []


def _bid_and_ask(symbol: str, quote: Message) -> list[QuoteFields]:
    ts, sides = _millis(quote.get("t")), {"bp": quote.get("p"), "ap": quote.get("P")}
    fields = massive.read(quote | sides | {"ev": "Q", "sym": symbol, "t": ts})
    return [fields] if ts and not isinstance(fields, str) else []


def _is_finer_than_millis(ts: object) -> bool:
    return isinstance(ts, int) and ts >= MAX_TS


def _millis(ts: object) -> int | None:
    """Milliseconds, from those or any finer unit. None for an emptied snapshot's zeros."""
    digits = str(ts)[:13]
    return int(digits) if digits.isdecimal() and int(digits) >= MIN_TS else None


VENDOR = Massive
