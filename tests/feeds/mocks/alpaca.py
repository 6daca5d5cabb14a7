"""Alpaca's stream and snapshots, on loopback."""

import json
import re
import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import msgpack
from aiohttp import web

from tests.feeds.mocks.server import KEY, SECRET, Mock

ERRORS = {
    400: "invalid syntax",
    401: "not authenticated",
    402: "auth failed",
    403: "already authenticated",
    404: "auth timeout",
    405: "symbol limit exceeded",
    406: "connection limit exceeded",
    407: "slow client",
    409: "insufficient subscription",
    410: "invalid subscribe action for this feed",
    411: "insufficient scope",
    500: "internal error",
}
_CHANNELS = {"t": "trades", "x": "trades", "c": "trades", "q": "quotes", "s": "statuses"}
_well_formed = re.compile(r"[A-Z]+(\.[A-Z]+)?").fullmatch


def error(code):
    return {"T": "error", "code": code, "msg": ERRORS[code]}


def stamp(ts):
    """Nine decimals, less trailing zeros."""
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=ts)
    return f"{moment:%Y-%m-%dT%H:%M:%S.%f}".rstrip("0").rstrip(".") + "Z"


class Alpaca(Mock):
    name = "alpaca"
    path = "/v2/iex"
    variables = (("APCA_API_KEY_ID", KEY), ("APCA_API_SECRET_KEY", SECRET))
    login_timeout = error(404)
    trades = "trades"

    def __init__(self):
        super().__init__()
        self.feeds = {"iex", "delayed_sip"}
        self.channels = {"trades", "quotes", "statuses", "bars"}
        self.limit = 30
        self.routes = {"snapshots", "trades/latest", "quotes/latest"}
        self.ill_formed = "invalid symbol: {}"
        # Older pages count a symbol's trades and its quotes apart.
        self.counts_channels = False
        # The next answers to a login, and to a subscription.
        self.login_faults = []
        self.subscribe_faults = []
        # The trading host: its contracts, when it was asked, and what to say in place of them.
        self.contracts = []
        self.asked_at = []
        self.contracts_fault = None

    def trade(self, symbol, price, ts, *, number=1, venue="V", odd=False):
        figures = {"i": number, "x": venue, "p": Decimal(price), "s": 100, "z": "A"}
        return {"T": "t", "S": symbol, "t": stamp(ts), "c": [" ", "I"] if odd else [" "], **figures}

    def quote(self, symbol, bid, ask, ts):
        sides = {"bp": Decimal(bid), "bs": 1, "bx": "V", "ap": Decimal(ask), "as": 1, "ax": "V"}
        return {"T": "q", "S": symbol, "t": stamp(ts), "c": ["R"], "z": "A", **sides}

    def status(self, symbol, ts, *, halted):
        codes = {"sc": "2" if halted else "3", "sm": "", "rc": "M", "rm": ""}
        return {"T": "s", "S": symbol, "t": stamp(ts), "z": "A", **codes}

    def bar(self, close, start):
        return {"t": stamp(start), "v": 100, "n": 1} | dict.fromkeys(
            ("o", "h", "l", "c", "vw"), Decimal(close)
        )

    def remember(self, *messages):
        """Makes them the snapshot's."""
        for message in messages:
            name = "latestTrade" if message["T"] == "t" else "latestQuote"
            bare = {key: value for key, value in message.items() if key not in ("T", "S")}
            self.snapshots.setdefault(message["S"], {})[name] = bare

    def topic_of(self, message):
        return _CHANNELS[message["T"]], message["S"]

    def decode(self, data):
        return msgpack.unpackb(data) if isinstance(data, bytes) else json.loads(data)

    async def say(self, client, *messages):
        if client.request.content_type != "application/msgpack":
            return await super().say(client, *messages)
        packed = [m | {"t": datetime.fromisoformat(m["t"])} if "t" in m else m for m in messages]
        await client.socket.send_bytes(msgpack.packb(packed, default=float, datetime=True))

    async def greet(self, client):
        await self.say(client, {"T": "success", "msg": "connected"})

    async def hear(self, client, request):
        if request.get("action") == "auth":
            await self._log_in(client, request)
        elif code := self._subscribe(client, request):
            await self.say(client, error(code))
        else:
            held = {}
            for channel, symbol in sorted(client.subscribed):
                held.setdefault(channel, []).append(symbol)
            if "trades" in held:
                held |= dict.fromkeys(("corrections", "cancelErrors"), held["trades"])
            await self.say(client, {"T": "subscription", **held})

    async def _log_in(self, client, request):
        if client.logged_in:
            return await self.say(client, error(403))
        if self.login_faults:
            code = self.login_faults.pop(0)
        elif (request["key"], request["secret"]) != (KEY, SECRET):
            code = 402
        elif client.request.path.rpartition("/")[2] not in self.feeds:
            code = 409
        elif self.other_logins(client):
            code = 406
        else:
            client.logged_in = True
            return await self.say(client, {"T": "success", "msg": "authenticated"})
        await self.dismiss(client, error(code))

    def _subscribe(self, client, request):
        named = {(c, s) for c, symbols in request.items() if c != "action" for s in symbols}
        if self.subscribe_faults:
            return self.subscribe_faults.pop(0)
        if not client.logged_in:
            return 401
        if not all(_well_formed(symbol) for _, symbol in named):
            return 400
        if not {channel for channel, _ in named} <= self.channels:
            return 410
        adds = request["action"] == "subscribe"
        after = client.subscribed | named if adds else client.subscribed - named
        counted = [pair for pair in after if pair[0] in ("trades", "quotes")]
        if len(counted if self.counts_channels else {symbol for _, symbol in counted}) > self.limit:
            return 405
        client.subscribed = after

    def _contracts(self, query):
        self.asked_at.append(time.monotonic())
        if self.contracts_fault:
            status, body = self.contracts_fault
            return web.Response(status=status, text=body, headers={"Retry-After": "60"})
        stocks = set(query.get("underlying_symbols", "").split(",")) - {""}
        listed = [
            contract
            for contract in self.contracts
            if query.get("root_symbol") in (None, contract["root_symbol"])
            if contract["underlying_symbol"] in stocks or not stocks
            # By default only those that expire by next weekend.
            if "expiration_date_lte" in query
        ]
        if query.get("show_deliverables") != "true":
            listed = [{k: v for k, v in c.items() if k != "deliverables"} for c in listed]
        start = int(query.get("page_token", 0))
        end = start + min(int(query.get("limit", 100)), 10_000)
        token = str(end) if end < len(listed) else None
        return self.answer({"option_contracts": listed[start:end], "next_page_token": token})

    def rest(self, request):
        given = request.headers.get("APCA-API-KEY-ID"), request.headers.get("APCA-API-SECRET-KEY")
        if given != (KEY, SECRET):
            return self.answer({"message": "forbidden."}, 403)
        if request.path == "/v2/options/contracts":
            return self._contracts(request.query)
        if (route := request.path.removeprefix("/v2/stocks/")) not in self.routes:
            return self.answer({"message": "subscription does not permit this route"}, 403)
        if request.query.get("feed", "sip") not in self.feeds:
            return self.answer({"message": "subscription does not permit this feed"}, 403)
        symbols = request.query["symbols"].split(",")
        if bad := [symbol for symbol in symbols if not _well_formed(symbol)]:
            return self.answer({"message": self.ill_formed.format(bad[0])}, 400)
        found = {s: self.snapshots[s] for s in symbols if s in self.snapshots}
        if route != "snapshots":
            kind = route.removesuffix("/latest")
            member = {"trades": "latestTrade", "quotes": "latestQuote"}[kind]
            found = {kind: {s: said[member] for s, said in found.items() if member in said}}
        return self.answer(found)
