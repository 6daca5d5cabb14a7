"""Massive's stream and snapshots, on loopback."""

import re
from decimal import Decimal

from tests.feeds.mocks.server import KEY, Mock

PLANS = {
    "basic": set(),
    "starter": {"A", "AM"},
    "developer": {"A", "AM", "T"},
    "advanced": {"A", "AM", "T", "Q", "LULD"},
}
_NANOSECONDS = 10**6


def status(name, message):
    return {"ev": "status", "status": name, "message": message}


CROWDED = status("max_connections", "Maximum number of websocket connections exceeded.")


class Massive(Mock):
    name = "massive"
    path = "/stocks"
    variables = (("MASSIVE_API_KEY", KEY),)
    login_timeout = status("auth_timeout", "No authentication request received.")
    trades = "T"

    def __init__(self):
        super().__init__()
        self.plan = "advanced"
        self.evicts_older = True
        self.has_snapshots = True
        self.unknown_channels = set()
        # What the routes for one symbol say, after the snapshot has been emptied.
        self.last_trades = {}
        self.previous_bars = {}

    def trade(self, symbol, price, ts, *, number=1, venue=4, odd=False):
        figures = {"i": str(number), "x": venue, "p": Decimal(price), "s": 100, "z": 1}
        return {"ev": "T", "sym": symbol, "t": ts, **figures} | ({"c": [14, 37]} if odd else {})

    def quote(self, symbol, bid, ask, ts):
        sides = {"bp": Decimal(bid), "bs": 1, "ap": Decimal(ask), "as": 1}
        return {"ev": "Q", "sym": symbol, "t": ts, "c": 1, "z": 1, **sides}

    def status(self, symbol, ts, *, halted):
        return {"ev": "LULD", "T": symbol, "h": 70, "l": 50, "i": [18 - halted], "t": ts * 1000}

    def bar(self, symbol, close, end):
        return {"ev": "A", "sym": symbol, "c": Decimal(close), "s": end - 1000, "e": end}

    def remember(self, *messages):
        """Makes them the snapshot's."""
        for message in messages:
            ticker = self.snapshots.setdefault(message["sym"], {})
            when = {"t": message["t"] * _NANOSECONDS + 999}
            if message["ev"] == "T":
                ticker["lastTrade"] = {k: message[k] for k in "pscix" if k in message} | when
            else:
                ticker["lastQuote"] = {
                    "p": message["bp"],
                    "s": 1,
                    "P": message["ap"],
                    "S": 1,
                } | when

    def topic_of(self, message):
        return message["ev"], message.get("sym") or message["T"]

    async def greet(self, client):
        await self.say(client, status("connected", "Connected Successfully"))

    async def hear(self, client, request):
        if request["action"] == "auth":
            return await self._log_in(client, request["params"])
        replies = []
        for name in request["params"].split(","):
            channel, _, symbol = name.partition(".")
            if channel not in PLANS["advanced"] - self.unknown_channels:
                continue
            if not client.logged_in or channel not in PLANS[self.plan]:
                replies.append(status("error", "not authorized"))
            elif request["action"] == "unsubscribe":
                client.subscribed.discard((channel, symbol))
                replies.append(status("success", f"unsubscribed to: {name}"))
            elif (channel, symbol) not in client.subscribed:
                client.subscribed.add((channel, symbol))
                replies.append(status("success", f"subscribed to: {name}"))
        if replies:
            await self.say(client, *replies)

    async def _log_in(self, client, key):
        if key != KEY:
            return await self.dismiss(client, status("auth_failed", "authentication failed"))
        if self.plan == "basic":
            words = "Your plan doesn't include websocket access."
            return await self.dismiss(client, status("auth_failed", words))
        others = self.other_logins(client)
        if others and not self.evicts_older:
            return await self.dismiss(client, CROWDED, code=1008)
        for other in others:
            await self.dismiss(other, CROWDED, code=1008)
        client.logged_in = True
        await self.say(client, status("auth_success", "authenticated"))

    def rest(self, request):
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if (key := request.query.get("apiKey", bearer)) != KEY:
            return self.answer({"status": "ERROR", "error": f"Unknown API Key {key}"}, 401)
        if request.path == "/v2/snapshot/locale/us/markets/stocks/tickers":
            if not self.has_snapshots:
                return self.answer({"status": "NOT_AUTHORIZED", "message": "Not entitled."}, 403)
            asked = request.query["tickers"].split(",")
            found = [{"ticker": s} | self.snapshots[s] for s in asked if s in self.snapshots]
            return self.answer({"status": "OK", "count": len(found), "tickers": found})
        if route := re.fullmatch("/v2/last/(trade|nbbo)/(.+)", request.path):
            if {"trade": "T", "nbbo": "Q"}[route[1]] not in PLANS[self.plan]:
                return self.answer({"status": "NOT_AUTHORIZED", "message": "Not entitled."}, 403)
            if route[1] == "trade" and route[2] in self.last_trades:
                return self.answer({"results": {"T": route[2]} | self.last_trades[route[2]]})
        if route := re.fullmatch("/v2/aggs/ticker/(.+)/prev", request.path):
            bar = self.previous_bars.get(route[1])
            if bar and request.query.get("adjusted") != "false":
                bar = bar | {"c": bar["c"] / 2}
            return self.answer({"status": "OK"} | ({"results": [bar]} if bar else {}))
        return self.answer({"status": "NOT_FOUND", "message": "Data not found."}, 404)
