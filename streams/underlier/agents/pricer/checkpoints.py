"""A partition's state and the offset that it stands at, as one record in a compacted topic.

The two cannot come apart, so any checkpoint is a right place to start from, even a late one from
a worker that had lost the partition. It also keeps a quote that has aged out of the quotes topic.
"""

import asyncio
import zlib
from collections.abc import Collection, Mapping
from typing import NamedTuple

import orjson
from aiokafka import ConsumerRecord, TopicPartition

from underlier.agents.errors import Unrecoverable
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader, partitions_of
from underlier.kafka.writer import Writer, partition_for
from underlier.model.errors import BadRecord
from underlier.model.quote import Tick
from underlier.model.record import SCHEMA, refuse_newer
from underlier.pricing.packing import dump, restored

# As an offset: a restore has begun and has not ended.
RESTORING = -1
# A worker of the first release would number its prices without the base, so it must stop at one.
_SCHEMA_WITH_BASE = SCHEMA + 1
_START_OF_2020 = 1_577_836_800_000
_DAY_MS = 86_400_000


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

    def encode(self) -> bytes:
        schema = _SCHEMA_WITH_BASE if self.base or self.offset == RESTORING else SCHEMA
        fields = {"schema": schema, **self._asdict()}
        del fields["ticks"], fields["dumped"]
        ticks = (self.dumped or dump(self.ticks)).removeprefix(b'{"schema":%d' % SCHEMA)
        return zlib.compress(orjson.dumps(fields)[:-1] + ticks, 1)

    @classmethod
    def decode(cls, raw: bytes) -> "Checkpoint":
        try:
            fields = orjson.loads(zlib.decompress(raw))
            if fields["schema"] != _SCHEMA_WITH_BASE or "base" not in fields:
                refuse_newer(fields)
            added_fields = fields.get("cluster_id", ""), fields.get("base", 0)
            return cls(
                fields["offset"], restored(fields), fields["routed_partitions"], *added_fields
            )
        except (BadRecord, zlib.error, ValueError, LookupError, TypeError) as error:
            raise Unrecoverable(f"cannot read a checkpoint: {error}") from None


def next_base(reached: int, now: int) -> int:
    """The base for `seq` in a restored or recreated topic.

    It is past all that the old deployment has published, even since it `reached` the position that
    we know of. The clock runs ahead of any partition that averages under 1,000 batches a second,
    and keeps seq below 2^53, which JavaScript holds exactly, until 2089.
    """
    return max(now - _START_OF_2020, reached + _DAY_MS)


def key_of(cluster: Cluster, partition: TopicPartition) -> bytes:
    return f"{partition.topic.removeprefix(cluster.settings.prefix)}/{partition.partition}".encode()


async def save(
    cluster: Cluster, writer: Writer, states: Mapping[TopicPartition, Checkpoint]
) -> None:
    for partition, state in states.items():
        # On a thread, so that compression never holds up a price.
        record = key_of(cluster, partition), await asyncio.to_thread(state.encode)
        await writer.write(cluster.topics.checkpoints, [record])
    await writer.flush()


async def load(
    cluster: Cluster, partitions: Collection[TopicPartition]
) -> dict[TopicPartition, Checkpoint]:
    """The last checkpoint of each partition that has one."""
    wanted = {key_of(cluster, partition): partition for partition in partitions}
    latest: dict[bytes, ConsumerRecord] = {}
    if wanted:
        async with open_reader(cluster, cluster.topics.checkpoints) as reader:
            count, routed = len(reader.partitions), cluster.topics.routed
            # The topics start with equal counts. If partitions were added, a key may be in any.
            if count == len(await partitions_of(reader.consumer, [routed])):
                reader.keep_only({partition_for(key, count) for key in wanted})
            async for records in reader.to_end():
                for record in (record for record in records if record.key in wanted):
                    last = latest.get(record.key, record)
                    if record.partition == last.partition or record.timestamp > last.timestamp:
                        latest[record.key] = record
    return {wanted[key]: Checkpoint.decode(r.value) for key, r in latest.items() if r.value}
