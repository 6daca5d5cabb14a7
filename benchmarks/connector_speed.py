"""The connector against each vendor's own Python client, and from a vendor's socket to a price.

    python -m benchmarks.connector_speed [--messages N] [--frame N] [--seconds N]

It needs Linux and Java. The vendors are the tests' mocks on loopback, and the broker is the local
Apache Kafka. There are 500 symbols, each the leg of a root. One message in ten is a trade.

Speed: the connector and the client take turns, three each, at the same messages, sent as fast as
they are read. The client only counts them; the connector must have stored every one, in order.
Latency: frames of ten go out each millisecond, through the connector and a worker, to a subscriber.
"""

import argparse
import asyncio
import os
import random
import statistics
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack, contextmanager
from datetime import datetime
from itertools import islice, product
from pathlib import Path

import msgpack
import orjson
from confluent_kafka import Consumer, TopicPartition

from tests.builders import terms
from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.mocks.massive import Massive
from tests.feeds.mocks.server import KEY, SECRET, dumps
from tests.support import Plain, Process, flags, now, worker
from underlier.brokers.local import LocalKafka
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings

SYMBOLS = ["".join(name) for name in islice(product("ABCDEFGH", repeat=3), 500)]
RUNS = 3
# Each is given the mock's address, the messages in a run and the symbols. It says when a run ends.
COUNT = """
import sys, uvloop
address, total, *symbols = sys.argv[1:]
total, heard = int(total), 0
"""
CLIENTS = {
    "alpaca": f"""
from alpaca.data.live import StockDataStream
async def take(message):
    global heard
    heard += 1
    if heard % total == 0:
        print("run", heard // total, flush=True)
stream = StockDataStream({KEY!r}, {SECRET!r}, url_override="ws://" + address + "/v2/iex")
stream.subscribe_trades(take, *symbols)
stream.subscribe_quotes(take, *symbols)
uvloop.run(stream._run_forever())
""",
    "massive": f"""
from massive import WebSocketClient
async def take(messages):
    global heard
    heard += len(messages)
    if heard and heard % total == 0:
        print("run", heard // total, flush=True)
names = [channel + symbol for channel in ("T.", "Q.") for symbol in symbols]
stream = WebSocketClient({KEY!r}, feed=address, secure=False, subscriptions=names)
uvloop.run(stream.connect(take))
""",
}


def market(mock, count, size, start):
    """Frames of messages, each frame a millisecond after the last. Prices wander by the cent."""
    chance = random.Random(1)
    cents = {symbol: chance.randrange(2000, 30_000) for symbol in SYMBOLS}

    def message(number):
        symbol, ts = chance.choice(SYMBOLS), start + number // size
        cents[symbol] += chance.choice((-1, 1))
        bid, ask = (f"{(cents[symbol] + side) / 100:g}" for side in (-1, 1))
        if number % 10 == 0:
            return mock.trade(symbol, bid, ts, number=number + 1)
        return mock.quote(symbol, bid, ask, ts)

    return [[message(n) for n in range(at, at + size)] for at in range(0, count, size)]


def as_msgpack(frame):
    """As alpaca-py asks for it."""
    timed = [message | {"t": datetime.fromisoformat(message["t"])} for message in frame]
    return msgpack.packb(timed, default=float, datetime=True)


async def send(mock, frames, sent_at=None):
    """As fast as they are read; or, noting when each went, one a millisecond."""
    socket, began = mock.clients[0].socket, time.perf_counter()
    # The vendors' clients offer compression, which would only cost them more.
    socket._writer.compress = 0
    for number, frame in enumerate(frames):
        if sent_at is not None:
            await asyncio.sleep(began + number / 1000 - time.perf_counter())
            sent_at.append(time.perf_counter())
        await (socket.send_str if isinstance(frame, str) else socket.send_bytes)(frame)


@contextmanager
def listening(kind, start):
    """A mock, and the process that `start` makes for it, once that has subscribed."""
    with kind() as mock:
        mock.limit = len(SYMBOLS)
        process = start(mock)
        try:
            process.wait_for(lambda: sum(len(c.subscribed) for c in mock.clients) >= 1000)
            time.sleep(0.5)
            yield mock, process
        finally:
            process.stop()


def connector(kind, cluster):
    def start(mock):
        env = os.environ | dict(kind.variables)
        urls = "--url", mock.url, "--rest-url", mock.rest_url
        return Process("feed", kind.name, *urls, *flags(cluster), env=env)

    return listening(kind, start)


def client(kind, count):
    program = [sys.executable, "-c", COUNT + CLIENTS[kind.name]]
    return listening(kind, lambda mock: Process(mock.host, count, *SYMBOLS, program=program))


@contextmanager
def subscriber(cluster, topic):
    """A consumer at the end of the topic."""
    config = {"bootstrap.servers": cluster.address, "group.id": uuid.uuid4().hex, "log_level": 0}
    with Consumer(config | {"socket.nagle.disable": True, "fetch.queue.backoff.ms": 10}) as reader:
        numbers = reader.list_topics(topic, timeout=30).topics[topic].partitions
        ends = {n: reader.get_watermark_offsets(TopicPartition(topic, n))[1] for n in numbers}
        reader.assign([TopicPartition(topic, n, end) for n, end in ends.items()])
        yield reader


def cpu_seconds(running):
    fields = Path(f"/proc/{running.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def speed(kind, cluster, count, size):
    """Messages a CPU second in each run: the connector's, and the client's."""
    start, ours, theirs = now(), [], []
    with (
        connector(kind, cluster) as (our_mock, feed),
        client(kind, count) as (their_mock, vendors),
        subscriber(cluster, cluster.topics.quotes) as reader,
    ):
        frames = market(our_mock, count, size, start)
        texts = list(map(dumps, frames))
        their_frames = list(map(as_msgpack, frames)) if kind is Alpaca else texts
        owed = [
            (our_mock.topic_of(m)[1], start + at, str(m.get("bp") or m["p"]))
            for at, frame in enumerate(frames)
            for m in frame
        ]
        for run in range(1, RUNS + 1):
            before, records = cpu_seconds(feed), []
            our_mock.call(send(our_mock, texts))
            while len(records) < count and (first := reader.poll(10)):
                records += [first, *reader.consume(count, 0)]
            ours.append(count / (cpu_seconds(feed) - before))
            quotes = (orjson.loads(record.value()) for record in records)
            if [(q["symbol"], q["ts"], q.get("bid") or q["last"]) for q in quotes] != owed:
                sys.exit(f"the connector did not store every quote in order:\n{feed.output()}")
            before = cpu_seconds(vendors)
            their_mock.call(send(their_mock, their_frames))
            vendors.wait_for(lambda run=run: f"run {run}" in vendors.output())
            theirs.append(count / (cpu_seconds(vendors) - before))
    return ours, theirs


def latencies(kind, cluster, topic, seconds):
    """Milliseconds from the mock's socket to the topic's subscriber, after a second's warming."""
    start, sent_at, arrivals = now(), [], []
    with connector(kind, cluster) as (mock, _), subscriber(cluster, topic) as reader:
        frames = list(map(dumps, market(mock, 10_000 * (seconds + 1), 10, start)))
        sending = asyncio.run_coroutine_threadsafe(send(mock, frames, sent_at), mock.loop)
        while (first := reader.poll(1)) or not sending.done():
            if first:
                arrivals.append(([first, *reader.consume(1000, 0)], time.perf_counter()))
        sending.result()
    timed = ((orjson.loads(r.value())["ts"] - start, at) for some, at in arrivals for r in some)
    return [1000 * (at - sent_at[frame]) for frame, at in timed if frame >= 1000]


def spread(figures, form):
    low, middle, high = min(figures), statistics.median(figures), max(figures)
    return f"{middle:{form}} ({low:{form}}–{high:{form}})"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--messages", type=int, default=100_000, help="in each run of speed")
    parser.add_argument("--frame", type=int, default=100, help="messages a frame, for speed")
    parser.add_argument("--seconds", type=int, default=5, help="of each latency; 0 leaves it out")
    arguments = parser.parse_args()
    # The mock and the subscriber share this process.
    sys.setswitchinterval(0.0002)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        kafka = stack.enter_context(LocalKafka(folder, Settings().cache_dir))
        cluster = Cluster(kafka.address, Settings())
        asyncio.run(ensure_topics(cluster))
        roots = (terms(f"{symbol}1", "2020-01-02", {symbol: "1"}) for symbol in SYMBOLS)
        Plain(cluster).send("adjustments", *(root.encode() for root in roots))

        print("| Messages a CPU second | Connector | Vendor's client | Ratio |\n|---|--:|--:|--:|")
        for kind in (Alpaca, Massive):
            count = arguments.messages // arguments.frame * arguments.frame
            ours, theirs = speed(kind, cluster, count, arguments.frame)
            ratios = [one / other for one, other in zip(ours, theirs, strict=True)]
            rates = (f"{round(statistics.median(each), -3):,.0f}" for each in (ours, theirs))
            print(
                f"| {kind.__name__} | {' | '.join(rates)} | {spread(ratios, '.2f')} |", flush=True
            )
        if not arguments.seconds:
            return
        print("\n| From the socket, in ms | p50 | p99 |\n|---|--:|--:|")
        for topic in (cluster.topics.quotes, cluster.topics.prices):
            if topic == cluster.topics.prices:
                stack.enter_context(worker(cluster, "--role", "pricer"))
            cuts = statistics.quantiles(latencies(Alpaca, cluster, topic, arguments.seconds), n=100)
            print(f"| To a subscriber of `{topic}` | {cuts[49]:.1f} | {cuts[98]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
