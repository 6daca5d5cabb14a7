"""Alpaca's own limits, errors and messages."""

from decimal import Decimal
from itertools import product

import pytest

from tests.feeds.mocks.alpaca import Alpaca, error, stamp
from tests.feeds.rig import only
from tests.support import now
from underlier.feeds.errors import AccessDenied
from underlier.model.times import day_start, in_new_york

pytestmark = only(Alpaca)
MANY = ["".join(letters) for letters in product("ABCDEFG", repeat=2)]


@pytest.mark.parametrize(("counts_channels", "streamed"), [(False, 30), (True, 15)])
def test_legs_over_the_plans_limit_are_polled_and_named(
    rig, mock, caplog, counts_channels, streamed
):
    mock.counts_channels = counts_channels
    rig.add("X1", *MANY)
    rig.add("Y1", "GG")
    rig.start()
    rig.streams("GG", *MANY[: streamed - 1])
    rig.wait(lambda: f"These are polled: {', '.join(MANY[streamed - 1 : -1])}" in caplog.text)
    for price in (1, 2):
        mock.remember(*(mock.trade(symbol, price, now(), number=price) for symbol in MANY))
        mock.publish(*(mock.trade(symbol, price, now(), number=price) for symbol in MANY))
        rig.expect("X1", price=str(price * len(MANY)))
    polls = len(mock.requests)
    rig.wait(lambda: len(mock.requests) > polls + 1)
    assert [quote["last"] for quote in rig.quotes("GF")] == ["1", "2"]

    rig.add("X1", *MANY[-streamed:], effective="2021-01-04")
    rig.streams(*MANY[-streamed:])


@pytest.mark.parametrize("words", ["invalid symbol: {}", "invalid symbol", "bad request", ""])
def test_an_ill_formed_symbol_costs_the_others_nothing(rig, mock, caplog, words):
    mock.ill_formed = words
    mock.remember(mock.trade("A", "1", now()), mock.trade("Z", "2", now()))
    rig.add("X1", "A", "Z")
    rig.add("Y1", "B1", "M2", "K", "98310W108")
    rig.start()
    rig.streams("A", "K", "Z")
    rig.expect("X1", price="3")
    for said in ("refuses the symbol B1", "refuses the symbol M2", "no name for 98310W108"):
        rig.wait(lambda said=said: caplog.text.count(said) == 1, lambda: caplog.text)


def test_a_400_that_every_request_gets_is_blamed_on_no_symbol(rig, mock, caplog):
    mock.rest_faults += [(400, {})] * 1000
    mock.remember(*(mock.trade(symbol, "1", now()) for symbol in MANY))
    rig.add("X1", *MANY)
    rig.start()
    rig.wait(lambda: "it answered 400" in caplog.text)
    mock.rest_faults.clear()
    rig.expect("X1", price=str(len(MANY)))
    assert "refuses the symbol" not in caplog.text


def test_the_latest_trades_and_quotes_stand_in_for_refused_snapshots(rig, mock):
    mock.routes.remove("snapshots")
    mock.remember(mock.trade("A", "1.50", now()), mock.quote("B", "9.99", "10.01", now()))
    rig.add("X1", "A", "B")
    rig.start()
    rig.expect("X1", price="11.5")


def test_a_feed_of_bars_alone_is_taken(rig, mock):
    mock.channels = {"bars"}
    rig.add("X1", "A1", "B")
    rig.start()
    rig.streams("B", channel="bars")


def test_a_wrong_plan_that_is_told_after_the_login_stops_it(rig, mock):
    running = rig.start()
    rig.wait(lambda: any(client.logged_in for client in mock.clients))
    mock.close(error(409))
    with pytest.raises(AccessDenied, match="the plan lacks"):
        running.result(30)


@pytest.mark.parametrize("channels", [{"trades", "quotes"}, {"quotes", "statuses"}])
def test_a_channel_that_the_feed_lacks_is_done_without(rig, mock, channels):
    mock.channels = channels
    rig.add("X1", "A")
    rig.start()
    rig.streams("A", channel="quotes")
    rig.add("X1", "B", effective="2021-01-04")
    rig.streams("B", channel="quotes")
    assert mock.connections == 1


def test_errors_that_pass_are_met_with_a_new_connection(rig, mock):
    mock.subscribe_faults.append(401)
    rig.add("X1", "A")
    rig.start()
    for code in (407, 500):
        rig.streams("A")
        mock.close(error(code))
    rig.streams("A")
    mock.call(mock.say(mock.clients[0], error(403)))
    mock.publish(mock.trade("A", "5", now()))
    rig.expect("X1", price="5")
    assert mock.connections == 4


def test_a_second_copy_polls_until_the_first_has_gone(rig, mock, caplog):
    rig.add("X1", "A")
    first = rig.start(poll_every=3600)
    rig.streams("A")
    rig.start()
    rig.wait(lambda: "connection limit exceeded" in caplog.text)
    mock.remember(mock.trade("A", "5", now()))
    rig.expect("X1", price="5")
    [held] = [client for client in mock.clients if client.logged_in]
    rig.stop(first)
    rig.wait(lambda: held not in mock.clients)
    rig.streams("A")


@pytest.mark.parametrize(("fault", "said"), [(409, "the plan lacks"), (411, "insufficient scope")])
def test_a_wrong_plan_stops_it(rig, mock, fault, said):
    mock.login_faults.append(fault)
    with pytest.raises(AccessDenied, match=said):
        rig.start().result(30)


def test_cancels_and_corrections_match_on_venue_and_id(rig, mock):
    start = now()
    rig.add("X1", "A")
    rig.start()
    rig.streams("A")
    mock.publish(mock.trade("A", "61", start), mock.trade("A", "6", start + 1, number=2))
    cancel = {"T": "x", "S": "A", "i": 2, "p": 6, "s": 1, "a": "C", "t": stamp(start + 2), "z": "A"}
    mock.publish(cancel | {"x": "N"})
    rig.wait(lambda: len(rig.quotes("A")) == 3)
    rig.expect("X1", price="6")
    mock.publish(cancel | {"x": "V"})
    rig.expect("X1", price="61")
    right = {"oi": 1, "op": 61, "oc": [" "], "ci": 9, "cp": Decimal("61.40"), "cc": [" "]}
    mock.publish({"T": "c", "S": "A", "x": "V", "t": stamp(start + 3), "z": "A", **right})
    rig.expect("X1", price="61.4")


def test_bars_stand_in_for_a_bad_last_trade_and_are_never_fresher_than_they_are(rig, mock):
    minute = now() // 60_000 * 60_000
    yesterday = day_start(in_new_york(now() - 86_400_000).date())
    for symbol in "ABC":
        mock.remember(mock.trade(symbol, "1", now(), odd=symbol != "C"))
        mock.snapshots[symbol] |= {"prevDailyBar": mock.bar("8", yesterday), "dailyBar": None}
    mock.snapshots["A"]["minuteBar"] = mock.bar("9", minute)
    mock.snapshots["C"]["latestTrade"]["u"] = "canceled"
    mock.snapshots["C"]["minuteBar"] = mock.bar("1", minute)
    for symbol in "ABC":
        rig.add(f"{symbol}1", symbol, "Z")
    mock.remember(mock.trade("Z", "100", yesterday + 1))
    rig.start()
    rig.expect("A1", price="109", ts=minute, stale=["Z"])
    rig.expect("B1", price="108", stale=["B", "Z"])
    rig.expect("C1", price="108", stale=["C", "Z"])
    assert {url.query["feed"] for url in mock.requests} == {"iex"}
