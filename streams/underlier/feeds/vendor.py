"""What a connector needs to know of a vendor, and what vendors have in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from yarl import URL

from underlier.feeds.options import FeedOptions
from underlier.feeds.rest import Rest
from underlier.feeds.websocket import WebSocket
from underlier.model import calendar
from underlier.model.conditions import EXTENDED_HOURS, cause_of, condition_for
from underlier.model.errors import UnderlierError
from underlier.model.symbols import Convention
from underlier.model.times import day_start, in_new_york
from underlier.sources.quotes.vendors.found import Found, Message

# The fields of our quote record, with the vendor's symbol.
Fields = dict[str, Any]

# The exchanges charge far less for data of this age, so it is the one delay that vendors sell.
DELAYED_MS = 900_000


class Vendor(ABC):
    """Symbols are in the vendor's spelling. A method may raise any of `feeds.errors`."""

    name: ClassVar[str]
    convention: ClassVar[Convention]
    default_url: ClassVar[str]
    # For each secret, the variables that may hold it.
    key_variables: ClassVar[tuple[tuple[str, ...], ...]]
    requests_a_minute: ClassVar[int]
    # False once the plan is found to lack them. Every poll then looks back.
    has_snapshots = True

    def __init__(self, options: FeedOptions) -> None:
        self.options = options
        self.url = _address("--url", options.url or self.default_url, "wss", "ws")
        base = options.rest_url or str(self.rest_beside(self.url))
        self.rest_url = _address("--rest-url", base, "https", "http")
        self.keys = [_key(variables) for variables in self.key_variables]

    def rest_beside(self, stream: URL) -> URL:
        """The default REST base. It follows the stream, so a key goes only where it was sent."""
        return stream.origin().with_scheme("https" if stream.scheme == "wss" else "http")

    def delay_ms(self) -> int | None:
        """What the address says of the feed's delay. With None, the stream's own times tell."""
        return DELAYED_MS if "delayed" in f"{self.url.host}{self.url.path}" else None

    @abstractmethod
    def rest_headers(self) -> dict[str, str]: ...

    @abstractmethod
    def is_reply(self, message: Message) -> bool:
        """False for market data. Raises for a message that ends the connection."""

    @abstractmethod
    def read(self, message: Message) -> Found: ...

    @abstractmethod
    async def log_in(self, socket: WebSocket) -> None:
        """The start of each connection, which has no subscriptions."""

    @abstractmethod
    async def subscribe(self, socket: WebSocket, symbols: Sequence[str]) -> Sequence[str]:
        """Returns those that will be streamed. The most needed come first."""

    @abstractmethod
    async def unsubscribe(self, socket: WebSocket, symbols: Sequence[str]) -> None: ...

    @abstractmethod
    async def snapshot(self, rest: Rest, symbols: Sequence[str]) -> list[Fields]:
        """Each symbol's book, and its last price from an eligible trade or a bar."""

    async def look_back(self, rest: Rest, symbol: str) -> list[Fields]:
        """The same for one symbol whose snapshot had no last price, if there is another way."""
        return []


def sets_price(trade: Fields) -> bool:
    """Whether extended hours count is for the workers to say."""
    cause = cause_of(trade.get("conditions"), trade.get("tape"))
    return is_price(trade.get("last")) and bool(trade.get("ts")) and cause in ("", EXTENDED_HOURS)


def is_price(figure: object) -> bool:
    """A snapshot has zeros for what it lacks."""
    return figure is not None and bool(str(figure).strip("0."))


def minute_close(symbol: str, close: object, start: int) -> Fields:
    """Its trade came at some time in the minute. Stamped with the start, it hides no later one."""
    hours = [] if calendar.is_open(start) else [condition_for(EXTENDED_HOURS)]
    return {"symbol": symbol, "ts": start, "last": close, "conditions": hours}


def daily_close(symbol: str, close: object, ts: int) -> Fields:
    """Stamped with the start of its day, so it can never pass for a fresh trade."""
    return {"symbol": symbol, "ts": day_start(in_new_york(ts).date()), "last": close}


def part(message: object, name: str) -> Message:
    """A member that is an object; vendors leave one out, or send null, when they have none."""
    found = message.get(name) if isinstance(message, dict) else None
    return found if isinstance(found, dict) else {}


def chunks(symbols: Sequence[str], size: int) -> list[list[str]]:
    return [list(symbols[start : start + size]) for start in range(0, len(symbols), size)]


def _address(flag: str, text: str, secure: str, plain: str) -> URL:
    try:
        url = URL(text)
        if url.scheme in (secure, plain) and url.host and url.port and not url.user:
            return url
    except ValueError:
        pass
    raise UnderlierError(f"{flag} must be an address like {secure}://HOST/PATH, with no password")


def _key(variables: tuple[str, ...]) -> str:
    for variable in variables:
        if key := os.environ.get(variable, "").strip():
            if not (key.isascii() and key.isprintable()):
                raise UnderlierError(f"{variable} holds a character that no key has")
            return key
    raise UnderlierError(f"the feed needs a key: set {' or '.join(variables)}")
