"""Real workers on users' topics, in Apache Kafka and with a real registry."""

import json
import subprocess
import sys
import uuid
from decimal import Decimal

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import message_factory
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from tests.builders import terms
from tests.conftest import lacking
from tests.quote_topics.shapes import avro, record_of
from tests.registries import MockRegistry, apicurio_jar, framed, running_apicurio
from tests.support import Plain, eventually, flags, json_lines, now, underlier, worker
from underlier.brokers.distribution import KafkaUnavailable
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.model.times import DAY

PAIR = terms("AB1", "2020-01-02", {"A": "1", "B": "0.5"})
FIELDS = "symbol=instrument.ticker,last=trade.px,ts=at:us"
INSTRUMENT = record_of("Instrument", ticker="string")
TICK = record_of("Tick", instrument=INSTRUMENT, trade=record_of("Trade", px="double"), at="long")
PROTO = """syntax = "proto3";
package md;
import "google/protobuf/timestamp.proto";
message Heartbeat { int64 count = 1; }
message Book {
  message Top {
    string ticker = 1;
    int64 bid = 2;
    int64 ask = 3;
    google.protobuf.Timestamp at = 4;
  }
}
"""


@pytest.fixture(scope="module")
def apicurio(make_kafka):
    try:
        jar = apicurio_jar()
    except KafkaUnavailable as error:
        lacking(str(error))
    with running_apicurio(jar) as url:
        yield url


class Firm:
    """The owner of some quote topics."""

    def __init__(self, cluster):
        self.admin = AdminClient({"bootstrap.servers": cluster.address})
        self._producer = Producer({"bootstrap.servers": cluster.address})

    def topic(self, partitions=2):
        name = f"md.{uuid.uuid4().hex[:8]}"
        self.admin.create_topics([NewTopic(name, partitions)])[name].result(30)
        return name

    def send(self, topic, *values, partition=0):
        for value in values:
            raw = json.dumps(value) if isinstance(value, dict) else value
            self._producer.produce(topic, raw, partition=partition)
        assert self._producer.flush(60) == 0


@pytest.fixture
async def firm(local, plain):
    await ensure_topics(local)
    plain.send("adjustments", PAIR.encode(), key="AB1")
    return Firm(local)


def trade(ticker, px, ts=None):
    return {"instrument": {"ticker": ticker}, "trade": {"px": px}, "at": (ts or now()) * 1000}


def metric(running, name):
    lines = running.get("/metrics")[1].splitlines()
    return next((float(line.split()[-1]) for line in lines if line.startswith(name + " ")), 0)


def doctor(cluster, *arguments, status):
    found = json_lines(underlier("doctor", "--json", *flags(cluster), *arguments, status=status))
    return "\n".join(f"{line['level']} {line['found']} {line['advice']}" for line in found)


def top_of_book(folder):
    """The class of PROTO's nested message."""
    (folder / "md.proto").write_text(PROTO)
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I.", "--include_imports", "-oset"]
    subprocess.run([*protoc, "md.proto"], cwd=folder, check=True)
    files = FileDescriptorSet.FromString((folder / "set").read_bytes()).file
    book = message_factory.GetMessages(files)["md.Book"]
    return message_factory.GetMessageClass(book.DESCRIPTOR.nested_types_by_name["Top"])


def test_avro_and_protobuf_through_a_real_registry(local, plain, firm, apicurio, tmp_path):
    trades, books = firm.topic(), firm.topic(1)
    client, top = SchemaRegistryClient({"url": apicurio}), top_of_book(tmp_path)

    def send_avro(schema, value):
        serializer = AvroSerializer(
            client, schema if isinstance(schema, Schema) else json.dumps(schema)
        )
        firm.send(trades, serializer(value, SerializationContext(trades, MessageField.VALUE)))

    def book(bid, ask):
        message = top(ticker="B", bid=bid, ask=ask)
        message.at.FromMilliseconds(now())
        return message

    send_avro(TICK, trade("A", 10.1))
    given = ["--quotes-topic", trades, "--quotes-topic", books, "--schema-registry", apicurio]
    given += ["--quote-fields", FIELDS]
    given += ["--quote-fields", f"{books}:symbol=ticker,bid=bid:e-4,ask=ask:e-4,ts=at"]
    with worker(local, *given):
        context = SerializationContext(books, MessageField.VALUE)
        firm.send(books, ProtobufSerializer(top, client)(book(199_900, 200_100), context))
        plain.expect("AB1", price="20.1", state="live")

        # The schema changes in mid-stream, to one that refers to another.
        client.register_schema("instrument", Schema(json.dumps(INSTRUMENT), "AVRO"))
        exact = {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 4}
        changed = record_of(
            "Tick", at="long", trade=record_of("Trade", px=exact), instrument="Instrument"
        )
        reference = SchemaReference("Instrument", "instrument", 1)
        send_avro(Schema(json.dumps(changed), "AVRO", [reference]), trade("A", Decimal("11.0001")))
        plain.expect("AB1", price="21.0001")

        # Java's serializer registers the text, which this registry does not compile.
        as_text = client.register_schema("as-text", Schema(PROTO, "PROTOBUF"))
        heartbeat = framed(as_text, b"\0\x08\x01")
        nested = framed(as_text, b"\4\2\0" + book(219_900, 220_100).SerializeToString())
        firm.send(books, heartbeat, nested[:-3], framed(9999, b"\0"), nested)
        plain.expect("AB1", price="22.0001")
        letters = eventually(lambda: len(found := plain.read("dead-letters")) == 2 and found)
        assert [(n["offset"], n["code"]) for n in letters] == [(2, "bad-record"), (3, "bad-schema")]
        assert '"symbol":"A"' in doctor(local, status=3)

    # With no flags, readers follow the workers.
    replayed = json_lines(underlier("replay", "--format", "jsonl", *flags(local)))
    assert replayed[-1]["price"] == "22.0001"
    (tmp_path / "held.csv").write_text("symbol,quantity\nA,100\n")
    assert "11.0001" in underlier("value", tmp_path / "held.csv", "--json", *flags(local)).stdout
    refusal = underlier("dead-letters", "--resend", *flags(local), status=1)
    assert "never write to" in refusal.stderr


def test_a_registry_that_is_away_holds_one_partition_back(local, plain, firm):
    topic = firm.topic()
    with MockRegistry() as registry:
        first, second = registry.add(TICK), registry.add(TICK)
        firm.send(topic, avro(TICK, trade("A", 10), first), avro(TICK, trade("B", 2), first))
        registry.away = True
        given = "--quotes-topic", topic, "--quote-fields", FIELDS, "--schema-registry", registry.url
        with worker(local, *given) as running:
            running.wait_for(lambda: f"{topic}/0 is held back at 0" in running.output())
            registry.away = False
            plain.expect("AB1", price="11")

            registry.away = True
            values = [
                avro(TICK, trade("A", px), n) for px, n in ((20, first), (30, second), (40, first))
            ]
            firm.send(topic, *values)
            plain.expect("AB1", price="21")
            running.wait_for(lambda: metric(running, "underlier_held_back_partitions") == 1)
            assert "problem cannot use the schema registry" in doctor(local, status=3)
            firm.send(topic, avro(TICK, trade("B", 4), first), partition=1)
            plain.expect("AB1", price="22")
            registry.away = False
            plain.expect("AB1", price="42")
    assert plain.read("dead-letters") == []


def test_a_first_start_reads_back_only_to_the_legs_last_quotes(local, plain, firm):
    topic, start = firm.topic(), now() - 30 * DAY
    month = [trade("AZ"[n % 2], 1 + n, start + n * 43_200) for n in range(60_000)]
    month[48_001] = trade("B", 8, start + 48_001 * 43_200)
    month[1] = trade("B", 6, start)
    # Batches are read whole, and a busy machine would make them of 10,000 records.
    for first in range(0, len(month), 1000):
        firm.send(topic, *month[first : first + 1000])
    firm.send(topic, trade("B", 7, start + DAY), partition=1)
    with worker(local, "--quotes-topic", topic, "--quote-fields", FIELDS) as running:
        plain.expect("AB1", price="60003")
        assert 12_000 <= metric(running, "underlier_quotes_total") < 30_000
    assert {price["price"] for price in plain.read("prices")} <= {None, "60003"}


def test_prices_do_not_wait_for_the_look_back_which_outlasts_a_restart(local, plain, firm):
    topic, ts = firm.topic(), now() - 60_000
    plain.send("adjustments", terms("C1", "2020-01-02", {"C": "2"}).encode(), key="C1")
    with MockRegistry() as registry:
        schema = registry.add(TICK)
        old = [("D", 7), *[("Z", 1)] * 11_000, ("C", 4), ("C", 5), *[("Z", 1)] * 11_000]
        firm.send(topic, *(avro(TICK, trade(*q, ts + n), schema) for n, q in enumerate(old)))
        firm.send(topic, trade("A", 10), trade("B", 2), partition=1)
        registry.away = True
        given = "--quotes-topic", topic, "--quote-fields", FIELDS, "--schema-registry", registry.url
        with worker(local, *given):
            plain.expect("AB1", price="11")
            plain.expect("C1", price=None)
        with worker(local, *given):
            registry.away = False
            plain.expect("C1", price="10")
            # The leg of a later memo is sought too.
            plain.send("adjustments", terms("D1", "2020-01-02", {"D": "3"}).encode(), key="D1")
            plain.expect("D1", price="21")
    assert "8" not in {price["price"] for price in plain.read("prices")}
    assert plain.read("dead-letters") == []


def test_a_change_is_safe_and_workers_that_disagree_are_refused(local, plain, firm, tmp_path):
    topic, extra = firm.topic(), firm.topic()
    ts = now()
    firm.send(
        topic, *(trade(s, px, ts) | {"sent": ts + 9000} for s, px in (("A", 1000), ("B", 200)))
    )
    wrong = (
        "--quotes-topic",
        topic,
        "--quote-fields",
        "symbol=instrument.ticker,last=trade.px,ts=sent",
    )
    right = "--quotes-topic", topic, "--quote-fields", FIELDS.replace("px", "px:e-2")
    with worker(local, *wrong):
        before = plain.expect("AB1", price="1100")
        refusal = underlier(
            "worker", *flags(local), *right, "--session-timeout", 1, "--role", "pricer", status=1
        )
        assert "workers disagree" in refusal.stderr and "ts=sent" in refusal.stderr
    # The wrong marks have the later times, and must not outlive their mapping.
    with worker(local, *right):
        assert plain.expect("AB1", price="11")["seq"] > before["seq"]
    firm.send(extra, trade("B", 400))
    right += ("--quotes-topic", extra)
    with worker(local, *right):
        plain.expect("AB1", price="12")

    underlier("backup", tmp_path / "backup.gz", *flags(local))
    copy = Cluster(local.address, local.settings.model_copy(update={"prefix": f"r{topic}."}))
    underlier("restore", tmp_path / "backup.gz", *flags(copy))
    firm.admin.delete_topics([extra])[extra].result(30)
    assert "we never create one" in underlier("worker", *flags(copy), *right, status=1).stderr
    eventually(lambda: not firm.admin.create_topics([NewTopic(extra, 1)])[extra].exception(30))
    firm.send(topic, trade("A", 2000))
    with worker(copy, *right):
        restored = Plain(copy)
        restored.expect("AB1", price="22")
        restored.close()


def test_an_older_worker_beside_ours_is_not_silent(local, firm, second_release):
    given = "--quotes-topic", firm.topic(), "--quote-fields", FIELDS
    with worker(local, *given) as ours, worker(local, program=second_release):
        ours.wait_for(lambda: "workers disagree" in ours.output())
        assert "problem they disagree" in doctor(local, status=3)


def test_a_mapping_that_fits_nothing_is_said_once(local, plain, firm):
    topic = firm.topic()
    firm.send(topic, *[{"ticker": "A", "price": 10.5}] * 300)
    proposed = "--quote-fields symbol=ticker,last=price"
    assert proposed in doctor(local, "--quotes-topic", topic, status=3)
    with worker(
        local, "--quotes-topic", topic, "--quote-fields", "symbol=sym,last=price"
    ) as running:
        firm.send(topic, *[{"ticker": "B", "price": 2.5}] * 3000, partition=1)
        running.wait_for(lambda: metric(running, "underlier_quotes_total") == 3300)
        assert proposed in doctor(local, status=3)
    assert running.output().count("the mapping fits nothing") == 1
    assert len(plain.read("dead-letters")) == 10
