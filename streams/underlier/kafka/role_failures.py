"""Why a worker's role keeps restarting, left among the checkpoints for `doctor` to find."""

from contextlib import suppress

from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader
from underlier.kafka.writer import open_writer
from underlier.model.errors import BadRecord
from underlier.model.record import Record

_KEY = b"failure/"


class RoleFailure(Record):
    """The latest failure of a role that keeps restarting."""

    role: str
    worker: str
    ts: int
    cause: str


async def report_failure(cluster: Cluster, failure: RoleFailure) -> None:
    async with open_writer(cluster) as writer:
        key = _KEY + failure.role.encode()
        await writer.write(cluster.topics.checkpoints, [(key, failure.encode())])


async def last_failures(cluster: Cluster) -> dict[str, RoleFailure]:
    """By role, however long ago they were."""
    failures = {}
    async with open_reader(cluster, cluster.topics.checkpoints) as reader:
        async for records in reader.to_end():
            for record in (r for r in records if r.key and r.key.startswith(_KEY)):
                with suppress(BadRecord):
                    failure = RoleFailure.decode(record.value)
                    failures[failure.role] = failure
    return failures
