"""What the sender does about each answer, against brokers that answer from a script."""

import asyncio
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition, errors
from aiokafka.producer.transaction_manager import TransactionManager

from underlier.kafka.aiokafka_patches import _EncodedBatch
from underlier.kafka.transport.batch_sender import BatchSender
from underlier.kafka.transport.wire import Answer

FIRST, SECOND = TopicPartition("t", 0), TopicPartition("t", 1)


class Brokers:
    """Notes each batch as (broker, partition, sequence). A script item is a code or an error."""

    _closed, _retry_backoff, _request_timeout_ms = False, 0, 40_000

    def __init__(self, *script):
        self.script, self.sent, self.leaders = list(script), [], {FIRST: 1, SECOND: 1}
        self.next_leaders = {}
        self.cluster = SimpleNamespace(leader_for_partition=self.leaders.get)
        identity = TransactionManager(None, 0)
        identity.set_pid_and_epoch(7, 0)
        self.sender = BatchSender(self, identity)

    def write(self, *targets):
        added = [self.sender.add(target, _EncodedBatch(3, b"records", 0)) for target in targets]
        return asyncio.gather(*added, return_exceptions=True)

    def force_metadata_update(self):
        self.leaders.update(self.next_leaders)
        return asyncio.ensure_future(asyncio.sleep(0))

    async def send(self, node, request):
        [(topic, batches)] = request._topics
        self.sent.append([(node, n, int.from_bytes(raw[53:57])) for n, raw in batches])
        outcome = self.script.pop(0) if self.script else 0
        if isinstance(outcome, Exception):
            raise outcome
        return Answer(7, [(topic, [(n, outcome) for n, _ in batches])])


async def test_partitions_share_a_request_and_each_has_one_batch_in_flight():
    brokers = Brokers()
    assert await brokers.write(FIRST, FIRST, SECOND) == [None] * 3
    assert brokers.sent == [[(1, 0, 0), (1, 1, 0)], [(1, 0, 3)]]


@pytest.mark.parametrize(
    "fault", [errors.NotLeaderForPartitionError.errno, errors.KafkaConnectionError()]
)
async def test_a_batch_follows_its_leader_under_one_sequence_and_none_overtakes_it(fault):
    brokers = Brokers(fault, errors.DuplicateSequenceNumber.errno)
    brokers.next_leaders = {FIRST: 2}
    assert await brokers.write(FIRST, FIRST) == [None, None]
    assert brokers.sent == [[(1, 0, 0)], [(2, 0, 0)], [(2, 0, 3)]]


async def test_a_refusal_is_final_and_names_the_topic():
    brokers = Brokers(errors.TopicAuthorizationFailedError.errno)
    [failure] = await brokers.write(FIRST)
    assert (type(failure), failure.args) == (errors.TopicAuthorizationFailedError, ("t",))
    assert len(brokers.sent) == 1


async def test_a_partition_waits_for_a_leader_but_not_for_ever():
    brokers = Brokers()
    brokers.leaders.clear()
    brokers.next_leaders = {FIRST: 2}
    brokers._request_timeout_ms = 20
    stored, failure = await brokers.write(FIRST, SECOND)
    assert (stored, type(failure)) == (None, errors.LeaderNotAvailableError)
