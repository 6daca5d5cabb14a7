"""Addresses, keys, spellings, the pace of requests and the backlog."""

import asyncio
import random
import time
from contextlib import suppress
from email.utils import formatdate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from underlier.feeds import quote_buffer, rest
from underlier.feeds.options import FeedOptions
from underlier.feeds.tasks import first_of
from underlier.feeds.vendors import vendor_named
from underlier.http_client import retry_after
from underlier.model.errors import UnderlierError
from underlier.model.quote import Detail, make_tick
from underlier.model.symbols import Spelling
from underlier.pricing.marks import mark_state_of
from underlier.pricing.rules import Rules
from underlier.pricing.symbol_quotes import SymbolQuotes, eligible


@pytest.fixture
def keys(monkeypatch):
    monkeypatch.delenv("MASSIVE_API_KEY", raising=False)
    for name in ("APCA_API_KEY_ID", "APCA_API_SECRET_KEY", "POLYGON_API_KEY"):
        monkeypatch.setenv(name, " a-key\n")


@pytest.mark.parametrize(
    ("name", "url", "rest_url", "delay"),
    [
        ("alpaca", None, "https://data.alpaca.markets", 0),
        (
            "alpaca",
            "wss://stream.data.sandbox.alpaca.markets/v2/delayed_sip",
            "https://data.sandbox.alpaca.markets",
            900_000,
        ),
        ("alpaca", "ws://127.0.0.1:81/v2/sip", "http://127.0.0.1:81", 0),
        ("massive", None, "https://api.massive.com", 0),
        ("polygon", "wss://delayed.polygon.io/stocks", "https://api.polygon.io", 900_000),
        ("Massive", "ws://127.0.0.1:81/stocks", "http://127.0.0.1:81", None),
    ],
)
def test_the_rest_base_and_the_delay_follow_the_address(keys, name, url, rest_url, delay):
    vendor = vendor_named(name, FeedOptions(url))
    assert (str(vendor.rest_url), vendor.delay_ms(), vendor.keys[0]) == (rest_url, delay, "a-key")


def test_mistakes_are_named_without_showing_a_secret(keys, monkeypatch):
    for name, options, said in [
        ("iex", FeedOptions(), "choose from alpaca, massive, polygon"),
        ("alpaca", FeedOptions("https://host/v2/iex"), "--url must be"),
        ("alpaca", FeedOptions("ws://me:hidden@host"), "no password"),
        ("alpaca", FeedOptions(rest_url="host:99999"), "--rest-url must be"),
    ]:
        with pytest.raises(UnderlierError, match=said) as error:
            vendor_named(name, options)
        assert "hidden" not in str(error.value)
    monkeypatch.setenv("POLYGON_API_KEY", "")
    with pytest.raises(UnderlierError, match="set MASSIVE_API_KEY or POLYGON_API_KEY"):
        vendor_named("massive", FeedOptions())


@pytest.mark.parametrize(
    ("ours", "alpaca", "massive"),
    [
        ("WCC PR A", "WCC.PRA", "WCCpA"),
        ("TY PR", "TY.PR", "TYp"),
        ("BRK.B", "BRK.B", "BRK.B"),
        ("OXY WS", "OXY.WS", "OXY.WS"),
        ("NE WS A", "NE.WSA", "NE.WS.A"),
        ("SRG RT", "SRG.RT", "SRGr"),
        ("ABC U", "ABC.U", "ABC.U"),
        ("WH WI", "WH.WI", "WHw"),
        ("WYND", "TNL", "TNL"),
        ("TNL", None, None),
    ],
)
def test_a_leg_is_asked_for_in_the_vendors_spelling(ours, alpaca, massive):
    spellings = (Spelling(convention, {"TNL": "WYND"}) for convention in ("alpaca", "polygon"))
    assert [spelling.theirs(ours) for spelling in spellings] == [alpaca, massive]


async def test_work_that_swallows_its_cancellation_does_not_keep_the_connector_alive():
    async def stubborn():
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        await asyncio.Event().wait()

    async def denied():
        raise UnderlierError("wrong key")

    with pytest.raises(UnderlierError, match="wrong key"):
        await first_of(stubborn(), denied(), grace=0.01)


def test_retry_after_is_a_number_or_a_date():
    said = "2", " 1.5", "soon", "-1", "inf", "", formatdate(0, usegmt=True)
    assert [retry_after({"Retry-After": text}) for text in said] == [2, 1.5, 0, 0, 0, 0, 0]
    assert 3000 < retry_after({"Retry-After": formatdate(time.time() + 3600, usegmt=True)}) <= 3600


async def test_requests_keep_within_half_of_the_free_rate(keys, monkeypatch):
    clock, asked = [1000.0], []

    class Clock:
        Lock = rest.asyncio.Lock

        def monotonic():
            return clock[0]

        async def sleep(seconds):
            clock[0] += max(0, seconds)

    async def get(url):
        asked.append(clock[0])
        return 200, {}, b"{}"

    monkeypatch.setattr(rest, "time", Clock)
    monkeypatch.setattr(rest, "asyncio", Clock)
    vendor = vendor_named("alpaca", FeedOptions("ws://127.0.0.1:81/v2/iex"))
    client = rest.RestClient(None, vendor.rest_url, {}, vendor.requests_per_minute)
    client._get = get
    for _ in range(300):
        await client.get("/")
    assert asked[2] == asked[0]
    assert min(later - first for first, later in zip(asked, asked[100:], strict=False)) > 60


@given(st.integers(), st.booleans())
def test_a_backlog_that_is_cut_down_gives_the_same_mark(seed, extended_hours):
    chance, rules = random.Random(seed), Rules(extended_hours=extended_hours)
    ticks = []
    for n in range(1, 120):
        condition = chance.choice(["", "", "odd-lot", "extended-hours"])
        figures, detail = chance.choice(
            [
                ((n, None, None), Detail(id=str(n), condition=condition)),
                ((None, n, n + 1), Detail()),
                ((None, None, None), Detail(no_bid_ask=True)),
                ((None, None, None), Detail(halted=n % 2 == 0)),
                *[((None, None, None), Detail(cancels=str(n - 1)))] * (n % 3 == 0),
            ]
        )
        ticks.append(make_tick("A", 10**12 + n // 2, *figures, order=n, detail=detail))

    def mark(ticks):
        quotes = SymbolQuotes()
        for tick in ticks:
            if usable := eligible(tick, rules, quote_buffer.Counter()):
                quotes.take(usable)
        return mark_state_of(quotes, rules)

    kept = quote_buffer._conflated(ticks)
    assert len(kept) <= 34
    assert mark(kept) == mark(ticks)
