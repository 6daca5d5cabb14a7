"""Which legs get the stream, and the marks that polled and streamed quotes carry."""

from tests.builders import at
from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.mocks.massive import Massive
from tests.feeds.rig import only
from tests.support import now
from underlier.feeds.options import FeedOptions
from underlier.feeds.vendors import vendor_named
from underlier.model.conditions import EXTENDED_HOURS, cause_of


@only(Alpaca)
def test_a_symbol_with_no_quotes_gives_up_its_place(mock, rig):
    mock.limit = 2
    mock.remember(mock.trade("BB", "1", now()), mock.trade("CC", "2", now()))
    rig.add("AA1", "AAOTC", "BB", "CC")
    rig.start()
    rig.streams("BB", "CC")


@only(Alpaca)
def test_snapshots_of_the_delayed_feed_say_so(mock, rig):
    mock.remember(mock.trade("BB", "1", now() - 900_000))
    rig.add("BB1", "BB")
    rig.start(rest_feed="delayed_sip")
    rig.expect("BB1", price="1", delay_ms=900_000, state="live")
    rig.streams("BB")
    mock.publish(mock.trade("BB", "2", now(), number=2))
    assert "delay_ms" not in rig.expect("BB1", price="2")


@only(Massive)
def test_a_streamed_bar_after_the_close_is_of_extended_hours(mock):
    vendor, close = vendor_named("massive", FeedOptions(mock.url)), at("2026-03-02", 16)
    bars = (
        vendor.read({"ev": "AM", "sym": "BB", "c": "1", "e": e}) for e in (close, close + 60_000)
    )
    assert [cause_of(bar["conditions"], None) for bar in bars] == ["", EXTENDED_HOURS]
