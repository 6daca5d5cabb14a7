"""One contender, running on topics of its own."""

import asyncio
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

from confluent_kafka import ConsumerGroupState
from confluent_kafka.admin import AdminClient

from benchmarks.market.contenders import Contender, Setup, Tuning
from benchmarks.market.feed import Feed
from benchmarks.market.ledger import BenchmarkError, Ledger
from benchmarks.market.process import Processes
from benchmarks.market.tap import Tap
from benchmarks.market.workload import BLOCK_QUOTES, PARTITIONS, Market
from tests.registries import MockRegistry
from underlier.brokers.local import HOST, free_port
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.kafka.writer import open_writer
from underlier.settings import Settings

_PATIENCE_SECONDS = 90
# Every contender starts each load on these same quotes, and must end them on the same prices.
_COMMON_QUOTES = BLOCK_QUOTES
_MOST_QUOTES = 12_000_000
# A shorter stretch does not tell a contender's rate.
_TELLING_SECONDS = 0.6
_CPU_TICK_SECONDS = 0.01


class Stretch(NamedTuple):
    quotes: int
    prices: int
    seconds: float
    cpu_seconds: float

    @property
    def likely_rate(self) -> float:
        """For sizing the next: a short stretch, or one on a busy machine, is mostly waiting."""
        return self.quotes / min(self.seconds, 1.3 * self.cpu_seconds + _CPU_TICK_SECONDS)


@dataclass
class Trial:
    contender: Contender
    setups: list[Setup]
    admin: AdminClient
    process: Processes
    started: float
    ledger: Ledger
    feed: Feed
    tap: Tap
    warm: bool = False

    def await_ready(self) -> None:
        """For our own workers: until all have joined the group, and have their partitions."""
        while not (self._all_joined() and all(_is_ready(setup.port) for setup in self.setups)):
            self.process.check_alive()
            if time.perf_counter() - self.started > _PATIENCE_SECONDS:
                raise BenchmarkError(f"not ready after {_PATIENCE_SECONDS} seconds")
            time.sleep(0.05)

    def open_market(self) -> None:
        """Quote every symbol, so that from here on each leg's quote makes exactly one price."""
        self.feed.fill(self.ledger.opening())
        if self.contender.real_prices:
            self._await_prices()
            # Contenders differ in what they say of a root that still lacks a leg.
            self.ledger.prices_owed = self.tap.written()
            self.ledger.take_moved()
        else:
            self.drain()

    def backlog(self, load: str, quotes: int, watch: Callable[[], None] = lambda: None) -> Stretch:
        """Fill the topic while the contender is held still, then time it to its last price.

        A window in the middle would not do: one stage of a join can run far ahead of the other.
        """
        self.tap.close()
        with self.process.held():
            self.feed.fill(self.ledger.take(load, quotes))
            written, cpu = self.tap.written(), self.process.cpu_seconds()
            start = time.perf_counter()
        seconds = self.drain(watch) - start
        cpu = self.process.cpu_seconds() - cpu
        return Stretch(quotes, self.tap.written() - written, seconds, cpu)

    def warm_up(self, load: str, seconds: float) -> float:
        """Returns the rate that it reached, in quotes a second."""
        stretch = self.backlog(load, _COMMON_QUOTES)
        self.check()
        left = seconds * self.contender.warm_up
        if not self.warm:
            left, self.warm = max(left, self.contender.first_warm_seconds), True
        telling = max(_TELLING_SECONDS, self.contender.least_seconds / 2)
        # The best so far, since one commit can be most of a short stretch.
        rate = stretch.likely_rate
        while left > 0 or stretch.quotes < quotes_for(rate, telling):
            stretch = self.backlog(load, quotes_for(rate, max(min(left, 2), 1.3 * telling)))
            rate, left = max(rate, stretch.likely_rate), left - stretch.seconds
        return rate

    def drain(self, watch: Callable[[], None] = lambda: None) -> float:
        """Returns the time at which the last price was found in the topic."""
        if not self.contender.every_tick:
            return self._await_prices()
        owed, first = self.ledger.prices_owed, self.tap.written()
        start = moved = time.perf_counter()
        written = first
        while written < owed:
            self.process.check_alive()
            watch()
            now = time.perf_counter()
            if now - moved > _PATIENCE_SECONDS:
                self.ledger.check_count(written)
            # Asking costs the broker CPU, so ask often only near the end.
            left = (owed - written) * (now - start) / max(written - first, owed - written >> 4, 1)
            time.sleep(min(max(left / 4, 0.004), 0.2))
            written, before = self.tap.written(), written
            if written > before:
                moved = now
        return time.perf_counter()

    def check(self) -> None:
        self.tap.catch_up(self.ledger.take_moved())
        if self.contender.real_prices:
            self.ledger.check_prices(self.tap.last)
        if self.contender.every_tick:
            self.ledger.check_count(self.tap.written())

    def _all_joined(self) -> bool:
        if len(self.setups) == 1:
            return True
        [found] = self.admin.describe_consumer_groups([f"{self.setups[0].prefix}pricer"]).values()
        group = found.result(30)
        return group.state == ConsumerGroupState.STABLE and len(group.members) == len(self.setups)

    def _await_prices(self) -> float:
        """For when the number of prices is not known: read until every root has its last one."""
        pending = list(self.ledger.market.roots)
        read, moved = self.tap.read, time.perf_counter()
        # Checking takes time of its own, so the end is when the last record came.
        while pending:
            root = pending[-1]
            fault = self.ledger.fault(root, self.tap.last.get(root.name.encode()))
            if fault is None:
                pending.pop()
                continue
            self.process.check_alive()
            self.tap.follow(0.02)
            if self.tap.read > read:
                read, moved = self.tap.read, time.perf_counter()
            elif time.perf_counter() - moved > _PATIENCE_SECONDS:
                raise BenchmarkError(fault)
        return moved


def quotes_for(rate: float, seconds: float) -> int:
    return min(max(int(round(rate * seconds, -3)), 1_000), _MOST_QUOTES)


@contextmanager
def start_trial(
    broker: str,
    contender: Contender,
    market: Market,
    tuning: Tuning = "throughput",
    workers: int = 1,
) -> Iterator[Trial]:
    prefix = f"bench{uuid.uuid4().hex[:8]}."
    settings = Settings.model_construct(prefix=prefix, partitions=PARTITIONS)
    cluster = Cluster(broker, settings)
    admin = AdminClient({"bootstrap.servers": broker, "log_level": 2})
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="underlier-bench-")))
        stack.callback(_delete_topics, admin, prefix)
        book = folder / "book.jsonl"
        registry = ""
        if contender.shape and contender.shape.schema:
            mock = stack.enter_context(MockRegistry())
            mock.add(*contender.shape.schema)
            registry = mock.url
        setups = [
            Setup(broker, prefix, book, tuning, free_port(), registry) for _ in range(workers)
        ]
        asyncio.run(_write_book(cluster, market, book))
        feed = stack.enter_context(closing(Feed(broker, cluster.topics.quotes, contender.shape)))
        tap = stack.enter_context(closing(Tap(broker, admin, cluster.topics.prices)))
        commands = list(map(contender.command, setups))
        started = time.perf_counter()
        process = Processes(commands, contender.variables, folder)
        stack.callback(process.kill)
        try:
            yield Trial(contender, setups, admin, process, started, Ledger(market), feed, tap)
        except BenchmarkError as error:
            raise BenchmarkError(f"{contender.title}: {error}\n{process.last_words()}") from None


async def _write_book(cluster: Cluster, market: Market, file: Path) -> None:
    records = [(terms.root.encode(), terms.encode()) for terms in market.adjustments]
    file.write_bytes(b"\n".join(value for _, value in records))
    await ensure_topics(cluster)
    async with open_writer(cluster) as writer:
        await writer.write(cluster.topics.adjustments, records)
    # A new topic is listed before its partitions have leaders, and the feed does not retry.
    async with open_reader(cluster, cluster.topics.quotes, cluster.topics.prices) as source:
        await source.ends()


def _is_ready(port: int) -> bool:
    with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except OSError:
            return False


def _delete_topics(admin: AdminClient, prefix: str) -> None:
    # The peers name their own topics, but each name holds the prefix.
    names = [name for name in admin.list_topics(timeout=30).topics if prefix in name]
    for deletion in admin.delete_topics(names).values() if names else ():
        deletion.result(30)
