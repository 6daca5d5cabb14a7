"""A partition's state and the offset that it stands at, as one record in a compacted topic.

The two cannot come apart, so any checkpoint is a right place to start from, even a late one from
a worker that had lost the partition. It also keeps a quote that has aged out of the quotes topic.
"""

import asyncio
import logging
import zlib
from collections import deque
from collections.abc import Collection, Mapping
from itertools import takewhile
from typing import NamedTuple

import orjson
from aiokafka import ConsumerRecord, TopicPartition

from underlier.agents.errors import Unrecoverable
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader, partitions_of
from underlier.kafka.writer import Writer, partition_for
from underlier.model.dead_letter import DeadLetter
from underlier.model.errors import BadRecord
from underlier.model.quote import Tick
from underlier.model.record import SCHEMA, refuse_newer
from underlier.pricing.packing import UNREADABLE, dump, restored

log = logging.getLogger(__name__)

# As an offset: a restore has begun and has not ended.
RESTORING = -1
# A worker of the first release would number its prices without the base, so it must stop at one.
_SCHEMA_WITH_BASE = SCHEMA + 1
_START_OF_2020 = 1_577_836_800_000
_DAY_MS = 86_400_000
_USERS_TOPIC = "topic:"
_MOST_OFFSET = 2**50
# How many records of a key are tried, from the last, for one that can be read.
_MOST_TRIED = 64


class Unread(NamedTuple):
    """The old records of a quote partition that a first start has not had to read, or not yet."""

    before: int
    # About the time of the quotes at that offset.
    ts: int


class Checkpoint(NamedTuple):
    """One partition's last quotes, and the offset to read on from.

    A price's seq counts from `base` + an offset, and an offset holds only in its own cluster.
    """

    offset: int
    ticks: list[Tick]
    routed_partitions: int
    cluster_id: str = ""
    base: int = 0
    # To be saved in place of `ticks`, from a kernel that has them as JSON already.
    dumped: bytes = b""
    unread: Unread | None = None

    def encode(self) -> bytes:
        schema = _SCHEMA_WITH_BASE if self.base or self.offset == RESTORING else SCHEMA
        fields = {"schema": schema, **self._asdict()}
        del fields["ticks"], fields["dumped"], fields["unread"]
        if self.unread:
            fields["unread"] = self.unread._asdict()
        ticks = (self.dumped or dump(self.ticks)).removeprefix(b'{"schema":%d' % SCHEMA)
        return zlib.compress(orjson.dumps(fields)[:-1] + ticks, 1)

    @classmethod
    def decode(cls, raw: bytes) -> "Checkpoint":
        """Read a checkpoint. Junk is BadRecord, and a newer release's checkpoint is Unrecoverable.

        So every release must keep the outer form: zlib around JSON that has a `schema`.
        """
        try:
            fields = orjson.loads(zlib.decompress(raw))
            if type(fields["schema"]) is not int or fields["schema"] < SCHEMA:
                raise ValueError("it has no schema")
            if fields["schema"] != _SCHEMA_WITH_BASE or "base" not in fields:
                refuse_newer(fields)
            offset, partitions = fields["offset"], fields["routed_partitions"]
            cluster_id, base = fields.get("cluster_id", ""), fields.get("base", 0)
            numbers = offset, partitions, base
            if not all(type(n) is int and RESTORING <= n < _MOST_OFFSET for n in numbers):
                raise ValueError("its offset is not sound")
            unread = Unread(**fields["unread"]) if "unread" in fields else None
            if not all(type(n) is int and n >= 0 for n in unread or ()):
                raise ValueError("what it leaves unread is not sound")
            return cls(offset, restored(fields), partitions, str(cluster_id), base, unread=unread)
        except BadRecord as error:
            raise Unrecoverable(f"cannot read a checkpoint: {error}") from None
        except (zlib.error, *UNREADABLE) as error:
            raise BadRecord("bad-record", f"not a checkpoint: {error}") from None


class LoadedCheckpoints(NamedTuple):
    """Each partition's last readable checkpoint, and the junk that stands after any of them."""

    states: dict[TopicPartition, Checkpoint]
    junk: dict[TopicPartition, DeadLetter]


def next_base(reached: int, now: int) -> int:
    """The base for `seq` in a restored or recreated topic.

    It is past all that the old deployment has published, even since it `reached` the position that
    we know of. The clock runs ahead of any partition that averages under 1,000 batches a second,
    and keeps seq below 2^53, which JavaScript holds exactly, until 2089.
    """
    return max(now - _START_OF_2020, reached + _DAY_MS)


def key_of(cluster: Cluster, partition: TopicPartition) -> bytes:
    """A user's topic is marked, since it may have any name, and keeps it under any prefix."""
    topic, number = partition
    if topic in (cluster.topics.quotes, cluster.topics.routed):
        return f"{topic.removeprefix(cluster.settings.prefix)}/{number}".encode()
    return f"{_USERS_TOPIC}{topic}/{number}".encode()


def partition_of(cluster: Cluster, key: bytes) -> TopicPartition:
    """The reverse of `key_of`."""
    name, _, number = key.decode().partition("/")
    is_ours = not name.startswith(_USERS_TOPIC)
    topic = cluster.settings.prefix + name if is_ours else name.removeprefix(_USERS_TOPIC)
    return TopicPartition(topic, int(number))


def partly_restored() -> Unrecoverable:
    return Unrecoverable("the book is only partly restored: run `underlier restore` again")


async def save(
    cluster: Cluster, writer: Writer, states: Mapping[TopicPartition, Checkpoint]
) -> None:
    for partition, state in states.items():
        # On a thread, so that compression never holds up a price.
        record = key_of(cluster, partition), await asyncio.to_thread(state.encode)
        await writer.write(cluster.topics.checkpoints, [record])
    await writer.flush()


async def load(cluster: Cluster, partitions: Collection[TopicPartition]) -> LoadedCheckpoints:
    """The checkpoints of these partitions. Raises if junk has cost one of them its last quotes."""
    loaded = await _read(cluster, partitions, depth=1)
    if loaded.junk:
        topics = cluster.topics
        async with cluster.consumer() as consumer:
            everything = await partitions_of(consumer, [topics.quotes, topics.routed])
            starts = await consumer.beginning_offsets(list(loaded.junk))
        earlier = (await _read(cluster, {*everything, *partitions}, depth=_MOST_TRIED)).states
        loaded.states.update({source: earlier[source] for source in earlier.keys() & loaded.junk})
        # A restore brings quotes that were never in this cluster's topics.
        was_restored = any(state.base for state in earlier.values())
        for source, letter in loaded.junk.items():
            state = earlier.get(source)
            whole = (
                state.offset >= starts[source] if state else not (starts[source] or was_restored)
            )
            # Routers send all their quotes again as they start, which fills a routed partition.
            if not (whole or source.topic == topics.routed or cluster.settings.accept_loss):
                raise Unrecoverable(
                    f"the checkpoint {key_of(cluster, source).decode()} is junk ({letter.reason}), "
                    f"and {source.topic} no longer has all the quotes that it held. Run `underlier "
                    "worker --accept-loss` once: those symbols then wait for their next quote"
                )
            log.warning("passed over junk in %s: %s", letter.topic, letter.reason)
    return loaded


async def _read(
    cluster: Cluster, partitions: Collection[TopicPartition], depth: int
) -> LoadedCheckpoints:
    """Look for a readable checkpoint among the last `depth` records of each partition's key."""
    wanted = {key_of(cluster, partition): partition for partition in partitions}
    latest: dict[bytes, deque[ConsumerRecord]] = {key: deque(maxlen=depth) for key in wanted}
    if wanted:
        async with open_reader(cluster, cluster.topics.checkpoints) as reader:
            count, routed = len(reader.partitions), cluster.topics.routed
            # The topics start with equal counts. If partitions were added, a key may be in any.
            if count == len(await partitions_of(reader.consumer, [routed])):
                reader.keep_only({partition_for(key, count) for key in wanted})
            async for records in reader.to_end():
                for record in (record for record in records if record.key in wanted):
                    last = next(iter(latest[record.key]), record)
                    is_later = (record.timestamp or 0) > (last.timestamp or 0)
                    if record.partition == last.partition or is_later:
                        latest[record.key].appendleft(record)
    loaded = LoadedCheckpoints({}, {})
    for key, newest_first in latest.items():
        for record in takewhile(lambda record: record.value, newest_first):
            try:
                loaded.states[wanted[key]] = Checkpoint.decode(record.value)
                break
            except BadRecord as why:
                origin = record.topic, record.partition, record.offset, record.timestamp
                loaded.junk.setdefault(wanted[key], DeadLetter.of(*origin, record.value, why))
    return loaded
