"""Writing to Kafka from code that blocks: on a pipe, on a sort, or to keep a pace."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager

from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.writer import Pair, Writer, open_writer


class Sender:
    """A blocking Writer. `count` is the number of records sent."""

    def __init__(self, runner: asyncio.Runner, writer: Writer) -> None:
        self._runner = runner
        self._writer = writer
        self.count = 0

    def send(self, topic: str, records: Sequence[Pair], partition: int | None = None) -> None:
        """Write records and wait for the broker. With no `partition`, their keys choose."""
        if records:
            self._runner.run(self._send(topic, records, partition))
            self.count += len(records)

    async def _send(self, topic: str, records: Sequence[Pair], partition: int | None) -> None:
        if partition is None:
            await self._writer.write(topic, records)
        else:
            await self._writer.partitions(topic)
            await self._writer.write_to(topic, partition, records)
        await self._writer.flush()


@contextmanager
def open_sender(cluster: Cluster) -> Iterator[Sender]:
    with asyncio.Runner() as runner:
        runner.run(ensure_topics(cluster))
        stack = AsyncExitStack()
        try:
            yield Sender(runner, runner.run(stack.enter_async_context(open_writer(cluster))))
        except BaseException as error:
            # Told of the failure, the writer does not wait again for a broker that has gone.
            runner.run(stack.__aexit__(type(error), error, error.__traceback__))
            raise
        runner.run(stack.aclose())
