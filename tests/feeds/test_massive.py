"""Massive's own plans, errors and messages."""

from decimal import Decimal

import pytest

from tests.feeds.mocks.massive import PLANS, Massive
from tests.feeds.rig import only
from tests.support import now
from underlier.feeds.errors import AccessDenied
from underlier.feeds.vendors import massive

pytestmark = only(Massive)
DAY = 86_400_000


def test_a_plan_with_no_trades_is_priced_from_bars(rig, mock):
    mock.plan = "starter"
    rig.add("X1", "A", "B")
    rig.start()
    rig.streams("A", "B", channel="A")
    mock.publish(mock.bar("A", "5", now()), mock.bar("B", "1.25", now()))
    rig.expect("X1", price="6.25")


def test_a_plan_with_trades_takes_no_bars_and_needs_no_answer_about_quotes(rig, mock, monkeypatch):
    monkeypatch.setattr(massive, "_PROBE_SECONDS", 0.2)
    mock.plan, mock.unknown_channels = "developer", {"Q"}
    rig.add("X1", "A", "B")
    rig.start()
    rig.streams("A", "B")
    assert mock.symbols("A") == set()


@pytest.mark.parametrize(("plan", "said"), [("basic", "websocket access"), ("other", "delayed")])
def test_a_plan_with_no_stream_stops_it(rig, mock, monkeypatch, plan, said):
    monkeypatch.setitem(PLANS, "other", set())
    mock.plan = plan
    rig.add("X1", "A")
    with pytest.raises(AccessDenied, match=said):
        rig.start().result(30)


@pytest.mark.parametrize("evicts_older", [True, False])
def test_two_copies_do_not_fight_and_the_loser_polls(rig, mock, caplog, evicts_older):
    mock.evicts_older = evicts_older
    rig.add("X1", "A")
    rig.start()
    rig.streams("A")
    rig.start()
    rig.wait(lambda: "another program has this account's connection. Polling for 3" in caplog.text)
    for price in "123":
        mock.remember(mock.trade("A", price, now()))
        rig.expect("X1", price=price)
    assert mock.connections == 2


def test_a_plan_with_no_snapshots_is_polled_leg_by_leg(rig, mock):
    mock.has_snapshots = mock.hears_login = False
    rig.add("X1", "A")
    rig.start()
    for price in (1, 2):
        mock.last_trades["A"] = {"p": price, "t": now() * 10**6}
        rig.expect("X1", price=str(price))
    polls = len(mock.requests)
    rig.wait(lambda: len(mock.requests) > polls + 4)
    assert [quote["last"] for quote in rig.quotes("A")] == ["1", "2"]


def test_the_unit_of_a_streamed_time_is_told_by_its_size(rig, mock):
    start = now()
    rig.add("X1", "A")
    rig.start()
    rig.streams("A")
    for n, unit in enumerate((10**3, 10**6), 1):
        mock.publish(mock.trade("A", n, (start + n) * unit, number=n))
        rig.expect("X1", price=str(n), ts=start + n)


def test_one_late_trade_does_not_make_a_delayed_feed_of_a_live_one(rig, mock):
    rig.add("X1", "A")
    rig.start()
    rig.streams("A")
    mock.publish(mock.trade("A", "5", now() - 900_000), mock.trade("A", "6", now(), number=2))
    rig.expect("X1", price="6", delay_ms=None)


def test_an_emptied_snapshot_gives_way_to_older_prices_with_their_own_times(rig, mock):
    then = now() - DAY
    emptied = {
        "lastTrade": {"p": 0.0, "t": 0},
        "lastQuote": {"p": 0, "P": 0, "t": 0},
        "min": {"c": 0},
    }
    for symbol in "ABCD":
        mock.snapshots[symbol] = emptied | {
            "day": {"c": 77},
            "prevDay": {"c": 99},
            "updated": now(),
        }
        rig.add(f"{symbol}1", symbol)
    mock.last_trades["A"] = {"p": Decimal("1.5"), "t": then * 10**6}
    mock.last_trades["B"] = {"p": Decimal("0.2"), "t": then * 10**6, "c": [37]}
    mock.previous_bars["B"] = {"T": "B", "c": Decimal("2.5"), "t": then}
    mock.remember(mock.trade("D", "0.4", now(), odd=True))
    mock.snapshots["D"]["min"] = {"c": Decimal("4.5"), "t": then}
    rig.start()
    rig.expect("A1", price="1.5", state="stale", ts=then)
    assert rig.expect("B1", price="2.5", state="stale")["ts"] <= then
    rig.expect("D1", price="4.5", state="stale", ts=then)
    assert rig.quotes("C") == []
    assert mock.requests[0].query["include_otc"] == "true"
