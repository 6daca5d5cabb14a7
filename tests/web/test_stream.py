import json
import signal
import socket

from tests.web.site import made_up, open_site, pausable_broker
from underlier.web import mirror
from underlier.web.tape import SAMPLES, Cursor, Tape


async def events(answer):
    name = None
    async for line in answer.aiter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))


async def following(stream, wanted):
    async for name, data in stream:
        if name == wanted:
            return data


async def test_it_starts_from_the_latest_and_keeps_to_its_roots(site):
    async with site.http.stream("GET", "/api/stream?root=vac1") as answer:
        assert answer.headers["content-type"].startswith("text/event-stream")
        stream = events(answer)
        assert (await following(stream, "status"))["ok"]
        assert (await following(stream, "price"))["price"] == "34.2662"
        await site.quote({"WH": "70"})
        await site.quote({"VAC": "100"})
        assert (await following(stream, "price"))["price"] == "31.25"


async def test_a_reader_that_stops_holds_up_neither_another_nor_the_exit(memory):
    with socket.socket() as stalled:
        async with open_site(memory) as site:
            await site.adjust(*map(made_up, range(2000)))
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            stalled.connect(("127.0.0.1", site.http.base_url.port))
            stalled.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
            async with site.http.stream("GET", "/api/stream?root=R0000") as answer:
                stream = events(answer)
                # Half a megabyte a round: more in all than the socket's buffers hold.
                for half in range(1, 13):
                    await site.quote({"LEG": str(2 * half)})
                    assert (await following(stream, "price"))["price"] == str(half)


def price(value, terms="a", ts=1, state="live"):
    fields = {"root": "X", "ts": ts, "price": value, "adjustment_id": terms, "state": state}
    return json.dumps(fields).encode()


def test_a_slow_reader_skips_to_the_latest():
    tape = Tape()
    quick, slow = Cursor(tape), Cursor(tape)
    for value in ("1", "2", "3"):
        tape.latest["X"] = price(value)
        assert quick.changes() == [price(value)]
    assert (slow.changes(), slow.changes()) == ([price("3")], [])


def test_the_sample_is_bounded_and_ends_with_its_terms():
    tape = Tape()
    for ts in range(SAMPLES + 5):
        tape.latest["X"] = price("1.5", ts=ts)
        tape.sample()
    assert tape.points("X") == [(ts, 1.5) for ts in range(5, SAMPLES + 5)]
    tape.latest["X"] = price(None, terms="b")
    tape.sample()
    assert tape.points("X") == []


def test_the_sample_has_a_gap_where_prices_were_not_live_or_not_seen():
    tape = Tape()
    for ts, state in enumerate(["live", "stale", "live"]):
        tape.latest["X"] = price("1.5", ts=ts, state=state)
        tape.sample()
    tape.restart([("X", price("2", ts=9))])
    tape.sample()
    assert [str(point) for _, point in tape.points("X")] == [
        "1.5",
        "1.5",
        "nan",
        "1.5",
        "nan",
        "2.0",
    ]


async def test_losing_kafka_is_said_and_recovered_from(monkeypatch):
    monkeypatch.setattr(mirror, "SILENCE_SECONDS", 2)
    with pausable_broker() as (broker, cluster):
        async with (
            open_site(cluster) as site,
            site.http.stream("GET", "/api/stream?root=VAC1") as answer,
        ):
            stream = events(answer)
            await following(stream, "price")
            broker.send_signal(signal.SIGSTOP)
            while (status := await following(stream, "status"))["ok"]:
                pass
            assert "stopped answering" in status["detail"]
            for path in ("health", "prices/VAC1", "terms/VAC1"):
                assert (await site.http.get(f"/api/{path}")).status_code == 503

            broker.send_signal(signal.SIGCONT)
            await site.quote({"VAC": "100"})
            assert (await following(stream, "price"))["price"] == "31.25"
            assert (await site.http.get("/api/health")).json() == {"ok": True}
