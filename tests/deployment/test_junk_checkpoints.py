"""Junk among the checkpoints is passed over if that loses nothing, and else names its remedy."""

import json
import zlib

from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from tests.builders import terms
from tests.support import eventually, flags, underlier, worker
from underlier.kafka.writer import partition_for

KEY = b"quotes/0"


def spoil(plain, value=b"junk", times=1):
    plain.send("checkpoints", *[value] * times, key=KEY, partition=partition_for(KEY, 4))


def test_junk_is_mended_and_a_newer_release_still_stops_a_worker(local, plain, tmp_path):
    with worker(local, "--role", "pricer"):
        plain.send("adjustments", terms("OAK1", "2021-03-01", {"OAK": "2"}).encode())
        plain.quote("OAK", "5", partition=0)
        plain.expect("OAK1", price="10")
    # The quote now lives on only in the checkpoint before the junk.
    admin = AdminClient({"bootstrap.servers": local.address})
    [deleted] = admin.delete_records([TopicPartition(local.topics.quotes, 0, 1)]).values()
    deleted.result()
    spoil(plain)
    underlier("backup", tmp_path / "book.backup", *flags(local))
    (tmp_path / "positions.csv").write_text("Symbol,Quantity\nOAK 01/19/2035 4 C,1\n")
    valued = underlier("value", tmp_path / "positions.csv", "--format", "jsonl", *flags(local))
    assert json.loads(valued.stdout.splitlines()[0])["legs"] == {"OAK": "5"}
    with worker(local, "--role", "pricer"):
        plain.send("adjustments", terms("OAK2", "2021-03-01", {"OAK": "3"}).encode())
        plain.expect("OAK2", price="15")
        [letter] = eventually(lambda: plain.read("dead-letters"))
        assert (letter["topic"], letter["value"]) == (local.topics.checkpoints, "junk")

    # As after compaction, no good checkpoint is to be found.
    spoil(plain, times=100)
    refusal = underlier("worker", "--role", "pricer", *flags(local), status=1)
    assert "underlier worker --accept-loss" in refusal.stderr
    with worker(local, "--role", "pricer", "--accept-loss"):
        pass
    with worker(local, "--role", "pricer"):
        plain.quote("OAK", "6", partition=0)
        plain.expect("OAK1", price="12")

    spoil(plain, zlib.compress(b'{"schema":99}'))
    newer = underlier("worker", "--role", "pricer", "--accept-loss", *flags(local), status=1)
    assert "upgrade Underlier" in newer.stderr
