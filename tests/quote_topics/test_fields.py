"""What a mapping makes of a record, and what the flags may say."""

import json
from collections import Counter
from decimal import Decimal

import pytest

from tests.pricing.twins import T
from tests.quote_topics.shapes import avro, decoder_of, record_of
from tests.support import in_process, json_lines
from underlier.kafka.cluster import Cluster
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import encode_tick
from underlier.pricing.fetched import FetchedRecord
from underlier.quote_topics.choice import QuoteTopics
from underlier.quote_topics.proposal import propose
from underlier.quote_topics.reading import QuoteDecoders
from underlier.settings import Settings

ISO = "2018-06-01T20:00:00.000999999Z"
WH = {"symbol": "WH", "ts": T}


def read(fields, value, *schemas, key=None, headers=()):
    """The record's quotes, as our own records; or how it was counted."""
    raw = value if isinstance(value, bytes | None) else json.dumps(value).encode()
    record, counted = FetchedRecord(0, T, raw, key, headers), Counter()
    ticks = list(decoder_of(fields, *schemas).ticks(record, 0, counted))
    return [json.loads(encode_tick(tick)) for tick in ticks] or dict(counted)


@pytest.mark.parametrize(
    ("fields", "value", "expected"),
    [
        ("last=t.px,ts=at:us", {"t": {"px": 61.4}, "at": T * 1000 + 999}, {"last": "61.4"}),
        ("last=px:e-4,ts=at:ns", {"px": 614000, "at": str(T * 10**6)}, {"last": "61.4000"}),
        ("last,ts=at:s", {"last": "61.40", "at": T / 1000}, {"last": "61.40"}),
        ("last=t\\.px,ts", {"t.px": 5, "ts": ISO}, {"last": "5"}),
        ("bid=b.0.0,ask=a.0.0", {"b": [[1, 9]], "a": [[2, 9]]}, {"bid": "1", "ask": "2"}),
        ("last,bid,ask", {"last": 3, "bid": 0, "ask": 0}, {"last": "3"}),
        ("bid,ask", {"bid": 3, "ask": None}, {"firm": False}),
        ("bid,ask", {"bid": 0, "ask": 0}, {"firm": False}),
        ("last=px", {"px": 3, "bid": 100, "ask": 200, "ts": 1}, {"last": "3"}),
        ("last,conditions=c", {"last": 3, "c": "@,F,I"}, {"last": "3", "conditions": [37]}),
        ("last,conditions=c", {"last": 3, "c": "12,37"}, {"last": "3", "conditions": [37]}),
        (
            "last,id=n,cancels=was",
            {"last": 3, "n": 8, "was": 7},
            {"last": "3", "id": "8", "cancels": "7"},
        ),
        ("halted=status:HALT|PAUSE", {"status": "PAUSE"}, {"halted": True}),
        ("halted=status:HALT|PAUSE", {"status": "OPEN"}, {"halted": False}),
    ],
)
def test_a_mapping_reads_what_it_names(fields, value, expected):
    assert read(f"symbol=i.t,{fields}", {"i": {"t": "WH"}, **value}) == [WH | expected]


def test_the_symbol_may_be_in_the_key_or_a_header():
    quote, value = [WH | {"last": "1"}], {"last": 1}
    assert read("symbol=@key,last", value, key=b"WH") == quote
    assert read("symbol=@key.s,last", value, key=b'{"s":"WH"}') == quote
    assert read("symbol=@key,last", value, "string", key=avro("string", "WH")) == quote
    assert read("symbol=@header.md.sym,last", value, headers=[("md.sym", b"WH")]) == quote


@pytest.mark.parametrize(
    "value", [{"type": "heartbeat"}, {"s": "WH", "p": 0}, {"p": None}, None, []]
)
def test_a_record_with_no_mapped_price_is_counted(value):
    assert read("symbol=s,last=p,ts=t", value) == {"no-quote": 1}


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ({"s": "WH", "p": 1, "t": T * 1000}, "looks like ts=t:us"),
        ({"s": "WH", "p": 1}, "has no t, which is to be its ts"),
        ({"p": 1, "t": T}, "has no s, which is to be its symbol"),
        ({"s": "WH", "p": {"units": 1}, "t": T}, "not a finite price"),
        ({"s": "WH", "p": False, "t": T}, "not a finite price"),
        ({"s": "WH", "p": 1, "t": T, "h": "Y"}, "list the values that mean true"),
        (b"\0\0\0\0\1\4WH", "with --schema-registry"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_cause(value, reason):
    with pytest.raises(BadRecord, match=reason):
        read("symbol=s,last=p,ts=t,halted=h", value)


DECIMAL = {"logicalType": "decimal", "precision": 9, "scale": 4}


@pytest.mark.parametrize(
    ("kind", "price", "text"),
    [
        ("double", 61.4, "61.4"),
        ("double", 0.1 + 0.2, "0.30000000000000004"),
        ("double", 100.0, "100"),
        ("float", 61.4, "61.4"),
        ({"type": "bytes", **DECIMAL}, Decimal("61.4"), "61.4000"),
        ({"type": "fixed", "name": "Px", "size": 8, **DECIMAL}, Decimal("0.0001"), "0.0001"),
    ],
)
def test_avro_numbers_are_exact(kind, price, text):
    micros = {"type": "long", "logicalType": "timestamp-micros"}
    schema = record_of("Tick", s="string", p=["null", kind], t=micros)
    value = avro(schema, {"s": "WH", "p": price, "t": T * 1000})
    assert read("symbol=s,last=p,ts=t:us", value, schema) == [WH | {"last": text}]


def test_an_avro_decimal_is_not_scaled_twice_and_a_local_time_is_not_taken_for_utc():
    local = {"type": "long", "logicalType": "local-timestamp-millis"}
    schema = record_of("Tick", s="string", p={"type": "bytes", **DECIMAL}, t=local)
    value = avro(schema, {"s": "WH", "p": Decimal(1), "t": T})
    for fields, reason in (("last=p:e-4", "a scale of its own"), ("last=p,ts=t", "local time")):
        with pytest.raises(BadRecord, match=reason):
            read(f"symbol=s,{fields}", value, schema)


def test_vendors_messages_and_ours_need_no_mapping():
    alpaca = [
        {"T": "t", "S": "WH", "p": 61.4, "i": 5, "x": "N", "c": ["@"], "z": "A", "t": ISO},
        {"T": "q", "S": "WH", "bp": 61.3, "ap": 61.5, "c": ["R"], "t": ISO},
    ]
    assert read("", alpaca) == [
        WH | {"last": "61.4", "id": "N:5"},
        WH | {"bid": "61.3", "ask": "61.5"},
    ]
    massive = {"ev": "T", "sym": "WCCpA", "p": 26.4, "t": T}
    assert read("", massive) == [{"symbol": "WCC PR A", "ts": T, "last": "26.4"}]
    assert read("", [{"ev": "status", "status": "connected"}]) == {"no-quote": 1}
    assert read("", {"symbol": "WH", "last": "61.40"}) == [WH | {"last": "61.40"}]


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (b'{"symbol":"WH","last":"666","schema":2}', "newer-schema"),
        (b'{"symbol":"WH"}', "no-price"),
        (b'{"symbol":"WH","last":"666","pad":"%b"}' % (b"x" * 70_000), "too-large"),
        (None, "not-json"),
    ],
    ids=["schema", "price", "size", "null"],
)
def test_a_registry_does_not_loosen_the_contract_of_our_own_topic(value, code):
    cluster = Cluster("127.0.0.1:1", Settings(schema_registry="http://127.0.0.1:1"))
    [decoder] = QuoteDecoders(cluster, QuoteTopics.of(cluster.settings)).by_topic.values()
    with pytest.raises(BadRecord) as refusal:
        list(decoder.ticks(FetchedRecord(0, T, value), 0, Counter()))
    assert refusal.value.code == code


def test_a_newer_quote_of_ours_is_refused_on_a_users_topic_too():
    with pytest.raises(BadRecord, match="upgrade Underlier"):
        read("", {"symbol": "WH", "last": "666", "schema": 2})


def chosen(topics, fields):
    return QuoteTopics.of(Settings(quotes_topic=topics, quote_fields=fields)).fields


def test_each_topic_may_have_its_own_fields():
    trade, book = "symbol=s,last=p", "symbol=s,bid=b,ask=a"
    assert chosen(["t", "q"], ["last=p, symbol=s"]) == {"t": trade, "q": trade}
    assert chosen(["t", "q"], [trade, book]) == {"t": trade, "q": book}
    assert chosen("t,q", f"q:{book};{trade}") == {"t": trade, "q": book}
    assert chosen(["t", "occ.quotes"], [trade]) == {"t": trade, "occ.quotes": ""}
    assert chosen(None, [trade]) == {"occ.quotes": trade}


@pytest.mark.parametrize(
    ("topics", "fields", "message"),
    [
        ("t", "symbol=s,price=p", "must be one of symbol, ts, last"),
        ("t", "last=p", "say where the symbol is"),
        ("t", "symbol=s", "say where last is"),
        ("t", "symbol=s,bid=b", "both bid and ask"),
        ("t", "symbol=s,last=p:4", "scale is e-1 to e-18"),
        ("t", "symbol=s,last=p,ts=t:min", "unit is one of"),
        ("t", "u:symbol=s,last=p", "no --quotes-topic does"),
        ("a,b,c", "symbol=s,last=p;symbol=s,last=q", "2 --quote-fields for 3 topics"),
        ("occ.prices", None, "Underlier's own topics"),
    ],
)
def test_a_mistake_in_the_flags_is_named(topics, fields, message):
    with pytest.raises(UnderlierError, match=message):
        chosen(topics, fields)


def test_topics_prints_the_right_to_read_and_no_more():
    lines = json_lines(
        in_process("topics", "--json", "--quotes-topic", "md.a", "--quotes-topic", "md.b")
    )
    assert [(n["client"], n["name"], n["operations"]) for n in lines if "md." in str(n)] == [
        (client, name, ["Read"]) for client in ("worker", "operator") for name in ("md.a", "md.b")
    ]


@pytest.mark.parametrize(
    ("sample", "proposal"),
    [
        ({"ticker": "WH", "price": Decimal("61.4")}, "symbol=ticker,last=price"),
        (
            {
                "instrument": {"venue": "N", "ticker": "WH"},
                "trade": {"qty": 5, "px": "6.1"},
                "at": T * 1000,
            },
            "symbol=instrument.ticker,ts=at:us,last=trade.px",
        ),
        (
            {"@key": "WH", "bidSize": 1, "bidPrice": 613000, "askPrice": 615000, "eventTime": ISO},
            "symbol=@key,ts=eventTime,bid=bidPrice:e-N,ask=askPrice:e-N",
        ),
        ({"user": "x", "clicks": 3}, None),
    ],
)
def test_a_mapping_is_proposed_and_a_scale_is_never_guessed(sample, proposal):
    assert propose([sample]) == proposal
