"""What holds for every vendor."""

import signal
from datetime import date, timedelta

import pytest

from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.mocks.server import KEY, SECRET
from tests.feeds.rig import Rig, only
from tests.support import Process, flags, http_get, now, underlier, worker
from underlier.brokers.local import free_port
from underlier.feeds import metrics, quote_buffer, stream, websocket
from underlier.feeds.errors import AccessDenied
from underlier.feeds.options import FeedOptions
from underlier.kafka.cluster import Cluster
from underlier.samples import memo_paths
from underlier.settings import Settings

MINUTE = 60_000


def test_the_command_prices_a_memos_root_from_the_live_market(mock, local, plain):
    port, start = free_port(), now() - 1000
    mock.remember(mock.trade("WYND", "48.71", start), mock.trade("WH", "61.40", start))
    with worker(local):
        addresses = "--url", mock.url, "--rest-url", mock.rest_url
        feed = Process("feed", mock.name, *addresses, "--port", port, *flags(local))
        try:
            plain.send("memos", *(path.read_bytes() for path in memo_paths()))
            plain.expect("WYND1", price="110.11", state="live", ts=start)
            feed.wait_for(lambda: {"WYND", "WH"} <= mock.symbols(mock.trades))
            mock.publish(
                mock.quote("WH", "0.01", "199999.99", start + 1),
                mock.trade("WH", "6.14", start + 2, number=2, odd=True),
                mock.trade("WYND", "48.7200000000000000001", start + 3, number=3),
            )
            plain.expect("WYND1", price="110.1200000000000000001", state="live")
            feed.wait_for(lambda: "WH" in mock.symbols("statuses") | mock.symbols("LULD"))
            mock.publish(mock.status("WH", start + 4, halted=True))
            plain.expect("WYND1", state="stale", halted=["WH"])
            mock.publish(mock.status("WH", start + 5, halted=False))
            plain.expect("WYND1", state="live", halted=None)
            feed.wait_for(lambda: http_get(f"http://127.0.0.1:{port}/readyz")[0] == 200)
            assert "underlier_feed_connected 1" in http_get(f"http://127.0.0.1:{port}/metrics")[1]
        finally:
            assert feed.stop() == 0, feed.output()
    assert KEY not in feed.output() and SECRET not in feed.output()
    assert plain.read("dead-letters") == []


def test_a_wrong_key_is_one_line_whatever_the_broker_does(mock, local, monkeypatch):
    monkeypatch.setenv(mock.variables[0][0], "mistyped-key")
    name = {"massive": "polygon"}.get(mock.name, mock.name)
    done = underlier("feed", name, "--url", mock.url, *flags(local), status=1)
    [line] = done.stderr.splitlines()
    assert mock.variables[0][0] in line and "mistyped-key" not in line
    assert mock.connections == 1


def test_it_follows_the_book_in_the_vendors_spelling(rig, mock):
    preferred = {"alpaca": "WCC.PRA", "massive": "WCCpA"}[mock.name]
    soon = str(date.today() + timedelta(days=30))
    mock.remember(mock.trade(preferred, "26.40", now()), mock.trade("WCC", "32.18", now()))
    rig.add("WCC1", "WCC", "WCC PR A")
    rig.add("OLD1", "GONE", effective="2019-01-02")
    rig.add("OLD1", "HEIR")
    rig.add("OLD1", "PENDING", effective=soon)
    rig.add("HOPE1", "HOPED", effective=soon, status="anticipated")
    rig.add("PLAIN", "PLAIN")
    rig.start()
    rig.streams("WCC", preferred, "HEIR", "PENDING", "HOPED")
    rig.expect("WCC1", price="58.58")

    traded = now() - 90 * MINUTE
    mock.remember(mock.trade("THIN", "3.10", traded))
    rig.add("WCC1", "WCC", "THIN", effective="2021-01-04")
    rig.streams("WCC", "THIN", "HEIR", "PENDING", "HOPED")
    rig.expect("WCC1", price="35.28", state="stale", stale=["THIN"])
    assert [quote["ts"] for quote in rig.quotes("THIN")] == [traded]
    assert mock.connections == 1


def test_other_stocks_can_be_asked_for(rig, mock):
    given = FeedOptions(also=["aapl, BRK/B", "WCC PR A"]).variables()["UNDERLIER_FEED_ALSO"]
    rig.add("X1", "A")
    rig.start(also=given.split())
    rig.streams("A", "AAPL", "BRK.B", {"alpaca": "WCC.PRA", "massive": "WCCpA"}[mock.name])


def test_a_snapshots_odd_lot_is_no_price(rig, mock):
    mock.remember(
        mock.trade("A", "1", now(), odd=True), mock.quote("A", "9.99", "10.01", now() - 9)
    )
    rig.add("X1", "A")
    rig.start()
    rig.expect("X1", price="10")
    assert [quote for quote in rig.quotes("A") if "last" in quote] == []


def test_a_polled_trade_that_the_vendor_takes_back_is_cancelled(rig, mock):
    mock.hears_login = False
    good = mock.trade("A", "61.4", now() - 9000)
    rig.add("X1", "A")
    rig.start()
    for trade in (good, mock.trade("A", "6.14", now(), number=2), good):
        mock.remember(trade)
        rig.expect("X1", price=str(trade["p"]))


def test_a_book_that_is_withdrawn_or_crossed_gives_no_midpoint(rig, mock):
    start = now()
    rig.add("X1", "A")
    rig.start()
    rig.streams("A", channel={"alpaca": "quotes", "massive": "Q"}[mock.name])
    mock.publish(mock.trade("A", "9", start))
    for n, (bid, ask) in enumerate([("0", "0"), ("0", "10.01"), ("11", "10")]):
        mock.publish(mock.quote("A", "9.99", "10.01", start + 2 * n + 1))
        rig.expect("X1", price="10")
        mock.publish(mock.quote("A", bid, ask, start + 2 * n + 2))
        rig.expect("X1", price="9", bid=None)


def test_it_comes_back_from_a_lost_stream_with_a_snapshot(rig, mock, monkeypatch, caplog):
    monkeypatch.setattr(websocket, "PING_SECONDS", 1)
    monkeypatch.setattr(stream, "QUIET_SECONDS", 3600)
    mock.remember(mock.trade("A", "9", now()))
    rig.add("X1", "A")
    rig.start(poll_every=3600)
    rig.expect("X1", price="9")
    for n, fault in enumerate([mock.drop, mock.close, mock.play_dead], 1):
        mock.remember(mock.trade("A", str(n), now(), number=n))
        fault()
        rig.expect("X1", price=str(n))
    assert "no answer to a ping" in caplog.text


@pytest.mark.parametrize("seen_in", ["snapshot", "stream"])
def test_a_resumption_lost_in_a_reconnect_is_told_by_the_next_trade(rig, mock, seen_in):
    start = now() - 9000
    rig.add("X1", "A")
    rig.start(poll_every=3600)
    rig.streams("A", channel={"alpaca": "statuses", "massive": "LULD"}[mock.name])
    # While the stream is whole, only a status ends a halt.
    late = mock.trade("A", "5", start + 2000)
    mock.publish(mock.status("A", start, halted=True), late)
    rig.expect("X1", price="5", halted=["A"])
    mock.remember(late, mock.quote("A", "5.99", "6.01", start + 3000))
    mock.drop()
    rig.wait(lambda: mock.connections == 2)
    rig.streams("A")
    rig.expect("X1", price="6", halted=["A"])
    resumed = mock.trade("A", "7", start + 4000, number=2)
    if seen_in == "stream":
        mock.publish(resumed)
    else:
        mock.remember(resumed)
        mock.drop()
    rig.expect("X1", price="7", state="live", halted=None)


def test_a_stream_that_stops_but_answers_pings_is_caught_by_its_first_missed_trade(
    rig, mock, monkeypatch
):
    monkeypatch.setattr(stream, "QUIET_SECONDS", 0.3)
    monkeypatch.setattr(stream, "_MOST_QUIET", 10_000)
    mock.remember(mock.trade("A", "4", now() - MINUTE, number=9))
    rig.add("X1", "A")
    rig.start(poll_every=3600)
    rig.expect("X1", price="4")
    start = now()
    mock.publish(mock.trade("A", "5", start))
    rig.expect("X1", price="5")
    mock.remember(mock.trade("A", "6", start + 1, number=2))
    rig.expect("X1", price="6")
    rig.wait(lambda: mock.connections == 2)


def test_a_quiet_stream_is_kept_until_it_misses_a_trade(rig, mock, monkeypatch):
    monkeypatch.setattr(stream, "QUIET_SECONDS", 0.1)
    rig.add("X1", "A")
    rig.start(poll_every=3600)
    rig.wait(lambda: sum("snapshot" in url.path for url in mock.requests) > 5)
    assert mock.connections == 1
    mock.remember(mock.trade("A", "5", now()))
    rig.expect("X1", price="5")
    rig.wait(lambda: mock.connections == 2)


def test_it_outlasts_refused_upgrades_lost_logins_and_nonsense(rig, mock, caplog):
    mock.upgrade_faults += [(503, {"Retry-After": "0.1"}), (429, {"Retry-After": "0.2"})]
    mock.hears_login, mock.login_seconds = False, 0.1
    rig.add("X1", "A")
    rig.start()
    rig.wait(lambda: mock.connections >= 2)
    mock.hears_login, mock.login_seconds = True, 10
    rig.streams("A")
    for nonsense in ("", "[", "[1, null]", "{}", '[{"T": [], "ev": {}}]'):
        mock.send_raw(nonsense)
    timeless = mock.trade("A", "1", now())
    del timeless["t"]
    mock.publish(timeless, mock.trade("A", "-1", now()), mock.trade("A", "7", now()))
    rig.expect("X1", price="7")
    assert len(rig.quotes("A")) == 1
    assert "429, not as a stream. Polling for 0.2 s" in caplog.text


def test_snapshots_wait_out_429_and_server_errors(rig, mock, caplog):
    mock.rest_faults += [(429, {"Retry-After": "1"}), (502, {})]
    mock.remember(mock.trade("A", "5", now()))
    rig.add("X1", "A")
    rig.start()
    rig.expect("X1", price="5")
    assert "over the plan's rate" in caplog.text and "answered 502" in caplog.text


@pytest.mark.parametrize("told", [{"delay": 900}, {}], ids=["flag", "found"])
def test_a_delayed_feed_says_so_and_is_not_stale(rig, mock, told):
    if mock.name == "alpaca":
        told = told or {"url": mock.url.replace("iex", "delayed_sip")}
    mock.remember(mock.trade("B", "2", now() - 16 * MINUTE))
    rig.add("X1", "A", "B")
    rig.start(**told)
    rig.streams("A", "B")
    mock.publish(mock.trade("A", "5", now() - 15 * MINUTE))
    rig.expect("X1", price="7", state="live", delay_ms=15 * MINUTE)


def test_a_key_that_rest_refuses_stops_it_and_is_not_shown(rig, mock, monkeypatch):
    mock.hears_login = False
    monkeypatch.setenv(mock.variables[0][0], "mistyped-key")
    rig.add("X1", "A")
    with pytest.raises(AccessDenied, match=mock.variables[0][0]) as denied:
        rig.start().result(30)
    assert "mistyped-key" not in str(denied.value)


@only(Alpaca)
def test_little_is_held_for_a_broker_that_is_away_and_the_last_price_arrives(
    mock, make_kafka, monkeypatch
):
    monkeypatch.setattr(quote_buffer, "MOST_WAITING", 100)
    with make_kafka() as kafka:
        cluster = Cluster(kafka.address, Settings())
        rig = Rig(mock, cluster)
        try:
            rig.add("X1", "A")
            kafka.send_signal(signal.SIGSTOP)
            rig.start()
            rig.wait(lambda: mock.clients)
            kafka.send_signal(signal.SIGCONT)
            rig.streams("A")
            kafka.kill()
            start = now() - 5000
            for n in range(1, 3000, 50):
                mock.publish(
                    *(mock.trade("A", str(i), start + i, number=i) for i in range(n, n + 50))
                )
            rig.wait(lambda: 0 < metrics.BACKLOG._value.get() < 200)
            kafka.start()
            rig.expect("X1", price="3000")
            assert len(rig.quotes("A")) < 1000
            rig.add("Y1", "B")
            rig.streams("A", "B")
            assert mock.connections == 1
        finally:
            rig.close()
