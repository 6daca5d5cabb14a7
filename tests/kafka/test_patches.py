"""aiokafka is patched when we connect, and not when a module is imported."""

import runpy

import google_crc32c
import pytest
from aiokafka import TopicPartition
from aiokafka.admin import client as admin
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer import consumer, fetcher
from aiokafka.errors import CorruptRecordException
from aiokafka.producer import producer
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from underlier.kafka import aiokafka_patches, cluster
from underlier.kafka.transport import clients
from underlier.kafka.transport.client import FailoverClient


@pytest.fixture(autouse=True)
def unpatched(monkeypatch):
    """An earlier test may have connected."""
    for module in (admin, consumer, producer):
        monkeypatch.setattr(module, "AIOKafkaClient", AIOKafkaClient)


def test_importing_changes_nothing_in_aiokafka():
    def contents():
        return [dict(vars(module)) for module in (admin, consumer, producer, fetcher)]

    before = contents()
    for module in (clients, aiokafka_patches, cluster):
        runpy.run_path(module.__file__)
    assert contents() == before


def batch_of(offset, *records, flags=0):
    """A record batch as a broker stores it. Each record is a value and its headers."""
    builder = DefaultRecordBatchBuilder(2, 0, 0, 7, 0, 0, 2**20)
    for number, (value, headers) in enumerate(records):
        builder.append(number, 1_600_000_000_000, None, value, headers)
    return resealed(offset.to_bytes(8) + bytes(builder.build())[8:], flags)


def resealed(raw, flags=0):
    body = (int.from_bytes(raw[21:23]) | flags).to_bytes(2) + raw[23:]
    return raw[:17] + google_crc32c.value(body).to_bytes(4) + body


def values_fetched(raw, mode=None):
    aiokafka_patches.patch_fetcher()
    source, records = TopicPartition("t", 0), fetcher.MemoryRecords(raw)
    fetched = fetcher.PartitionRecords(source, records, [], 0, None, mode, True, 1)
    return [record.value for record in fetched]


@pytest.mark.parametrize("mode", [None, aiokafka_patches.RawBatchMode()])
def test_the_empty_control_batch_that_the_cleaner_leaves_is_passed_over(mode):
    transactional_control = 16 | 32
    raw = batch_of(0, flags=transactional_control) + batch_of(1, (b"after", []))
    assert values_fetched(raw, mode) == [b"after"]


@pytest.mark.parametrize("mode", [None, aiokafka_patches.RawBatchMode()])
def test_a_header_whose_name_is_not_utf8_stops_no_reader(mode):
    raw = batch_of(0, (b"first", [("NAME", b"x"), ("other", None)]), (None, []), (b"last", []))
    raw = resealed(raw.replace(b"NAME", b"\xff\xfeAB"))
    assert values_fetched(raw, mode) == [b"first", None, b"last"]


@pytest.mark.parametrize("kind", ["consumer", "producer", "admin"])
async def test_whichever_client_connects_first_has_failover(memory, kind):
    async with getattr(memory, kind)() as client:
        network = client.client if kind == "producer" else client._client
        assert isinstance(network, FailoverClient)


def raw_values(raw, offset=0, aborted=()):
    mode = aiokafka_patches.RawBatchMode()
    source = TopicPartition("t", 0)
    records, offset = aiokafka_patches.raw_records(source, memoryview(raw), offset, aborted, mode)
    return [record.value for record in records], offset


def test_a_fetch_is_read_from_its_offset_to_its_last_whole_batch():
    raw = batch_of(4, (b"read", []), (b"new", [])) + batch_of(6, (b"next", []))
    assert raw_values(raw, 5) == ([b"new", b"next"], 7)
    assert raw_values(raw[:-1], 5) == ([b"new"], 6)


def test_a_fetch_gives_no_aborted_record_and_no_marker():
    abort = batch_of(1, flags=16 | 32)
    raw = batch_of(0, (b"aborted", []), flags=16) + abort + batch_of(2, (b"plain", []))
    assert raw_values(raw, aborted=[(7, 0)]) == ([b"plain"], 3)


def test_a_damaged_batch_is_never_read():
    with pytest.raises(CorruptRecordException):
        raw_values(batch_of(0, (b"61.40", [])).replace(b"61.40", b"91.40"))
