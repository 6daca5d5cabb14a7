"""The whole quote path, once on each kernel, for tests and the fuzzer to compare."""

import struct
import zlib
from decimal import Decimal

from aiokafka.record.default_records import DefaultRecordBatchBuilder

from underlier.book.terms import Leg, Terms
from underlier.model.symbols import canonical
from underlier.pricing import join, routing
from underlier.pricing.fetched import FetchedRecord, RecordBatch
from underlier.pricing.packing import SEQS_PER_BATCH

T = 1_527_883_200_000
HORIZON = T + 10**9
PARTITIONS = 2
_HEADER = struct.calcsize(">qiibIhiqqqhii")


def terms_of(root, weights, cash="0", since=T, **fields):
    legs = tuple(Leg(symbol, Decimal(weight), since) for symbol, weight in weights.items())
    return Terms(root, "id", 1, "final", since, legs, Decimal(cash))._replace(**fields)


def encoded(values):
    """The records of one batch, as a producer writes them."""
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 2**24)
    for offset, value in enumerate(values):
        builder.append(offset, T + offset, b"key", value, [("header", b"value")] * (offset % 2))
    return bytes(builder.build())[_HEADER:]


class Path:
    """Each method returns all that can be seen of what it did."""

    def __init__(self, compiled, rules):
        self._compiled = compiled
        self._legs = set()
        self.batcher = (compiled or routing).RoutedBatcher(PARTITIONS)
        self.router = (compiled or routing).QuoteRouter(self._route, rules, self.batcher)
        self.join = (compiled or join).Join(rules)
        self._offset = self._routed = 0

    def follow(self, terms, indicative=False):
        self._legs |= {canonical(leg.symbol) for leg in terms.legs}
        self.router.reroute()
        self.join.set_terms(terms, indicative=indicative)
        return self.price()

    def read(self, values):
        first, self._offset = self._offset, self._offset + len(values)
        if self._compiled:
            records = [RecordBatch(self._offset - 1, first, T, False, first, encoded(values))]
        else:
            records = [FetchedRecord(first + n, T + n, value) for n, value in enumerate(values)]
        refused = []
        count = self.router.read(
            records, 3, HORIZON, lambda record, why: refused.append((*record, why.message))
        )
        return count, refused, self.price()

    def wait(self, now):
        self.join.now = now
        self.join.queue_stale()
        return self.price()

    def repeat(self):
        self.join.queue_all()
        return self.price()

    def price(self):
        taken = self.batcher.take()
        for batch in dict(taken).get(0, ()):
            self._routed += 1
            self.join.position = self._routed * SEQS_PER_BATCH
            self.join.apply_packed(batch)
        self.join.flush()
        prices = list(self.join.prices), list(self.join.indicative)
        self.join.prices.clear()
        self.join.indicative.clear()
        return taken, prices

    def state(self):
        parts = self.router, self.join
        return [(part.dump(), part.passed_over) for part in parts], self.join.states()

    def _route(self, symbol):
        symbol = canonical(symbol)
        # A look-alike of a leg is routed too.
        if symbol in self._legs or "p" in symbol:
            return symbol, (0, 1) if zlib.crc32(symbol.encode()) % 2 else (0,)
        return None


class Twins:
    """Calls a method of both paths, and checks that they did the same."""

    def __init__(self, compiled, rules):
        self.paths = Path(None, rules), Path(compiled, rules)

    def __getattr__(self, name):
        def both(*arguments):
            twin, kernel = (getattr(path, name)(*arguments) for path in self.paths)
            assert kernel == twin
            return twin

        return both
