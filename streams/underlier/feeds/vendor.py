"""What a connector needs to know of a vendor, and what vendors have in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from yarl import URL

from underlier.feeds.options import FeedOptions
from underlier.feeds.rest import RestClient
from underlier.feeds.websocket import WebSocket
from underlier.model import calendar
from underlier.model.conditions import EXTENDED_HOURS, cause_of, condition_for
from underlier.model.errors import UnderlierError
from underlier.model.symbols import Convention
from underlier.model.times import day_start, in_new_york
from underlier.sources.quotes.vendors.common import FieldsOrLabel, Message

# The fields of our quote record, with the vendor's symbol.
QuoteFields = dict[str, Any]
# Symbol, time in milliseconds, last, bid, ask and trade id: of a trade, or of a bid and ask.
PlainFields = tuple[str, int, str | None, str | None, str | None, str | None]

# The exchanges charge far less for data of this age, so it is the one delay that vendors sell.
DELAYED_MS = 900_000


class Vendor(ABC):
    """One vendor's protocol: its login, subscriptions, messages and snapshots.

    Symbols are in the vendor's spelling. A method may raise any of `feeds.errors`.
    """

    name: ClassVar[str]
    convention: ClassVar[Convention]
    default_url: ClassVar[str]
    # For each secret, the variables that may hold it.
    key_variables: ClassVar[tuple[tuple[str, ...], ...]]
    requests_per_minute: ClassVar[int]
    # False once the plan proves to lack them. Every poll then uses `last_known_quotes`.
    has_snapshots = True

    def __init__(self, options: FeedOptions) -> None:
        self.options = options
        self.url = checked_address("--url", options.url or self.default_url, "wss", "ws")
        base = options.rest_url or str(self.default_rest_url(self.url))
        self.rest_url = checked_address("--rest-url", base, "https", "http")
        self.keys = [_key(variables) for variables in self.key_variables]

    def default_rest_url(self, stream: URL) -> URL:
        """The default REST base. It follows the stream, so a key goes only where it was sent."""
        return stream.origin().with_scheme("https" if stream.scheme == "wss" else "http")

    def delay_ms(self) -> int | None:
        """The feed's delay, by its address. With None, the stream's own times will tell."""
        return DELAYED_MS if "delayed" in f"{self.url.host}{self.url.path}" else None

    def snapshot_delay_ms(self) -> int:
        """The least delay of what REST gives, where that is another feed than the stream's."""
        return DELAYED_MS if "delayed" in (self.options.rest_feed or "") else 0

    def without_keys(self, text: str) -> str:
        """The text with the keys hidden: a vendor's message may quote the key that it was sent."""
        for key in sorted(self.keys, key=len, reverse=True):
            # A stand-in such as "k" is no secret, and would blot out our own words.
            text = text.replace(key, "***") if len(key) > 3 else text
        return text

    @abstractmethod
    def rest_headers(self) -> dict[str, str]: ...

    @abstractmethod
    def is_reply(self, message: Message) -> bool:
        """Whether a message is a reply, not market data. Raises if it ends the connection."""

    @abstractmethod
    def read(self, message: Message) -> FieldsOrLabel: ...

    def plain_fields(self, message: Message) -> PlainFields | None:
        """A short cut for `read`, for a regular quote, or a trade with no condition that matters.

        Nearly every message is one of these. None for any other.
        """
        return None

    @abstractmethod
    async def log_in(self, socket: WebSocket) -> None:
        """Logs in on a new connection, which has no subscriptions."""

    @abstractmethod
    async def subscribe(self, socket: WebSocket, symbols: Sequence[str]) -> Sequence[str]:
        """Subscribes to symbols, given most needed first. Returns those that will be streamed."""

    @abstractmethod
    async def unsubscribe(self, socket: WebSocket, symbols: Sequence[str]) -> None: ...

    @abstractmethod
    async def snapshot(self, rest: RestClient, symbols: Sequence[str]) -> list[QuoteFields]:
        """Each symbol's bid and ask, and its last price from an eligible trade or a bar."""

    async def last_known_quotes(self, rest: RestClient, symbol: str) -> list[QuoteFields]:
        """Older quotes of a symbol whose snapshot had no last price, if the vendor has any."""
        return []


def sets_price(trade: QuoteFields) -> bool:
    """Whether a trade can be a last price. The workers decide if extended hours count."""
    cause = cause_of(trade.get("conditions"), trade.get("tape"))
    return is_price(trade.get("last")) and bool(trade.get("ts")) and cause in ("", EXTENDED_HOURS)


def is_price(figure: object) -> bool:
    """Whether a figure is a price: a snapshot has zeros for what it lacks."""
    return figure is not None and bool(str(figure).strip("0."))


def minute_close(symbol: str, close: object, start: int) -> QuoteFields:
    """A minute bar's close, as a quote.

    Its trade came at some time in the minute. Stamped with the start, it hides no later one.
    """
    return {"symbol": symbol, "ts": start, "last": close, "conditions": bar_conditions(start)}


def bar_conditions(start: int) -> list[Any]:
    """The conditions of a bar that starts then: extended hours, if the market is not open."""
    return [] if calendar.is_open(start) else [condition_for(EXTENDED_HOURS)]


def daily_close(symbol: str, close: object, ts: int) -> QuoteFields:
    """A day's close, stamped with the day's start so that it never passes for a fresh trade."""
    return {"symbol": symbol, "ts": day_start(in_new_york(ts).date()), "last": close}


def object_at(message: object, name: str) -> Message:
    """A member that is an object; vendors leave one out, or send null, when they have none."""
    member = message.get(name) if isinstance(message, dict) else None
    return member if isinstance(member, dict) else {}


def chunks(symbols: Sequence[str], size: int) -> list[list[str]]:
    return [list(symbols[start : start + size]) for start in range(0, len(symbols), size)]


def checked_address(flag: str, text: str, secure: str, plain: str) -> URL:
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
