"""The short cut for ordinary messages gives the ticks that the full checks give."""

import json
from types import SimpleNamespace

import pytest

from tests.feeds.mocks.server import dumps
from underlier.feeds.legs import NeededLegs
from underlier.feeds.options import FeedOptions
from underlier.feeds.quote_filter import QuoteFilter
from underlier.feeds.stream import VendorStream
from underlier.feeds.vendors import vendor_named
from underlier.model.quote import encode_tick
from underlier.model.symbols import Spelling

TS = 1_527_883_200_123
ODD = [
    *(None, True, "", "A", "B", 0, 1, 2, -1, 61, 10**13, TS * 10**6, str(TS), {}, "x" * 40),
    *("0.0", "61.41", "61.410", "61.42", "1e2", " 61", "061", "nan", "61.409999999999999999"),
    *("2018-06-01T16:00:00", "2018-06-01T16:00:00.999999999-04:00", "1960-01-01T00:00:00Z"),
    *([], [0], [14], [14, 41], [37], ["R"], ["R", "N"], ["@"], [" ", "F"], ["@", "F"], ["@", "I"]),
    "canceled",
]


@pytest.mark.parametrize("delay", [0, 900])
def test_the_short_cut_changes_no_tick(mock, monkeypatch, delay):
    for name, value in mock.variables:
        monkeypatch.setenv(name, value)
    usual = [mock.trade("A", "61.40", TS), mock.quote("A", "61.39", "61.41", TS)]
    usual = json.loads(dumps(usual), parse_float=str)
    messages = usual * 2
    for message in usual:
        for name in {*message, "c", "u"}:
            messages += [message | {name: value} for value in ODD]
            messages.append({key: value for key, value in message.items() if key != name})

    def ticks_of(take):
        vendor = vendor_named(mock.name, FeedOptions(mock.url, delay=delay))
        legs, ticks = NeededLegs(Spelling(), ["A"]), []
        legs.want([])
        quote_filter = QuoteFilter(vendor, legs, SimpleNamespace(add=ticks.append))
        take(VendorStream(vendor, legs, quote_filter, None))
        return [(tick, encode_tick(tick)) for tick in ticks]

    checked = ticks_of(lambda stream: list(map(stream._take_any, messages)))
    assert ticks_of(lambda stream: stream._take(messages)) == checked

    def without_the_full_checks(stream):
        stream._take(usual[:1])
        stream._take_any = None
        stream._take(messages[1:4])

    assert ticks_of(without_the_full_checks) == checked[:4]
