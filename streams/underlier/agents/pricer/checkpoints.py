"""A partition's state and the offset that it stands at, as one record in a compacted topic.

The two cannot come apart, so any checkpoint is a right place to start from, even a late one from
a worker that had lost the partition. It also keeps a quote that has aged out of the quotes topic.
"""

import zlib
from collections.abc import Collection, Mapping
from typing import NamedTuple

import orjson
from aiokafka import TopicPartition

from underlier.agents.pricer.packing import restored, stored
from underlier.kafka.cluster import Cluster
from underlier.kafka.log import open_log
from underlier.kafka.writer import Writer, partition_for
from underlier.model.errors import BadRecord, UnderlierError
from underlier.model.quote import Tick
from underlier.model.record import SCHEMA, refuse_newer


class Unrecoverable(UnderlierError):
    """Starting again would meet the same thing."""


class Checkpoint(NamedTuple):
    offset: int
    ticks: list[Tick]
    routed_partitions: int

    def encode(self) -> bytes:
        fields = {"schema": SCHEMA, **self._asdict(), **stored(self.ticks)}
        return zlib.compress(orjson.dumps(fields), 1)

    @classmethod
    def decode(cls, raw: bytes) -> "Checkpoint":
        try:
            fields = orjson.loads(zlib.decompress(raw))
            refuse_newer(fields)
            return cls(fields["offset"], restored(fields), fields["routed_partitions"])
        except (BadRecord, zlib.error, ValueError, LookupError, TypeError) as error:
            raise Unrecoverable(f"cannot read a checkpoint: {error}") from None


def _key(cluster: Cluster, partition: TopicPartition) -> bytes:
    return f"{partition.topic.removeprefix(cluster.settings.prefix)}/{partition.partition}".encode()


async def save(
    cluster: Cluster, writer: Writer, states: Mapping[TopicPartition, Checkpoint]
) -> None:
    for partition, state in states.items():
        await writer.write(cluster.topics.checkpoints, [(_key(cluster, partition), state.encode())])
    await writer.flush()


async def load(
    cluster: Cluster, partitions: Collection[TopicPartition]
) -> dict[TopicPartition, Checkpoint]:
    """The last checkpoint of each partition that has one."""
    wanted = {_key(cluster, partition): partition for partition in partitions}
    found: dict[bytes, bytes] = {}
    if wanted:
        async with open_log(cluster, cluster.topics.checkpoints) as source:
            source.keep_only({partition_for(key, len(source.partitions)) for key in wanted})
            async for records in source.to_end():
                found.update((r.key, r.value) for r in records if r.key in wanted)
    return {wanted[key]: Checkpoint.decode(raw) for key, raw in found.items() if raw}
