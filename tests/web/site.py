"""A running server, and a stand-in for the workers: the real core, driven by the test."""

import asyncio
import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager
from datetime import timedelta

import httpx
from orjson import dumps

from tests.contracts import books
from underlier.book.book import TermsBook
from underlier.demo.feed import CLOSES
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.kafka.readings import publish_reading
from underlier.kafka.topics import Topics
from underlier.kafka.writer import open_writer
from underlier.model.adjustment import Adjustment, Formula
from underlier.model.quote import tick_of
from underlier.parser import parse_memo
from underlier.pricing.pricer import Pricer
from underlier.pricing.rules import Rules
from underlier.samples import memo_paths
from underlier.settings import Settings
from underlier.web.context import now, today
from underlier.web.server import serving

ILG = next(path for path in memo_paths() if "ilg" in path.name).read_text()
# The deliverable no longer fits the formula, so the parser holds it.
MISPRINT = ILG.replace("#43592", "#43600").replace("1) 16 M", "1) 18 M")


def with_settings(cluster, **settings):
    return Cluster(cluster.address, Settings(broker=cluster.address, **settings))


def days_ago(count):
    return today() - timedelta(days=count)


def recent(root, days, shares, cash=None, **fields):
    """Terms too young for their age to be doubted."""
    return books.terms(root, days_ago(days), shares, cash, **fields)


def report(**roots):
    """OCC's special settlements report of yesterday: each root's stock and its shares."""
    day = days_ago(1)
    lines = [
        "1THE OPTIONS CLEARING CORPORATION - CHICAGO, ILLINOIS",
        f" NON-STANDARD SETTLEMENTS MRD REPORT    ACTIVITY DATE {day:%m/%d/%y}",
        *(
            f"0706  {root}  OSTK  USD  EU  01  01  {stock}  {shares}  CNS  100  0.000000  "
            f"{day:%Y%m%d}  {day:%Y%m%d}"
            for root, (stock, shares) in roots.items()
        ),
        f"-     REPORT DETAIL TOTAL        {len(roots)}",
    ]
    return "\n".join(lines) + "\n"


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
        self._book = TermsBook()
        self._pricer = Pricer(self._book, Rules(publish="flush"))
        self.link = self.http = self.token = None

    async def read(self, *texts):
        for text in texts:
            reading = parse_memo(text.encode())
            await publish_reading(self._writer, self.cluster.topics, reading)
            self._pricer.load_terms(self._book.add(reading), now())

    async def adjust(self, *adjustments):
        records = [(terms.root.encode(), terms.encode()) for terms in adjustments]
        await self._writer.write(self.cluster.topics.adjustments, records)
        for terms in adjustments:
            self._pricer.load_terms(self._book.add(terms), now())

    async def quote(self, prices, ts=None, **more):
        pricer, topics = self._pricer, self.cluster.topics
        quotes = [{"symbol": symbol, "last": last, **more} for symbol, last in prices.items()]
        pricer.apply([tick_of(quote, ts or now()) for quote in quotes])
        pricer.flush()
        await self._writer.write(topics.prices, pricer.prices)
        await self._writer.write(topics.indicative, pricer.indicative)
        await self._writer.flush()
        pricer.prices.clear()
        pricer.indicative.clear()

    async def feed(self, prices, **more):
        """Quotes on their own topic, where `value` looks for them."""
        quotes = [{"symbol": s, "ts": now(), "last": last, **more} for s, last in prices.items()]
        await self._writer.write(self.cluster.topics.quotes, [(None, dumps(q)) for q in quotes])
        await self._writer.flush()

    async def records(self, topic):
        async with open_reader(self.cluster, topic) as source:
            return [record async for batch in source.to_end() for record in batch]

    async def until(self, path, ready):
        """The first answer that `ready` accepts. The suite's time limit ends a vain wait."""
        while not ready(answer := await self.http.get(path)):
            await asyncio.sleep(0.05)
        return answer

    @asynccontextmanager
    async def served(self, *, port=0, simulated=False):
        async with serving(
            with_settings(self.cluster, port=port), story=["A demo."] * simulated
        ) as link:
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
