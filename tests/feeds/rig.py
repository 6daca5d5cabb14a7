"""A connector in this process, between a mock and Kafka."""

import asyncio
import json
from contextlib import suppress

import pytest

from tests.builders import terms
from tests.support import Plain, eventually, now
from underlier.book.book import TermsBook
from underlier.feeds.connector import run_connector
from underlier.feeds.errors import AccessDenied
from underlier.feeds.options import FeedOptions
from underlier.feeds.vendors import vendor_named
from underlier.kafka.admin import ensure_topics
from underlier.model.quote import read_tick
from underlier.pricing.join import Join
from underlier.pricing.rules import Rules


def only(kind):
    return pytest.mark.parametrize("mock", [kind], ids=[kind.name], indirect=True)


class Rig:
    def __init__(self, mock, cluster):
        self.mock = mock
        self.cluster = cluster
        self.plain = Plain(cluster)
        self._book = TermsBook()
        self._running = {}
        mock.call(ensure_topics(cluster))

    def add(self, root, *legs, effective="2020-01-02", **fields):
        """A root that delivers one of each leg."""
        adjustment = terms(root, effective, dict.fromkeys(legs, "1"), **fields)
        self._book.add(adjustment)
        self.plain.send("adjustments", adjustment.encode())

    def start(self, **options):
        """Returns the future of the connector's end."""
        options = FeedOptions(**{"url": self.mock.url, "poll_every": 0.1} | options)
        stop = asyncio.Event()
        work = run_connector(self.cluster, vendor_named(self.mock.name, options), stop)
        future = asyncio.run_coroutine_threadsafe(work, self.mock.loop)
        self._running[future] = stop
        return future

    def stop(self, *futures):
        """These connectors, or all."""
        for future in futures or list(self._running):
            self.mock.loop.call_soon_threadsafe(self._running.pop(future).set)
            with suppress(AccessDenied):
                future.result(30)

    def close(self):
        try:
            self.stop()
        finally:
            self.plain.close()

    def wait(self, probe, context=lambda: ""):
        def alive_and():
            for future in self._running:
                assert not future.done(), future.result()
            return probe()

        return eventually(alive_and, 30, context)

    def streams(self, *symbols, channel=None):
        def held():
            return self.mock.symbols(channel or self.mock.trades)

        self.wait(lambda: held() == set(symbols), held)

    def quotes(self, symbol):
        return [quote for quote in self.plain.read("quotes") if quote["symbol"] == symbol]

    def price(self, root):
        """What a pricer makes of the quotes so far."""
        join = Join(Rules())
        join.now = now()
        join.set_terms(self._book.current_terms(root, join.now).firm, indicative=False)
        records = enumerate(self.plain.read("quotes"))
        join.apply(read_tick(json.dumps(quote).encode(), 0, order) for order, quote in records)
        join.flush()
        return json.loads(join.prices[-1][1])

    def expect(self, root, **fields):
        def found():
            price = self.price(root)
            return all(price.get(name) == value for name, value in fields.items()) and price

        return self.wait(found, lambda: self.price(root))
