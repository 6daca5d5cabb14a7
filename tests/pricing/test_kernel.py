"""The compiled kernel gives the bytes of its Python twin, and refuses what is corrupt."""

import json
import random
from importlib import import_module

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.record.memory_records import MemoryRecords

from tests.conftest import lacking
from tests.pricing.twins import HORIZON, Path, T, Twins, encoded, terms_of
from underlier.kafka.aiokafka_patches import batches
from underlier.model.doubt import Doubt
from underlier.model.errors import BadRecord
from underlier.model.quote import make_tick
from underlier.pricing.fetched import RecordBatch
from underlier.pricing.rules import Rules
from underlier.sources.quotes.schema import table_of, ticks_of

SYMBOLS = ["A", "WH", "WCC PR A", "WCCpA", "WCC.PRA", "EIGHTCHR", "LONGERTHAN8", "É", 'Q"']
LEGS = SYMBOLS[:3] + SYMBOLS[5:7]
EDGES = [
    *("0." + "0" * 23 + "1", "9" * 12, "9" * 12 + "." + "9" * 24, "1." + "0" * 24, "100", "0.05"),
    *("18446744073.709551615", "18446744073.709551616", "0.0000001", "61.40", "61.400"),
]
WEIGHTS = ["1", "0.165", "0.333333333333333333", "1E+2", "9" * 17, "0." + "0" * 30 + "7", "2.50"]
CASH = ["0", "0", "14.75", "-0.05", "-61.4", "-1000", "0.00", "1E-30", "9" * 17]
ODD = ["0", 0, -1, "1e2", " 5", "05", "5.", ".5", "x", "", None, True, [], 1.5, 10**13, "9" * 13]


@pytest.fixture(scope="module")
def compiled():
    try:
        return import_module("underlier.pricing.kernel.compiled")
    except ImportError:
        lacking("the kernel was not built")


def some_rules(rng):
    return Rules(
        mark=rng.choice(["auto", "auto", "last", "mid"]),
        stale_after_ms=rng.choice([5, 300_000]),
        publish=rng.choice(["tick", "timestamp", "flush"]),
        max_spread_bp=rng.choice([0, 1000, 1000, 20_000]),
        extended_hours=rng.random() < 0.5,
    )


def some_terms(rng):
    weights = {symbol: rng.choice(WEIGHTS[: rng.choice([2, 7])]) for symbol in LEGS}
    legs = dict(rng.sample(sorted(weights.items()), rng.choice([0, 1, 1, 2, 2, 4])))
    doubts = (Doubt(code="leg-changed", message='A "split" of É'),)
    more = rng.choice(
        [{}] * 6
        + [{"doubts": doubts}, {"doubts": doubts, "withheld": True}, {"status": "retired"}]
        + [{"held": ("m",)}, {"conflict": ("a", "b")}]
    )
    since = T + rng.choice([0, 0, 50])
    return terms_of(f"X{rng.randrange(5)}", legs, rng.choice(CASH), since, **more)


def some_quote(rng, ts):
    def price(cents):
        if rng.random() < 0.05:
            return rng.choice(EDGES + ODD)
        return rng.choice([f"{cents / 100:.2f}", f"{cents / 100:.4f}", cents / 100])

    cents = rng.choice([3, 40, 6140])
    quote = {"symbol": rng.choice(SYMBOLS), "ts": ts}
    kind = rng.choice(["trade"] * 4 + ["book"] * 4 + ["both", "edge", "cancel", "status"])
    if kind in ("trade", "both") or (kind == "cancel" and rng.random() < 0.5):
        quote["last"] = price(cents + rng.randrange(3))
        if rng.random() < 0.85:
            quote["id"] = rng.choice([rng.randrange(12), f"N:{rng.randrange(12)}", "x" * 30])
        if rng.random() < 0.3:
            quote["conditions"] = rng.sample(["@", " ", "B", "T", "I", "4", 12, 14, 37, 900], 2)
            quote["tape"] = rng.choice(["A", "C", 3, "3", None])
    if kind in ("book", "both"):
        spread = rng.choice([0, 1, 1, 5, 6, cents // 10, cents // 9, 9 * cents, -1])
        quote |= {"bid": price(cents), "ask": price(cents + spread)}
    if kind == "edge":
        quote |= dict(zip(("bid", "ask"), sorted(rng.choices(EDGES, k=2), key=float), strict=True))
    if kind == "cancel":
        quote["cancels"] = rng.choice([rng.randrange(12), f"N:{rng.randrange(12)}", "x" * 30])
    if kind == "status":
        quote |= rng.choice([{"halted": True}, {"halted": False}, {"firm": False}])
    if rng.random() < 0.1:
        name = rng.choice(["delay_ms", "size", "schema", "ts", "symbol", "id", "halted"])
        quote[name] = rng.choice([900_000, 1, 2, "", *ODD])
    items = rng.sample(list(quote.items()), len(quote)) if rng.random() < 0.2 else quote.items()
    raw = json.dumps(dict(items), separators=rng.choice([(",", ":"), (", ", ": ")])).encode()
    if rng.random() < 0.03:
        at = rng.randrange(len(raw))
        return rng.choice([raw[:at], raw[:at] + raw[at + 1 :], b"\0\0\0\0\7" + raw, None, b""])
    return raw


@pytest.mark.parametrize("seed", range(150))
def test_both_give_the_same_bytes(compiled, seed):
    rng = random.Random(seed)
    twins, now, made = Twins(compiled, some_rules(rng)), T - 20, 0
    for _ in range(30):
        action = rng.random()
        if action < 0.3:
            terms = some_terms(rng)
            twins.follow(terms, rng.random() < 0.2)
            if rng.random() < 0.3:
                twins.follow(terms._replace(rev=7))
        elif action < 0.4:
            twins.wait(now + rng.choice([0, 10, 400_000]))
        else:
            quotes = []
            for _ in range(rng.choice([1, 5, 60])):
                now += rng.choices([0, 1, 3, 300_000], [30, 60, 9, 1])[0]
                quotes.append(some_quote(rng, now - rng.choice([0, 0, 0, 2, 30])))
            twins.read(quotes)
        made += sum(map(len, twins.repeat()[1])) if action > 0.9 else 0
    twins.state()
    assert made + sum(map(len, twins.repeat()[1])) > 0


def test_a_long_run_of_cancels_and_a_cut_between_timestamps(compiled):
    twins = Twins(compiled, Rules(publish="tick"))
    twins.follow(terms_of("X1", {"A": "1"}))
    trades = [{"symbol": "A", "ts": T + n // 3, "last": n + 1, "id": n} for n in range(9000)]
    cancels = [{"symbol": "A", "ts": T + 9000, "cancels": 8999 - n} for n in range(40)]
    _, _, (routed, (prices, _)) = twins.read([json.dumps(q).encode() for q in trades + cancels])
    assert len(routed[0][1]) == 3
    assert json.loads(prices[-1][1])["waiting"] == ["A"]
    twins.state()


@pytest.mark.parametrize(
    "shape",
    [
        '{"symbol":"A","ts":%d,"last":"61.40","bid":"61.39","ask":"61.41"}',
        '{"last": 61.40, "size": 100, "venue": "N", "symbol": "A", "ts": %d}',
        '{"symbol":"A","ts":%d,"last":"61.4","id":"N:7","conditions":["@","B"],"tape":"C"}',
        '\0\0\0\0\1{"symbol":"A","ts":%d,"bid":"61.39","ask":"61.41","delay_ms":900000}',
    ],
)
def test_the_usual_shapes_need_no_python(compiled, monkeypatch, shape):
    path = Path(compiled, Rules())
    path.follow(terms_of("X1", {"A": "1"}))
    for name in (
        "pricing.fetched.checked_tick",
        "pricing.packing.unpack",
        "pricing.root_pricer.RootPricer",
    ):
        monkeypatch.delattr(f"underlier.{name}")
    _, _, (_, (prices, _)) = path.read([(shape % T).encode()])
    assert json.loads(prices[0][1])["price"] == "61.4"


def test_columns_are_read_as_their_ticks(compiled):
    rng = random.Random(1)
    ticks = [
        make_tick(rng.choice(SYMBOLS), T + n // 2, *rng.choice([(last,), (None, last, last)]))
        for n, last in enumerate(rng.choices(EDGES, k=500))
    ]
    [batch] = table_of(ticks).to_batches()
    twins = Twins(compiled, Rules())
    twins.follow(terms_of("X1", dict.fromkeys(LEGS[:2], "0.5")))
    for start, size in ((0, 3), (3, 0), (3, 10), (13, 487)):
        for path in twins.paths:
            path.join.apply_columns(batch.slice(start, size), ticks_of)
        _, (prices, _) = twins.price()
    assert len(prices) > 50


def test_a_cut_or_corrupt_batch_is_an_error_or_holds_bad_quotes(compiled):
    whole = encoded([b'{"symbol":"A","last":"1.5"}'] * 3)
    for size in range(len(whole) + 1):
        for raw in (whole[:size], whole[:size] + b"\xff" * 12 + whole[size:]):
            router = Path(compiled, Rules()).router
            batch = RecordBatch(2, 0, T, False, 0, raw)
            try:
                assert router.read([batch], 0, HORIZON, lambda *_: None) <= 3
            except ValueError as error:
                assert "corrupt" in str(error)


@pytest.mark.parametrize(
    "raw",
    [
        *(None, b"", b'{"schema":1,"ticks":[["A",1', b'{"schema":2}'),
        *(b'{"ticks":[["A",1]]}', b'{"ticks":[["A",1,"x",null,null,0]]}'),
    ],
)
def test_a_routed_record_that_is_no_batch_is_refused(compiled, raw):
    with pytest.raises(BadRecord):
        compiled.Join(Rules()).apply_packed(raw)


async def test_prices_are_encoded_as_aiokafka_encodes_them(compiled):
    join = compiled.Join(Rules())
    join.set_terms(terms_of("X1", {"A": "1"}), indicative=False)
    join.apply([make_tick("A", T + n, n + 1) for n in range(6000)])
    producer = AIOKafkaProducer(max_batch_size=2**24)
    [theirs] = batches(producer, list(join.prices), T)
    ours = [
        MemoryRecords(bytes(b._build())).next_batch() for b in batches(producer, join.prices, T)
    ]
    await producer.stop()
    assert len(ours) == 3
    assert all(batch.validate_crc() for batch in ours)
    expected = MemoryRecords(bytes(theirs._build())).next_batch()
    assert [(r.key, r.value, r.timestamp) for batch in ours for r in batch] == [
        (r.key, r.value, r.timestamp) for r in expected
    ]
