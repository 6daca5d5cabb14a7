"""The memos and quotes of a fault run, and a ledger of what they should lead to."""

import json
import random
import threading
from collections import deque
from datetime import date, timedelta

from confluent_kafka import Producer

from tests.chaos.memos import further_adjustment, stock_split
from tests.support import eventually, now

SYMBOLS = [f"S{letter}" for letter in "ABCDEFGHIJKLMNOP"]
# Legs that split, and legs so quiet that a bad print stands until it is cancelled. Each is the leg
# of one root, which is named after it.
SPLITTING, QUIET = ["DA", "DB"], ["QA", "QB"]
TICKING = SYMBOLS + SPLITTING
RARE, RARE_ROOT = "RARE", "RARE1"
FUTURE_DAY = date(2199, 1, 2)
QUOTES_A_SECOND = 500
# The brokers' work is by the request, not by the quote.
BURSTS_A_SECOND = 2
# A trade this long after a halt shows that its end was missed.
LONGEST_HALT_MS = 300_000


class Load:
    """Every good quote has a price of its own, so a leg's mark identifies the quote behind it."""

    def __init__(self, connection, topics, seed, most_memos):
        self.topics = topics
        self.chance = random.Random(seed)
        # A burst must be one request for each partition. With five unanswered, librdkafka spins,
        # which starves the brokers that it waits for.
        batching = {"linger.ms": 100, "message.max.bytes": 12_000_000}
        self._producer = Producer(connection | {"enable.idempotence": True} | batching)
        self._first_day = date.today() - timedelta(most_memos + 10)
        self._lock = threading.RLock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)
        self._number = 0
        self._ts = {}
        self._unacknowledged = []
        self._halted_at = {}
        self._last = {}
        self.recent = deque(maxlen=200)
        self.busy_roots = [f"R{letter}1" for letter in "ABCDEFGHIJKLMNOPQR"]
        self.legs = {
            root: self.chance.sample(SYMBOLS, 1 + n % 3) for n, root in enumerate(self.busy_roots)
        }
        self.legs |= {f"{symbol}1": [symbol] for symbol in SPLITTING + QUIET}
        self.legs[RARE_ROOT] = [RARE, SYMBOLS[0]]
        self.quotes = {}  # (symbol, last) -> ts
        self.halted = {}  # (symbol, last) -> whether it was halted while that was its mark
        self.cancels = {}  # (symbol, last) -> the cancel's ts, and the mark that it brings back
        self.memos = {}  # the record's bytes -> (expected outcome, memo number)
        self.terms = {}  # memo number -> (root, shares, cash, day)
        self.newest_memo = {}  # root -> memo number
        self.outdated = set()  # memo numbers whose terms have a leg that split since
        self.bad_quotes = 0
        self.users_topic = None

    def start(self):
        self._thread.start()

    def stop(self):
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def flush(self):
        assert self._producer.flush(120) == 0 and not self._unacknowledged, self._unacknowledged

    def next_memo(self):
        """Later memos are for later days, so a higher number means newer terms."""
        self._number += 1
        return 60_000 + self._number, self._first_day + timedelta(self._number)

    def memo(self, root=None, day=None, slip=0):
        number, next_day = self.next_memo()
        root = root or self.chance.choice([*self.busy_roots, RARE_ROOT])
        shares = {symbol: self.chance.randint(2, 99) for symbol in self.legs[root]}
        terms = root, shares, self.chance.randint(1, 900), day or next_day
        if not slip:
            self.terms[number] = terms
            self.newest_memo[root] = number
        text = further_adjustment(number, *terms, slip)
        self.send_memo(text.encode(), "review" if slip else "accepted", number)

    def split(self, symbol):
        number, day = self.next_memo()
        self.terms[number] = symbol, {symbol: 100}, 0, day
        self.outdated.add(self.newest_memo[f"{symbol}1"])
        self.send_memo(stock_split(number, symbol, day).encode(), "accepted", number)

    def quote(self, symbol, named=False):
        with self._lock:
            count, ts = len(self.quotes) + 1, self._next_ts(symbol)
            last = f"{10 + count // 10_000}.{count % 10_000:04}"
            self.quotes[symbol, last], self._last[symbol] = ts, last
            self.halted[symbol, last] = {ts < self._halted_at.get(symbol, 0) + LONGEST_HALT_MS}
            name = f',"id":"{last}"' * named
            value = f'{{"symbol":"{symbol}","ts":{ts},"last":"{last}"{name}}}'
            self.recent.append((symbol, value))
            self.send_quote(symbol, value)
        return last

    def set_halted(self, symbol, halted):
        with self._lock:
            ts = self._next_ts(symbol)
            self._halted_at[symbol] = ts * halted
            self.halted[symbol, self._last[symbol]].add(halted)
            self.send_quote(symbol, json.dumps({"symbol": symbol, "ts": ts, "halted": halted}))

    def cancel(self, symbol, last, restored):
        with self._lock:
            ts = self._next_ts(symbol)
            self.cancels[symbol, last] = ts, restored
            self.send_quote(symbol, json.dumps({"symbol": symbol, "ts": ts, "cancels": last}))

    def repeat_quotes(self):
        with self._lock:
            for symbol, value in self.recent:
                self.send_quote(symbol, value)

    def send_quote(self, symbol, value):
        self._producer.produce(*self.placed(symbol, value), symbol, on_delivery=self._delivered)

    def placed(self, symbol, value):
        """The topic for a quote in our shape, and its record there."""
        reshaped = self.users_topic and self.users_topic.reshaped(symbol, value)
        return (self.users_topic.name, reshaped) if reshaped else (self.topics.quotes, value)

    def move_to(self, users_topic, wait_until_priced):
        """Only once all is priced, lest a symbol's new quotes overtake those on our topic."""
        with self._lock:
            since = max(self._ts.values()) + 1
            eventually(lambda: now() >= since)
            for symbol in TICKING:
                self.quote(symbol)
            self.flush()
            wait_until_priced(since)
            self.users_topic = users_topic

    def send_memo(self, value, outcome, number):
        self.memos[value] = outcome, number
        self._producer.produce(self.topics.memos, value, on_delivery=self._delivered)

    def _delivered(self, error, _):
        if error:
            self._unacknowledged.append(error)

    def _next_ts(self, symbol):
        self._ts[symbol] = max(self._ts.get(symbol, 0) + 1, now())
        return self._ts[symbol]

    def _tick(self):
        """Each burst has every symbol, so that a stall shows at once in every root."""
        chance = random.Random(1)
        more = QUOTES_A_SECOND // BURSTS_A_SECOND - len(TICKING)
        while not self._stop.wait(1 / BURSTS_A_SECOND):
            for symbol in TICKING + chance.choices(SYMBOLS, k=more):
                self.quote(symbol)
            self._producer.poll(0)
