"""The faults that come as records."""

import json
import time
from contextlib import suppress
from itertools import cycle

from confluent_kafka import KafkaException, Producer

from tests.chaos.load import FUTURE_DAY, QUIET, SPLITTING, SYMBOLS
from tests.chaos.memos import further_adjustment
from tests.support import now

REGISTRY_AWAY_SECONDS = 2


class Records:
    """A halt, a bad print and a doubt each stand until the next, and so through other faults."""

    def __init__(self, load, connection):
        self._load = load
        self._chance = load.chance
        self._transactional = connection | {"transactional.id": load.topics.memos}
        self._aborter = None
        self._quiet, self._splitting = cycle(QUIET), cycle(SPLITTING)
        self._halted = self._bad_print = self._split = None

    def duplicates(self):
        load = self._load
        load.repeat_quotes()
        value = self._chance.choice([v for v, (o, _) in load.memos.items() if o == "accepted"])
        load.send_memo(value, *load.memos[value])

    def late(self):
        for symbol in SYMBOLS:
            self._load.send_quote(symbol, _quote(symbol, ts=now() - 3_600_000))

    def poison(self):
        symbol = self._chance.choice(SYMBOLS)
        faults = [
            {"last": "-666"},
            {"last": "NaN"},
            {"bid": "667", "ask": "665"},
            {"last": "666", "schema": 2},
        ]
        self._bad(symbol, b"\xff{", None, *(json.dumps({"symbol": symbol, **f}) for f in faults))
        # JSON sent as a string, whose lone surrogate cannot be written in UTF-8.
        self._bad(symbol, json.dumps(json.dumps({"symbol": symbol, "last": "\ud800"})))
        self._load.send_memo(bytes(self._chance.choices(range(9), k=300)), "rejected", None)
        self._load.memo(slip=7)

    def oversized(self):
        self._bad(SYMBOLS[0], _quote(SYMBOLS[0], pad="x" * 900_000))
        self._load.send_memo(b"much too long " * 150_000, "rejected", None)

    def far_future(self):
        symbol = self._chance.choice(SYMBOLS)
        self._bad(symbol, _quote(symbol, ts=f"{FUTURE_DAY.year + 1}-01-01T00:00Z"))

    def aborted_transaction(self):
        """A sound memo and sound quotes, in the log for a moment before they are taken back."""
        load = self._load
        if self._aborter is None:
            self._aborter = Producer(self._transactional)
            self._aborter.init_transactions(120)
        number, day = load.next_memo()
        root = self._chance.choice(load.busy_roots)
        memo = further_adjustment(number, root, dict.fromkeys(load.legs[root], 66), 666, day)
        self._aborter.begin_transaction()
        # If another fault spoils the transaction, it is to be aborted all the same.
        with suppress(KafkaException):
            self._aborter.produce(load.topics.memos, memo)
            for symbol in SYMBOLS + QUIET:
                self._aborter.produce(*load.placed(symbol, _quote(symbol, ts=now() + 1000)), symbol)
            self._aborter.flush(120)
        time.sleep(0.2)
        self._aborter.abort_transaction(120)

    def registry_away(self):
        """Records come in a schema that no worker has seen, and none can fetch for a while."""
        topic = self._load.users_topic
        topic.registry.away = True
        topic.change_schema()
        time.sleep(REGISTRY_AWAY_SECONDS)
        topic.registry.away = False

    def halt(self):
        if self._halted:
            self._load.set_halted(self._halted, False)
        self._halted = self._chance.choice(
            self._load.legs[self._chance.choice(self._load.busy_roots)]
        )
        self._load.set_halted(self._halted, True)

    def cancel(self):
        self._load.cancel(*self._bad_print or self._misprint())
        self._bad_print = self._misprint()

    def doubt(self):
        """A leg splits with no memo for its root, and the memo that the last split lacked comes."""
        if self._split:
            self._load.memo(f"{self._split}1")
        self._split = next(self._splitting)
        self._load.split(self._split)

    def _misprint(self):
        symbol = next(self._quiet)
        good = self._load.quote(symbol, named=True)
        return symbol, self._load.quote(symbol, named=True), good

    def _bad(self, symbol, *values):
        self._load.bad_quotes += len(values)
        for value in values:
            self._load.send_quote(symbol, value)


def _quote(symbol, **fields):
    return json.dumps({"symbol": symbol, "last": "666", **fields})
