"""The kernel, following a plan, gives the bytes that the libraries do."""

import json
import random
from unittest.mock import patch

import pytest

from tests.conftest import lacking
from tests.pricing.twins import HORIZON, T
from tests.quote_topics.shapes import avro, batch_of, decoder_of, record_of, routed_by, some_shape
from underlier.pricing.rules import Rules

FORMATS = pytest.mark.parametrize("is_avro", [False, True], ids=["json", "avro"])


@pytest.fixture(scope="module")
def compiled():
    try:
        from underlier.pricing.kernel import compiled
    except ImportError:
        lacking("the kernel is not built")
    return compiled


def assert_same(compiled, decoder, records):
    twin = routed_by(None, decoder, records)
    assert routed_by(compiled, decoder, records) == twin
    return twin


@FORMATS
def test_seeded_records_give_the_same_bytes(compiled, is_avro):
    for seed in range(60):
        assert_same(compiled, *some_shape(random.Random(seed), 100, is_avro=is_avro))


@FORMATS
def test_usual_records_never_leave_the_kernel(compiled, is_avro):
    for seed in range(40):
        decoder, records = some_shape(random.Random(seed), 30, is_avro=is_avro, unusual=0)
        twin = routed_by(None, decoder, records)
        with patch.object(decoder, "ticks", side_effect=AssertionError):
            assert routed_by(compiled, decoder, records) == twin
        assert twin[1] == [] and twin[2]


@FORMATS
def test_cut_and_corrupt_records_give_the_same_bytes(compiled, is_avro):
    for seed in range(25):
        rng = random.Random(seed)
        decoder, [(key, value, headers)] = some_shape(rng, 1, is_avro=is_avro, unusual=0)
        values = [value[:end] for end in range(len(value))] + [value + b"\0", value + b"}", None]
        for _ in range(300):
            at, byte = (
                rng.randrange(len(value)),
                rng.choice([*b'\0\1\2\x7f\x80\xff"\\{}[],:.e-09 ']),
            )
            values.append(value[:at] + bytes([byte]) + value[at + rng.randrange(2) :])
        assert_same(compiled, decoder, [(key, value, headers) for value in values])


@FORMATS
def test_a_cut_batch_is_refused_or_read_as_far_as_it_goes(compiled, is_avro):
    decoder, records = some_shape(random.Random(1), 2, is_avro=is_avro, unusual=0)
    batch = batch_of(records)
    for end in range(len(batch.records)):
        router = compiled.QuoteRouter(lambda _: None, Rules(), compiled.RoutedBatcher(1))
        try:
            cut = batch._replace(records=batch.records[:end])
            assert router.read([cut], 0, HORIZON, slice, decoder) < 2
        except ValueError as error:
            assert "corrupt" in str(error)


@pytest.mark.parametrize("kind", ["double", "float"])
def test_any_floating_number_is_the_same_decimal(compiled, kind):
    rng, schema = random.Random(1), record_of("Tick", s="string", p=kind)
    numbers = [2.0**power for power in range(-40, 45)]
    numbers += [
        round(rng.random() * 10 ** rng.randint(-3, 12), rng.randrange(11)) for _ in range(8000)
    ]
    records = [(None, avro(schema, {"s": "A", "p": number}), []) for number in numbers]
    assert_same(compiled, decoder_of("symbol=s,last=p", schema), records)


def test_every_day_is_read_as_python_reads_it(compiled):
    times = [
        f"{year}-{month:02}-{day:02}T23:59:59{end}"
        for year, end in ((2000, "Z"), (2001, ".5Z"), (2016, ".123456789+00:00"), (2017, "-04:00"))
        for month in range(14)
        for day in range(33)
    ]
    values = [json.dumps({"s": f"S{n}", "p": 1, "t": t}).encode() for n, t in enumerate(times)]
    records = [(None, value, []) for value in values]
    _, refused, *_ = assert_same(compiled, decoder_of("symbol=s,last=p,ts=t"), records)
    assert len(records) - len(refused) == 366 + 365 + 366 + 365


def test_rare_documents_and_mappings_give_the_same_bytes(compiled):
    documents = [
        '{"s":"A","t":{"p":1},"t":{}}',
        '{"s":"A","t":{"p":1,"p":2}}',
        '{"s":"A","t":{"p":1,"\\u0070":2}}',
        '{"s":"A","t":[{"p":3}],"symbol":"B","last":4}',
        '{"schema":{},"payload":{"s":"A","t":{"p":5}}}',
        '{"s":"A","t":{"p":6},"x":' + "[" * 3000 + "]" * 3000 + "}",
        '{"s":"A","t":{"p":7},"x":' + "9" * 5000 + "}",
        '[{"s":"A","t":{"p":8}},{"s":"B","t":{"p":-1}},{"s":"C","t":{"p":9}}]',
    ]
    records = [(None, document.encode(), []) for document in documents]
    for fields in ("last=t.p", "last=t.0.p", "bid=t.p,ask=t.p", "last=t.p,id=t", "last=@key"):
        assert_same(compiled, decoder_of(f"symbol=s,{fields}"), records)
    assert_same(compiled, decoder_of(""), records)


def test_schemas_may_change_from_record_to_record(compiled):
    old = record_of("Tick", symbol="string", last="double")
    new = record_of("Tick", next=["null", "Tick"], ts="long", last="string", symbol="string")
    later = {"symbol": "B", "ts": T + 9, "last": "2.50", "next": None}
    values = [
        avro(old, {"symbol": "A", "last": 1.5}),
        avro(new, later | {"next": later | {"symbol": "C"}}, 2),
        avro(old, {"symbol": "A", "last": 3}, 7),
        b'{"symbol":"D","last":"4"}',
    ]
    records = [(None, value, []) for value in values]
    _, refused, _, dump, _ = assert_same(compiled, decoder_of("", old, new), records)
    assert [code for _, _, code, _ in refused] == ["bad-schema"]
    ticks = [tuple(tick[:3]) for tick in json.loads(dump)["ticks"]]
    assert ticks == [("A", T, "1.5"), ("B", T + 9, "2.50"), ("D", T + 3, "4")]
