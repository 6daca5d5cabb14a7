"""The memos and quotes of a fault run, and a ledger of what the broker acknowledged."""

import json
import random
import threading
from datetime import date, timedelta
from decimal import Decimal

from confluent_kafka import Producer

from tests.support import now

SYMBOLS = [f"S{letter}" for letter in "ABCDEFGHIJKLMNOP"]
RARE, RARE_ROOT = "RARE", "RARE1"
FUTURE_DAY = date(2199, 1, 2)
QUOTES_A_SECOND = 500


def memo_text(number, root, shares, cash, day, formula_slip=0):
    """A memo of our own, in OCC's layout."""
    items = [f"{n} Sample Company ({symbol}) Common Shares" for symbol, n in shares.items()]
    weights = [f"{Decimal(n + formula_slip) / 100} ({symbol})" for symbol, n in shares.items()]
    listed = "\n".join(f"{n}) {item}" for n, item in enumerate([*items, f"${cash}.00 Cash"], 1))
    return f"""#{number}
DATE: {day - timedelta(1):%B %d, %Y}
SUBJECT: ADJUSTED SAMPLE COMPANY - FURTHER ADJUSTMENT
ADJUSTED OPTION SYMBOL: {root}
DATE: {day:%m/%d/%Y}
CONTRACT ADJUSTMENT
EFFECTIVE DATE: {day:%B %d, %Y}
OPTION SYMBOL: {root} remains {root}
STRIKE DIVISOR: 1
CONTRACT MULTIPLIER: 1
NEW MULTIPLIER: 100
NEW DELIVERABLE PER CONTRACT:
{listed}
PRICING
The underlying price for {root} will be determined as follows:
{root} = {" + ".join(weights)} + {Decimal(cash) / 100}
DISCLAIMER
This is a test memo.
"""


class Load:
    """Every good quote has a price of its own, so a leg's mark identifies the quote behind it."""

    def __init__(self, cluster, seed):
        self._topics = cluster.topics
        self._chance = random.Random(seed)
        self._producer = Producer(
            {
                "bootstrap.servers": cluster.address,
                "enable.idempotence": True,
                "message.max.bytes": 12_000_000,
                "reconnect.backoff.max.ms": 300,
                "log_level": 0,
            }
        )
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)
        self._ts = self._count = self._number = 0
        self._recent = []
        self.legs = {
            f"R{letter}1": self._chance.sample(SYMBOLS, 1 + n % 3)
            for n, letter in enumerate("ABCDEFGHIJKLMNOPQR")
        } | {RARE_ROOT: [RARE, SYMBOLS[0]]}
        self.quotes = {}  # (symbol, last) -> ts
        self.memos = {}  # offset -> (expected outcome, memo number)
        self.terms = {}  # memo number -> (root, shares, cash, day)
        self.bad_quotes = 0
        self.unacknowledged = []

    def start(self):
        self._thread.start()

    def stop(self):
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        self.flush()

    def flush(self):
        assert self._producer.flush(120) == 0 and not self.unacknowledged, self.unacknowledged

    def memo(self, root=None, day=None, slip=0):
        """Later memos are for later days, so a higher number means newer terms."""
        self._number += 1
        number = 60_000 + self._number
        root = root or self._chance.choice(sorted(self.legs))
        shares = {symbol: self._chance.randint(2, 99) for symbol in self.legs[root]}
        terms = (
            root,
            shares,
            self._chance.randint(1, 900),
            day or date(2020, 1, 1) + timedelta(self._number),
        )
        if not slip:
            self.terms[number] = terms
        self._memo(memo_text(number, *terms, slip), "review" if slip else "accepted", number)

    def quote(self, symbol):
        with self._lock:
            self._count += 1
            self._ts = max(self._ts + 1, now())
            last = f"{10 + Decimal(self._count) / 10_000:.4f}"
            self.quotes[symbol, last] = self._ts
            value = json.dumps({"symbol": symbol, "ts": self._ts, "last": last})
            self._recent = [*self._recent[-200:], (symbol, value)]
            self._send(self._topics.quotes, value, symbol)

    def duplicates(self):
        for symbol, value in self._recent:
            self._send(self._topics.quotes, value, symbol)
        number = self._chance.choice(sorted(self.terms))
        self._memo(memo_text(number, *self.terms[number]), "accepted", number)

    def late(self):
        for symbol in SYMBOLS:
            value = json.dumps({"symbol": symbol, "ts": now() - 3_600_000, "last": "666"})
            self._send(self._topics.quotes, value, symbol)

    def poison(self):
        symbol = self._chance.choice(SYMBOLS)
        faults = [
            {"last": "-666"},
            {"last": "NaN"},
            {"bid": "667", "ask": "665"},
            {"last": "666", "schema": 2},
        ]
        values = [json.dumps({"symbol": symbol, **fault}) for fault in faults]
        self._bad(symbol, b"\xff{", None, *values)
        self._memo(bytes(self._chance.randrange(9) for _ in range(300)), "rejected", None)
        self.memo(slip=7)

    def oversized(self):
        self._bad(
            SYMBOLS[0], json.dumps({"symbol": SYMBOLS[0], "last": "666", "pad": "x" * 900_000})
        )
        self._memo("much too long " * 150_000, "rejected", None)

    def far_future(self):
        symbol = self._chance.choice(SYMBOLS)
        self._bad(
            symbol,
            json.dumps(
                {"symbol": symbol, "ts": f"{FUTURE_DAY.year + 1}-01-01T00:00Z", "last": "666"}
            ),
        )

    def _tick(self):
        chance = random.Random(1)
        while not self._stop.wait(10 / QUOTES_A_SECOND):
            for symbol in chance.choices(SYMBOLS, k=10):
                self.quote(symbol)
            self._producer.poll(0)

    def _bad(self, symbol, *values):
        self.bad_quotes += len(values)
        for value in values:
            self._send(self._topics.quotes, value, symbol)

    def _memo(self, value, outcome, number):
        def acknowledged(message):
            self.memos[message.offset()] = outcome, number

        self._send(self._topics.memos, value, None, acknowledged)

    def _send(self, topic, value, key, acknowledged=lambda _: None):
        def delivered(error, message):
            self.unacknowledged.append(error) if error else acknowledged(message)

        self._producer.produce(topic, value, key, on_delivery=delivered)
