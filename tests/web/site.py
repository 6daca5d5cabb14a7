"""A running server, and a stand-in for the workers: the real core, driven by the test."""

import asyncio
import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager

import httpx

from underlier.book.book import Book
from underlier.cli.commands.run.demo import CLOSES
from underlier.kafka.cluster import Cluster
from underlier.kafka.log import open_log
from underlier.kafka.readings import publish_reading
from underlier.kafka.topics import Topics
from underlier.kafka.writer import open_writer
from underlier.model.adjustment import Adjustment, Formula
from underlier.model.quote import make_tick
from underlier.parser import parse_memo
from underlier.pricing.pricer import Pricer
from underlier.pricing.rules import Rules
from underlier.samples import memo_paths
from underlier.settings import Settings
from underlier.web.context import now
from underlier.web.server import serving

ILG = next(path for path in memo_paths() if "ilg" in path.name).read_text()
# The deliverable no longer fits the formula, so the parser holds it.
MISPRINT = ILG.replace("#43592", "#43600").replace("1) 16 M", "1) 18 M")


def with_settings(cluster, **settings):
    return Cluster(cluster.address, Settings(broker=cluster.address, **settings))


def made_up(number, day="2024-01-02"):
    return Adjustment(
        memo_id=f"memo{number}",
        memo_number=60000 + number,
        company=f"Company {number}",
        root=f"R{number:04d}",
        product="option",
        status="final",
        effective_date=day,
        formula=Formula(legs={"LEG": "0.5"}, cash=number, source="printed"),
    )


class Site:
    def __init__(self, cluster, writer):
        self.cluster = cluster
        self._writer = writer
        self._book = Book()
        self._pricer = Pricer(self._book, Rules(publish="flush"))
        self.link = self.http = self.token = None

    async def read(self, *texts):
        for text in texts:
            reading = parse_memo(text.encode())
            await publish_reading(self._writer, self.cluster.topics, reading)
            self._pricer.follow(self._book.add(reading), now())

    async def adjust(self, *adjustments):
        records = [(terms.root.encode(), terms.encode()) for terms in adjustments]
        await self._writer.write(self.cluster.topics.adjustments, records)
        for terms in adjustments:
            self._pricer.follow(self._book.add(terms), now())

    async def quote(self, prices, ts=None):
        pricer, topics = self._pricer, self.cluster.topics
        pricer.apply([make_tick(symbol, ts or now(), last) for symbol, last in prices.items()])
        pricer.flush()
        await self._writer.write(topics.prices, pricer.prices)
        await self._writer.write(topics.indicative, pricer.indicative)
        await self._writer.flush()
        pricer.prices.clear()
        pricer.indicative.clear()

    async def records(self, topic):
        async with open_log(self.cluster, topic) as source:
            return [record async for batch in source.to_end() for record in batch]

    async def until(self, path, ready):
        """The first answer that `ready` accepts. The suite's time limit ends a vain wait."""
        while not ready(answer := await self.http.get(path)):
            await asyncio.sleep(0.05)
        return answer

    @asynccontextmanager
    async def served(self, *, port=0, simulated=False):
        async with serving(with_settings(self.cluster, port=port), simulated=simulated) as link:
            self.link = link
            address, _, token = link.partition("#token=")
            self.token = {"authorization": f"Bearer {token}"}
            async with httpx.AsyncClient(
                base_url=address, timeout=60, trust_env=False
            ) as self.http:
                yield self


@asynccontextmanager
async def unserved_site(cluster):
    """The sample memos, priced on their real closes."""
    async with open_writer(cluster) as writer:
        site = Site(cluster, writer)
        await site.read(*(path.read_text() for path in memo_paths()))
        await site.quote(CLOSES)
        yield site


@asynccontextmanager
async def open_site(cluster):
    async with unserved_site(cluster) as site, site.served():
        yield site


@contextmanager
def pausable_broker():
    """A memory broker in a process of its own, which the test may stop and continue."""
    script = (
        "import sys\n"
        "from underlier.brokers.memory import memory_broker\n"
        "with memory_broker(*sys.argv[1:]) as address:\n"
        "    print(address, flush=True)\n"
        "    sys.stdin.read()\n"
    )
    command = [sys.executable, "-c", script, *(s.name for s in Topics.under("occ.").specs())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            address = process.stdout.readline().decode().strip()
            yield process, Cluster(address, Settings(broker=address))
        finally:
            process.kill()
